//! Accepts connections, within limits, until it is told to stop.

use std::sync::Arc;
use std::time::Duration;

use axum::Router;
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::service::TowerToHyperService;
use tokio::net::TcpListener;
use tokio::sync::{Semaphore, watch};

const MAX_CONNECTIONS: usize = 512;
const MAX_HEADER_BYTES: usize = 64 * 1024;
/// For a request's headers, and so also for an idle connection.
const HEADER_TIME: Duration = Duration::from_secs(15);

/// Ends on an interrupt, or on a request to terminate.
#[cfg(unix)]
pub(super) fn signal() -> std::io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! { _ = interrupt.recv() => {}, _ = terminate.recv() => {} }
    })
}

#[cfg(not(unix))]
pub(super) fn signal() -> std::io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}

/// Each connection and socket holds a receiver of `stop` until it has closed.
pub(super) async fn serve(
    listener: TcpListener,
    router: Router,
    signal: impl Future<Output = ()>,
    stop: watch::Sender<bool>,
    grace: Duration,
) {
    let turns = Arc::new(Semaphore::new(MAX_CONNECTIONS));
    let accept = async {
        loop {
            let turn = turns.clone().acquire_owned().await;
            match listener.accept().await {
                Ok((stream, _)) => {
                    let (router, stop) = (router.clone(), stop.subscribe());
                    tokio::spawn(async move { (converse(stream, router, stop).await, drop(turn)) });
                }
                Err(error) => {
                    tracing::warn!(%error, "a connection could not be accepted");
                    tokio::time::sleep(Duration::from_millis(100)).await;
                }
            }
        }
    };
    tokio::select! { () = signal => {}, () = accept => {} }
    drop(listener);
    stop.send_replace(true);
    let finished = tokio::time::timeout(grace, stop.closed()).await.is_ok();
    tracing::info!(finished, "stopped");
}

async fn converse(stream: tokio::net::TcpStream, router: Router, mut stop: watch::Receiver<bool>) {
    let _ = stream.set_nodelay(true);
    let mut http = hyper::server::conn::http1::Builder::new();
    http.timer(TokioTimer::new()).header_read_timeout(HEADER_TIME).max_buf_size(MAX_HEADER_BYTES);
    let mut connection = std::pin::pin!(
        http.serve_connection(TokioIo::new(stream), TowerToHyperService::new(router)).with_upgrades()
    );
    tokio::select! { _ = connection.as_mut() => return, _ = stop.changed() => {} }
    connection.as_mut().graceful_shutdown();
    let _ = connection.await;
}
