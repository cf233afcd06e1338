//! Finds a PostgreSQL server among the hosts of a URL, and talks to it.

use std::error::Error as _;
use std::future::poll_fn;
use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use tokio::sync::Notify;
use tokio_postgres::config::{SslMode, TargetSessionAttrs};
use tokio_postgres::error::Severity;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{AsyncMessage, Client, Config, Row};
use tokio_postgres_rustls::MakeRustlsConnect;

use crate::LogError;
use crate::location::{Url, bad_url};
use crate::stores::network::{Task, authorities, block_on, in_time};

pub(super) struct Servers {
    pub(super) name: String,
    hosts: Vec<(String, Config)>,
    tls: MakeRustlsConnect,
    /// The host that answered last, which is asked first.
    current: AtomicUsize,
}

fn is_local(host: &str) -> bool {
    host == "localhost" || host.starts_with('/') || host.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback())
}

impl Servers {
    pub(super) fn new(url: &Url) -> Result<Self, LogError> {
        url.allow_only(&["sslmode", "sslrootcert", "target_session_attrs", "host", "user", "password"])?;
        let roots = url.setting("sslrootcert").filter(|file| *file != "system");
        let demands_tls = match url.setting("sslmode") {
            None => url.setting("sslrootcert").map(|_| true),
            Some("disable") => Some(false),
            Some("require" | "verify-ca" | "verify-full") => Some(true),
            Some(_) => return Err(bad_url("sslmode is verify-full or disable")),
        };
        let mut common = Config::new();
        common.application_name("indexlog").target_session_attrs(match url.setting("target_session_attrs") {
            None if url.hosts.len() == 1 => TargetSessionAttrs::Any,
            None | Some("read-write") => TargetSessionAttrs::ReadWrite,
            Some("any") => TargetSessionAttrs::Any,
            Some(_) => return Err(bad_url("target_session_attrs is read-write or any")),
        });
        if let Some(user) = url.user.as_deref().or(url.setting("user")) {
            common.user(user);
        }
        let password = url.password.as_deref().or(url.setting("password")).map(String::from);
        if let Some(password) = password.or_else(|| std::env::var("PGPASSWORD").ok()) {
            common.password(password);
        }
        if !url.path.is_empty() {
            common.dbname(&url.path);
        }
        let host = |(host, port): &(String, Option<u16>)| {
            let named = Some(host.trim_matches(['[', ']'])).filter(|host| !host.is_empty());
            let (host, port) = (named.or(url.setting("host")).unwrap_or("localhost"), port.unwrap_or(5432));
            let mode =
                if demands_tls.unwrap_or(!is_local(host)) { SslMode::Require } else { SslMode::Disable };
            (format!("{host}:{port}"), common.clone().host(host).port(port).ssl_mode(mode).clone())
        };
        let hosts: Vec<_> = url.hosts.iter().map(host).collect();
        let uses_tls = hosts.iter().any(|(_, config)| config.get_ssl_mode() == SslMode::Require);
        let tls =
            rustls::ClientConfig::builder_with_provider(rustls::crypto::aws_lc_rs::default_provider().into())
                .with_safe_default_protocol_versions()
                .map_err(|error| LogError::Store(error.to_string()))?
                .with_root_certificates(if uses_tls {
                    authorities(roots)?
                } else {
                    rustls::RootCertStore::empty()
                })
                .with_no_client_auth();
        Ok(Self { name: url.to_string(), hosts, tls: MakeRustlsConnect::new(tls), current: 0.into() })
    }

    /// Notifications on the new connection ring `bell`.
    pub(super) async fn connect(&self, bell: Arc<Notify>) -> Result<Connection, LogError> {
        let (first, mut causes) = (self.current.load(Ordering::Relaxed), Vec::new());
        for (place, (host, config)) in
            self.hosts.iter().enumerate().cycle().skip(first).take(self.hosts.len())
        {
            let attempt = in_time(host, config.connect(self.tls.clone())).await;
            let (client, mut connection) =
                match attempt.and_then(|made| made.map_err(|error| fault(host, error))) {
                    Ok(connected) => connected,
                    Err(LogError::Unavailable(cause)) => {
                        causes.push(cause);
                        continue;
                    }
                    Err(error) => return Err(error),
                };
            self.current.store(place, Ordering::Relaxed);
            let warned = Arc::new(AtomicBool::new(false));
            let warning = warned.clone();
            let driver = Task(tokio::spawn(async move {
                while let Some(Ok(message)) = poll_fn(|context| connection.poll_message(context)).await {
                    match message {
                        AsyncMessage::Notice(notice) => {
                            warning.fetch_or(
                                notice.parsed_severity() == Some(Severity::Warning),
                                Ordering::SeqCst,
                            );
                        }
                        _ => bell.notify_one(),
                    }
                }
            }));
            return Ok(Connection { host: host.clone(), client, warned, _driver: driver });
        }
        Err(LogError::Unavailable(causes.join("; ")))
    }

    pub(super) async fn listen(self: Arc<Self>, bell: Arc<Notify>) -> Result<(), LogError> {
        let connection = self.connect(bell.clone()).await?;
        connection.ask(connection.client.batch_execute("LISTEN indexlog")).await?;
        // Entries may have come while no one listened.
        bell.notify_one();
        loop {
            tokio::time::sleep(std::time::Duration::from_secs(1)).await;
            connection.ask(connection.client.batch_execute("")).await?;
        }
    }
}

pub(super) struct Connection {
    host: String,
    client: Client,
    warned: Arc<AtomicBool>,
    _driver: Task,
}

impl Connection {
    async fn ask<T>(
        &self,
        answer: impl Future<Output = Result<T, tokio_postgres::Error>>,
    ) -> Result<T, LogError> {
        in_time(&self.host, answer).await?.map_err(|error| fault(&self.host, error))
    }

    pub(super) fn is_open(&self) -> bool {
        !self.client.is_closed()
    }

    pub(super) fn run(&self, statements: &str) -> Result<(), LogError> {
        block_on(self.ask(self.client.batch_execute(statements)))
    }

    pub(super) fn query(
        &self,
        sql: &str,
        values: &[(&(dyn ToSql + Sync), Type)],
    ) -> Result<Vec<Row>, LogError> {
        block_on(self.ask(self.client.query_typed(sql, values)))
    }

    /// A commit whose wait for the standby is cancelled reports success, with only a warning.
    pub(super) fn commit(&self) -> Result<(), LogError> {
        self.warned.store(false, Ordering::SeqCst);
        self.run("COMMIT")?;
        match self.warned.load(Ordering::SeqCst) {
            true => {
                Err(LogError::Unavailable(format!("{}: its standby has not confirmed the write", self.host)))
            }
            false => Ok(()),
        }
    }
}

fn fault(host: &str, error: tokio_postgres::Error) -> LogError {
    let Some(refusal) = error.as_db_error() else {
        let causes = std::iter::successors(error.source(), |cause| (*cause).source());
        return LogError::Unavailable(
            causes.fold(format!("{host}: {error}"), |all, cause| format!("{all}: {cause}")),
        );
    };
    // A lost connection, a deadlock, a shutdown or a start, too many clients, an idle transaction, a lock's time limit.
    let passing = ["08", "40", "57", "53300", "25P03", "55P03"];
    let cause = format!("{host}: {}", refusal.message());
    let has_crashed = refusal.parsed_severity() == Some(Severity::Panic);
    match has_crashed || passing.iter().any(|class| refusal.code().code().starts_with(class)) {
        true => LogError::Unavailable(cause),
        false => LogError::Store(cause),
    }
}
