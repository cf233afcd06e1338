//! Stands between a client and a server, to make something happen at a chosen word of the client's.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::spawn;

enum Trap {
    LoseReply,
    Run(Box<dyn FnOnce() + Send>),
}

type Set = Arc<Mutex<Option<(&'static str, Trap)>>>;

pub struct Relay {
    pub port: u16,
    trap: Set,
}

impl Relay {
    pub fn to(port: u16) -> Self {
        let (listener, trap) = (TcpListener::bind("127.0.0.1:0").unwrap(), Set::default());
        let relay = Self { port: listener.local_addr().unwrap().port(), trap: trap.clone() };
        spawn(move || {
            for client in listener.incoming().flatten() {
                if let Ok(server) = TcpStream::connect(("127.0.0.1", port)) {
                    join(client, server, trap.clone());
                }
            }
        });
        relay
    }

    /// The server gets the next request with this text, and the connection breaks when it answers.
    pub fn lose_reply_to(&self, text: &'static str) {
        *self.trap.lock().unwrap() = Some((text, Trap::LoseReply));
    }

    pub fn before(&self, text: &'static str, action: impl FnOnce() + Send + 'static) {
        *self.trap.lock().unwrap() = Some((text, Trap::Run(Box::new(action))));
    }

    pub fn has_sprung(&self) -> bool {
        self.trap.lock().unwrap().is_none()
    }
}

fn join(client: TcpStream, server: TcpStream, trap: Set) {
    let deaf = Arc::new(AtomicBool::new(false));
    let (back, is_deaf) = ((server.try_clone().unwrap(), client.try_clone().unwrap()), deaf.clone());
    spawn(move || pump(back, |_| !is_deaf.load(Ordering::SeqCst)));
    spawn(move || {
        pump((client, server), |bytes| {
            let is_there = |text: &str| bytes.windows(text.len()).any(|part| part == text.as_bytes());
            let sprung = trap.lock().unwrap().take_if(|(text, _)| is_there(text));
            match sprung {
                Some((_, Trap::LoseReply)) => deaf.store(true, Ordering::SeqCst),
                Some((_, Trap::Run(action))) => action(),
                None => {}
            }
            true
        })
    });
}

fn pump((mut from, mut to): (TcpStream, TcpStream), passes: impl Fn(&[u8]) -> bool) {
    let (mut buffer, _) = (vec![0; 1 << 16], to.set_nodelay(true));
    while let Ok(count @ 1..) = from.read(&mut buffer) {
        if !passes(&buffer[..count]) || to.write_all(&buffer[..count]).is_err() {
            break;
        }
    }
    let _ = (from.shutdown(Shutdown::Both), to.shutdown(Shutdown::Both));
}
