//! The HTTP server: its routes, who may use them, and what it says about itself.

mod access;
mod console;
mod listen;
mod metrics;
mod routes;

use std::net::{SocketAddr, TcpListener};
use std::sync::Arc;
use std::time::Duration;

pub use access::Access;
use indexlog_log::Log;
use indexlog_model::Invalid;
use indexlog_projections::Checkpoints;

use crate::limits::Limits;
use crate::replica::Replica;

pub struct Settings {
    pub listen: SocketAddr,
    pub access: Access,
    pub cache_bytes: u64,
    /// For one request.
    pub time_limit: Duration,
    /// Requests that may be under way at once.
    pub max_requests: usize,
}

/// A server that has its port, and has read its log.
pub struct Server {
    listener: TcpListener,
    replica: Arc<Replica>,
    settings: Settings,
}

impl Server {
    pub fn bind(
        log: Log,
        snapshots: Option<Arc<dyn Checkpoints>>,
        settings: Settings,
    ) -> Result<Self, Invalid> {
        settings.access.check(settings.listen)?;
        let replica = Arc::new(
            Replica::new(log, snapshots, settings.cache_bytes).map_err(|fault| Invalid(fault.message))?,
        );
        let listener = TcpListener::bind(settings.listen)
            .map_err(|error| Invalid(format!("{} cannot be listened on: {error}", settings.listen)))?;
        Ok(Self { listener, replica, settings })
    }

    /// Serves until it is interrupted or terminated, and lets the requests that are under way finish. `ready` is told its address.
    pub fn run(self, ready: impl FnOnce(SocketAddr)) -> std::io::Result<()> {
        let Self { listener, replica, settings } = self;
        let runtime =
            tokio::runtime::Builder::new_multi_thread().enable_all().thread_stack_size(8 << 20).build()?;
        listener.set_nonblocking(true)?;
        let log = replica.log.clone();
        let served = runtime.block_on(async {
            let (listener, signal) = (tokio::net::TcpListener::from_std(listener)?, listen::signal()?);
            let schema = crate::schema::builder().data(replica.clone()).extension(Limits::new(replica.clone(), settings.time_limit)).finish();
            tokio::spawn(replica.clone().follow());
            tracing::info!(address = %listener.local_addr()?, position = replica.head.borrow().0.position().0, "listening");
            ready(listener.local_addr()?);
            let (stop, grace) = (tokio::sync::watch::Sender::new(false), settings.time_limit);
            listen::serve(listener, routes::router(schema, replica, settings, stop.clone()), signal, stop, grace).await;
            Ok(())
        });
        runtime.shutdown_background();
        log.close();
        served
    }
}
