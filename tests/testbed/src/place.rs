//! Somewhere for a new log, in each kind of store.

use std::any::Any;

use crate::{Postgres, StandIn};

pub struct Place {
    /// For `--log`.
    pub url: String,
    _server: Box<dyn Any + Send + Sync>,
}

impl Place {
    pub fn sqlite() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { url: folder.path().join("log.db").display().to_string(), _server: Box::new(folder) }
    }

    /// A new stream on the server in `INDEXLOG_TEST_ESDB`, or else on the stand-in.
    pub fn event_store() -> Self {
        let Ok(url) = std::env::var("INDEXLOG_TEST_ESDB") else {
            let server = StandIn::new(1);
            return Self { url: server.url(), _server: Box::new(server) };
        };
        let joint = if url.contains('?') { '&' } else { '?' };
        Self {
            url: format!("{url}{joint}stream=indexlog-test-{}", uuid::Uuid::now_v7()),
            _server: Box::new(()),
        }
    }

    pub fn postgres() -> Self {
        let server = Postgres::new();
        Self { url: server.url(), _server: Box::new(server) }
    }
}

/// Makes three tests of each function that takes a way to get a [`Place`].
#[macro_export]
macro_rules! on_every_store {
    ($($test:ident),+ $(,)?) => {$(
        mod $test {
            #[test]
            fn sqlite() {
                super::$test($crate::Place::sqlite);
            }

            #[test]
            fn event_store() {
                super::$test($crate::Place::event_store);
            }

            #[test]
            #[ignore = "needs PostgreSQL's programs"]
            fn postgres() {
                super::$test($crate::Place::postgres);
            }
        }
    )+};
}
