//! Servers for the tests, all on loopback. Whatever goes wrong in here panics, and so fails its test.

mod certificates;
mod event_store;
mod place;
mod postgres;
mod relay;

use std::net::TcpListener;
use std::sync::Mutex;
use std::time::{Duration, Instant};

pub use certificates::Certificates;
pub use event_store::{Event, Fault, StandIn};
pub use place::Place;
pub use postgres::Postgres;
pub use relay::Relay;

/// That of the user `admin` on every server. It needs escapes in a URL, and no output may hold `SECRET`.
const PASSWORD: &str = "SECRET@/ é";
const CREDENTIALS: &str = "admin:SECRET%40%2F%20%C3%A9";

/// Below the ports that the system hands out, so that a server finds its own still free when it restarts.
fn free_port() -> u16 {
    static TAKEN: Mutex<Vec<u16>> = Mutex::new(Vec::new());
    let mut taken = TAKEN.lock().unwrap();
    let is_free = |port: &u16| !taken.contains(port) && TcpListener::bind(("127.0.0.1", *port)).is_ok();
    let port = std::iter::repeat_with(|| fastrand::u16(20_000..30_000)).take(1000).find(is_free).unwrap();
    taken.push(port);
    port
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(120), "it never came about");
        std::thread::sleep(Duration::from_millis(5));
    }
}
