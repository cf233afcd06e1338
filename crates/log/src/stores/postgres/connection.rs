//! Finds a PostgreSQL server among the hosts of a URL, and talks to it.

use std::error::Error as _;
use std::future::poll_fn;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use tokio::sync::Notify;
use tokio_postgres::config::SslMode;
use tokio_postgres::error::Severity;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{AsyncMessage, Client, Row};

use super::hosts::{self, Host, Wanted};
use super::settings::Settings;
use crate::LogError;
use crate::location::Url;
use crate::stores::network::{TIME_LIMIT, Task, block_on, in_time, within};

pub(super) struct Servers {
    pub(super) name: String,
    hosts: Vec<Host>,
    passes: &'static [Wanted],
    /// The host that answered last, which is asked first.
    current: AtomicUsize,
}

impl Servers {
    pub(super) fn new(url: &Url) -> Result<Self, LogError> {
        let settings =
            Settings::new(url, &|name| std::env::var(name).ok().filter(|value| !value.is_empty()))?;
        Ok(Self {
            name: url.to_string(),
            hosts: hosts::all(&settings)?,
            passes: Wanted::passes(&settings)?,
            current: 0.into(),
        })
    }

    /// Notifications on the new connection ring `bell`.
    pub(super) async fn connect(&self, bell: Arc<Notify>) -> Result<Connection, LogError> {
        let (first, mut causes) = (self.current.load(Ordering::Relaxed), Vec::new());
        for wanted in self.passes {
            for slot in (first..self.hosts.len()).chain(0..first) {
                match Connection::to(&self.hosts[slot], *wanted, &bell).await {
                    Err(LogError::Unavailable(cause)) => causes.push(cause),
                    Err(refusal) if self.hosts[slot].is_guess => causes.push(refusal.to_string()),
                    settled => return settled.inspect(|_| self.current.store(slot, Ordering::Relaxed)),
                }
            }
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
    /// Makes each attempt that the host's `sslmode` allows. A refusal says more than a failure to connect, so it is the one that is told.
    async fn to(host: &Host, wanted: Wanted, bell: &Arc<Notify>) -> Result<Self, LogError> {
        let mut failure = None;
        for is_encrypted in host.mode.attempts() {
            match Self::attempt(host, *is_encrypted, bell.clone()).await {
                Ok(connection) => return connection.if_it_is(wanted).await,
                // `allow` turns to encryption only where the server has refused a plain connection.
                Err(lost @ LogError::Unavailable(_)) if !is_encrypted => return Err(failure.unwrap_or(lost)),
                Err(error) if matches!(error, LogError::Unavailable(_)) => failure = failure.or(Some(error)),
                Err(refusal) => {
                    failure = Some(
                        failure
                            .filter(
                                |first| matches!(first, LogError::Store(cause) if !cause.contains("pg_hba")),
                            )
                            .unwrap_or(refusal),
                    )
                }
            }
        }
        Err(failure.unwrap_or_else(|| LogError::Unavailable(host.name.clone())))
    }

    async fn attempt(host: &Host, is_encrypted: bool, bell: Arc<Notify>) -> Result<Self, LogError> {
        let mut config = host.config.clone();
        config.ssl_mode(if is_encrypted { SslMode::Require } else { SslMode::Disable });
        let limit = config.get_connect_timeout().copied().unwrap_or(TIME_LIMIT);
        let made = within(limit, &host.name, config.connect(host.tls.clone())).await?;
        let (client, mut connection) = made.map_err(|error| fault(&host.name, error))?;
        let warned = Arc::new(AtomicBool::new(false));
        let warning = warned.clone();
        let driver = Task(tokio::spawn(async move {
            while let Some(Ok(message)) = poll_fn(|context| connection.poll_message(context)).await {
                match message {
                    AsyncMessage::Notice(notice) => {
                        warning
                            .fetch_or(notice.parsed_severity() == Some(Severity::Warning), Ordering::SeqCst);
                    }
                    _ => bell.notify_one(),
                }
            }
        }));
        Ok(Self { host: host.name.clone(), client, warned, _driver: driver })
    }

    async fn if_it_is(self, wanted: Wanted) -> Result<Self, LogError> {
        let Some((query, otherwise)) = wanted.test() else { return Ok(self) };
        let rows = self.ask(self.client.query_typed(query, &[])).await?;
        match rows.first().is_some_and(|row| row.try_get(0).unwrap_or(false)) {
            true => Ok(self),
            false => Err(LogError::Unavailable(format!("{}: {otherwise}", self.host))),
        }
    }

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
