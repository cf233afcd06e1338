//! The official client of EventStoreDB and KurrentDB, with guards for what it leaves undone.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use eventstore::{
    AppendToStreamOptions, Client, ClientSettings, Credentials, Error, EventData, ReadStreamOptions,
    RecordedEvent, StreamPosition, StreamState, SubscribeToStreamOptions,
};
use percent_encoding::{NON_ALPHANUMERIC, utf8_percent_encode};
use tokio::runtime::Runtime;
use tokio::sync::Notify;
use tracing::instrument::WithSubscriber;

use super::spin::SpinGuard;
use crate::LogError;
use crate::location::{Url, bad_url};
use crate::stores::network::{authorities, block_on, in_time, new_runtime};

/// The settings that are handed on to the client.
const SETTINGS: [&str; 6] =
    ["tls", "tlsVerifyCert", "tlsCaFile", "userCertFile", "userKeyFile", "gossipTimeout"];

pub(super) struct Connection {
    pub(super) name: String,
    /// Without the credentials: the client would not decode their escapes, and its errors quote the URL.
    settings: ClientSettings,
    credentials: Option<Credentials>,
    client: Mutex<Option<Arc<OwnedClient>>>,
}

/// A client with a runtime of its own. Its task, which holds its socket, ends only with the runtime that it is on.
struct OwnedClient {
    client: Client,
    runtime: Option<Runtime>,
}

impl Drop for OwnedClient {
    fn drop(&mut self) {
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

/// The options of a call, with the credentials.
macro_rules! options {
    ($connection:expr, $options:ty) => {
        ($connection.credentials.iter().cloned()).fold(<$options>::default(), <$options>::authenticated)
    };
}

impl Connection {
    pub(super) fn new(url: &Url) -> Result<Self, LogError> {
        url.allow_only(&[&SETTINGS[..], &["stream"]].concat())?;
        let host = |(host, port): &(String, Option<u16>)| {
            let is_name =
                |host: &str| host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"._-".contains(&byte));
            let address = host.strip_prefix('[').and_then(|host| host.strip_suffix(']'));
            match !host.is_empty() && is_name(host)
                || address.is_some_and(|ip| ip.parse::<std::net::Ipv6Addr>().is_ok())
            {
                true => Ok(format!("{host}:{}", port.unwrap_or(2113))),
                false => Err(bad_url("each server in it must be HOST or HOST:PORT")),
            }
        };
        let hosts = url.hosts.iter().map(host).collect::<Result<Vec<_>, _>>()?.join(",");
        // The client sleeps for this interval before it first connects.
        let mut text = format!("{}://{hosts}?discoveryInterval=1", url.scheme);
        for (name, value) in SETTINGS.iter().filter_map(|name| Some((name, url.setting(name)?))) {
            text += &format!("&{name}={}", utf8_percent_encode(value, NON_ALPHANUMERIC));
        }
        // The client panics on a malformed certificate.
        url.setting("tlsCaFile").map(|file| authorities(Some(file))).transpose()?;
        let login = |user: &String| Credentials::new(user.clone(), url.password.clone().unwrap_or_default());
        Ok(Self {
            name: url.to_string(),
            settings: text
                .parse()
                .map_err(|error: eventstore::ClientSettingsParseError| bad_url(error.message()))?,
            credentials: url.user.as_ref().map(login),
            client: Mutex::default(),
        })
    }

    fn lock(&self) -> MutexGuard<'_, Option<Arc<OwnedClient>>> {
        self.client.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn client(&self) -> Result<Arc<OwnedClient>, LogError> {
        let mut kept = self.lock();
        if let Some(client) = &*kept {
            return Ok(client.clone());
        }
        Ok(kept.insert(self.new_client()?.into()).clone())
    }

    fn new_client(&self) -> Result<OwnedClient, LogError> {
        let runtime = new_runtime(1)?;
        match Client::with_runtime_handle(runtime.handle().clone(), self.settings.clone()) {
            Ok(client) => Ok(OwnedClient { client, runtime: Some(runtime) }),
            Err(error) => {
                runtime.shutdown_background();
                Err(bad_url(error))
            }
        }
    }

    async fn ask<T>(
        &self,
        answer: impl Future<Output = Result<T, Error>>,
    ) -> Result<Result<T, Error>, LogError> {
        let passing =
            |cause: &dyn std::fmt::Display| LogError::Unavailable(format!("{}: {cause}", self.name));
        let refused = |cause: &str| Err(LogError::Store(format!("{}: {cause}", self.name)));
        let lost = match in_time(&self.name, answer).await {
            Ok(answer @ (Ok(_) | Err(Error::ResourceNotFound | Error::WrongExpectedVersion { .. }))) => {
                return Ok(answer);
            }
            Ok(Err(Error::AccessDenied)) => {
                return refused("access is denied; check the user and the password");
            }
            Ok(Err(Error::ResourceDeleted)) => return refused("a stream of the log has been deleted"),
            Ok(Err(Error::UnsupportedFeature)) => return refused("this is no EventStoreDB or KurrentDB"),
            // 3 is an invalid argument, such as an append over the server's limit.
            Ok(Err(Error::Grpc { code, message })) if code as i32 == 3 => return refused(&message),
            // The client goes over to the leader, but does not repeat the call.
            Ok(Err(Error::NotLeaderException(_))) => return Err(passing(&"its leader keeps changing")),
            Ok(Err(Error::GrpcConnectionError(_) | Error::ConnectionClosed)) => passing(
                &"no connection can be made; a server without TLS needs tls=false, and one with a private authority tlsCaFile",
            ),
            Ok(Err(error)) => passing(&error),
            Err(late) => late,
        };
        // A client that has lost its server never looks for another.
        *self.lock() = None;
        Err(lost)
    }

    /// Up to `count` events from a revision on, or else the last ones, backwards.
    pub(super) fn read(
        &self,
        stream: &str,
        from: Option<u64>,
        count: usize,
    ) -> Result<Vec<RecordedEvent>, LogError> {
        let options = options!(self, ReadStreamOptions).max_count(count);
        let options = match from {
            Some(revision) => options.position(StreamPosition::Position(revision)).forwards(),
            None => options.position(StreamPosition::End).backwards(),
        };
        let owned = self.client()?;
        block_on(async {
            let mut events = Vec::new();
            if let Ok(mut page) = self.ask(owned.client.read_stream(stream, &options)).await? {
                while let Ok(Some(event)) = self.ask(page.next()).await? {
                    events.extend(event.event);
                }
            }
            Ok(events)
        })
    }

    /// Whether the events are now in the stream from `revision` on. If not, something else is.
    pub(super) fn append(
        &self,
        stream: &str,
        revision: u64,
        events: Vec<EventData>,
    ) -> Result<bool, LogError> {
        let expected = revision.checked_sub(1).map_or(StreamState::NoStream, StreamState::StreamRevision);
        let (options, end) =
            (options!(self, AppendToStreamOptions).stream_state(expected), revision + events.len() as u64);
        match block_on(self.ask(self.client()?.client.append_to_stream(stream, &options, events)))? {
            Ok(written) if written.next_expected_version == end - 1 => Ok(true),
            Ok(_) => Err(LogError::Store(format!(
                "{}: the stream {stream} was deleted, so use another",
                self.name
            ))),
            Err(_) => Ok(false),
        }
    }

    /// A catch-up subscription to what comes after a revision. It looks for a server anew: the last may be gone.
    pub(super) async fn listen(
        self: Arc<Self>,
        stream: String,
        after: Option<u64>,
        bell: Arc<Notify>,
    ) -> Option<()> {
        let start = after.map_or(StreamPosition::Start, StreamPosition::Position);
        let options = options!(self, SubscribeToStreamOptions).start_from(start);
        let owned = self.new_client().ok()?;
        let mut subscription = owned.client.subscribe_to_stream(&*stream, &options).await;
        loop {
            subscription.next_subscription_event().with_subscriber(SpinGuard::default()).await.ok()?;
            bell.notify_one();
        }
    }
}
