//! What the stores on servers share: a runtime for their clients, a time limit, trusted certificates, and a bell.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use rustls::RootCertStore;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use tokio::runtime::{Builder, Runtime};
use tokio::sync::Notify;
use tokio::task::JoinHandle;

use crate::LogError;
use crate::location::bad_url;

/// For one answer. No request or answer is more than a few MiB.
pub(super) const TIME_LIMIT: Duration = Duration::from_secs(10);

pub(super) fn new_runtime(threads: usize) -> Result<Runtime, LogError> {
    let built = Builder::new_multi_thread().worker_threads(threads).enable_all().build();
    built.map_err(|error| LogError::Store(format!("its client cannot start: {error}")))
}

fn runtime() -> Result<&'static Runtime, LogError> {
    static RUNTIME: OnceLock<Result<Runtime, LogError>> = OnceLock::new();
    RUNTIME.get_or_init(|| new_runtime(2)).as_ref().map_err(|error| LogError::Store(error.to_string()))
}

pub(super) fn block_on<T>(work: impl Future<Output = Result<T, LogError>>) -> Result<T, LogError> {
    let runtime = runtime()?;
    tokio::task::block_in_place(|| runtime.block_on(work))
}

pub(super) async fn in_time<T>(server: &str, answer: impl Future<Output = T>) -> Result<T, LogError> {
    within(TIME_LIMIT, server, answer).await
}

pub(super) async fn within<T>(
    limit: Duration,
    server: &str,
    answer: impl Future<Output = T>,
) -> Result<T, LogError> {
    let late = |_| LogError::Unavailable(format!("{server}: no answer in {} s", limit.as_secs()));
    tokio::time::timeout(limit, answer).await.map_err(late)
}

/// It ends when it is dropped.
pub(super) struct Task(pub(super) JoinHandle<()>);

impl Drop for Task {
    fn drop(&mut self) {
        self.0.abort();
    }
}

/// The authorities in a file, or else the system's.
pub(super) fn authorities(file: Option<&str>) -> Result<RootCertStore, LogError> {
    let mut roots = RootCertStore::empty();
    let Some(file) = file else {
        roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        return Ok(roots);
    };
    let unusable = |cause: &dyn std::fmt::Display| bad_url(format_args!("{file} cannot be used: {cause}"));
    for certificate in CertificateDer::pem_file_iter(file).map_err(|error| unusable(&error))? {
        roots.add(certificate.map_err(|error| unusable(&error))?).map_err(|error| unusable(&error))?;
    }
    if roots.is_empty() { Err(bad_url(format_args!("{file} holds no certificate"))) } else { Ok(roots) }
}

/// Rung when a server tells of new entries. It only saves time: a reader that hears nothing asks all the same.
#[derive(Default)]
pub(super) struct Bell {
    rung: Arc<Notify>,
    listener: OnceLock<Task>,
}

impl Bell {
    /// The first wait starts `listen`, which starts again whenever it ends, in whatever way.
    pub(super) fn wait<F: Future<Output: Send> + Send + 'static>(
        &self,
        most: Duration,
        listen: impl Fn(Arc<Notify>) -> F + Send + 'static,
    ) -> bool {
        let rung = self.rung.clone();
        let keep_listening = async move {
            loop {
                let mut listener = tokio::task::JoinSet::new();
                listener.spawn(listen(rung.clone()));
                listener.join_next().await;
                tokio::time::sleep(Duration::from_millis(500)).await;
            }
        };
        let heard = block_on(async {
            self.listener.get_or_init(|| Task(tokio::spawn(keep_listening)));
            Ok(tokio::time::timeout(most, self.rung.notified()).await.is_ok())
        });
        heard.unwrap_or(false)
    }
}
