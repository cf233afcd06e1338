//! What `--log` names: a file, or the URL of a server. No message from here shows a password.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use indexlog_model::event::Hash;

use crate::stores::event_store::{self, EventStore};
use crate::stores::json_lines::JsonLines;
use crate::stores::postgres::{self, Postgres};
use crate::stores::sqlite::{self, Sqlite};
use crate::{LogError, Store};

pub struct Location(Target);

enum Target {
    File(String),
    Server(Box<Url>),
}

/// Both servers take a list of hosts, which no standard URL can have.
pub(crate) struct Url {
    pub(crate) scheme: String,
    pub(crate) user: Option<String>,
    pub(crate) password: Option<String>,
    pub(crate) hosts: Vec<(String, Option<u16>)>,
    pub(crate) path: String,
    /// With their names in lower case.
    settings: Vec<(String, String)>,
    retry: Option<Duration>,
    shown: String,
}

impl Location {
    pub fn parse(text: &str) -> Result<Self, LogError> {
        let (scheme, rest) = text.split_once(':').unwrap_or_default();
        let scheme = scheme.to_ascii_lowercase();
        let is_known = postgres::SCHEMES.iter().chain(&event_store::SCHEMES).any(|known| *known == scheme);
        // A mistyped URL must not become the name of a new file, least of all with its password.
        let is_url = is_known || rest.starts_with("//") || rest.contains('@') || text.contains("password=");
        match rest.strip_prefix("//") {
            Some(rest) if is_known => Ok(Self(Target::Server(Url::parse(scheme, rest)?.into()))),
            _ if is_url && !text.starts_with(['.', '/']) => Err(bad_url(
                "it must start with postgres://, esdb:// or kurrentdb://; if it is a file, start it with ./",
            )),
            _ => Ok(Self(Target::File(text.into()))),
        }
    }

    pub fn is_server(&self) -> bool {
        matches!(self.0, Target::Server(_))
    }

    pub fn is_export(&self) -> bool {
        matches!(&self.0, Target::File(path) if JsonLines::is_named(path))
    }

    /// Beside a file, and in the user's cache for a server. An export is somebody's evidence, so it gets none.
    pub fn snapshots(&self) -> Option<PathBuf> {
        let url = match &self.0 {
            Target::File(path) => {
                return (!JsonLines::is_named(path)).then(|| format!("{path}.snapshots").into());
            }
            Target::Server(url) => url,
        };
        let folder = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let cache =
            folder("XDG_CACHE_HOME").or_else(|| Some(folder("HOME")?.join(".cache")))?.join("indexlog");
        std::fs::create_dir_all(&cache).ok()?;
        Some(cache.join(format!("{}.snapshots", &Hash::of(url.shown.as_bytes()).to_string()[..16])))
    }

    /// It does not connect, and creates nothing.
    pub fn store(&self) -> Result<Box<dyn Store>, LogError> {
        Ok(match &self.0 {
            Target::File(path) if JsonLines::is_named(path) => Box::new(JsonLines::open(path)?),
            Target::File(path) => Box::new(Sqlite::new(path)),
            Target::Server(url) if postgres::SCHEMES.contains(&&*url.scheme) => Box::new(Postgres::new(url)?),
            Target::Server(url) => Box::new(EventStore::new(url)?),
        })
    }

    /// Whether this process may add to the log, as far as that can be told without asking a server.
    /// One that may not leaves no snapshots beside it either.
    pub fn is_writable(&self) -> bool {
        match &self.0 {
            Target::File(path) => !JsonLines::is_named(path) && sqlite::may_write(path.as_ref()),
            Target::Server(_) => true,
        }
    }

    pub fn is_missing_file(&self) -> bool {
        matches!(&self.0, Target::File(path) if !std::path::Path::new(path).exists())
    }

    pub(crate) fn retry(&self) -> Option<Duration> {
        match &self.0 {
            Target::File(_) => None,
            Target::Server(url) => url.retry,
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Target::File(path) => path.fmt(out),
            Target::Server(url) => url.fmt(out),
        }
    }
}

impl fmt::Display for Url {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.shown.fmt(out)
    }
}

/// The cause never quotes the URL: in one that is malformed, any part may be the password.
pub(crate) fn bad_url(cause: impl ToString) -> LogError {
    LogError::BadUrl(cause.to_string())
}

fn decode(text: &str) -> Result<String, LogError> {
    let decoded = percent_encoding::percent_decode_str(text).decode_utf8().ok();
    decoded
        .filter(|text| !text.contains('\0'))
        .map(String::from)
        .ok_or_else(|| bad_url("a % escape in it is no text; write % itself as %25"))
}

fn host(text: &str) -> Result<(String, Option<u16>), LogError> {
    let Some((name, port)) = text.rsplit_once(':').filter(|_| !text.ends_with(']')) else {
        return Ok((decode(text)?, None));
    };
    match port.parse().ok().filter(|_| !name.contains(':') || name.ends_with(']')) {
        Some(port) => Ok((decode(name)?, Some(port))),
        None => Err(bad_url("after the user, the password and an @ must come HOST or HOST:PORT")),
    }
}

impl Url {
    pub(crate) fn parse(scheme: String, text: &str) -> Result<Self, LogError> {
        let (authority, rest) = text.split_at(text.find(['/', '?']).unwrap_or(text.len()));
        if rest.contains('@') {
            return Err(bad_url("in a password or a setting, write @ as %40, / as %2F and ? as %3F"));
        }
        let (credentials, hosts) = authority.rsplit_once('@').unwrap_or(("", authority));
        let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
        let (path, query) = rest.split_once('?').unwrap_or((rest, ""));
        if path.contains(['&', '=']) {
            return Err(bad_url("its settings must come after a ?"));
        }
        let setting = |pair: &str| {
            let (name, value) = pair.split_once('=').ok_or_else(|| bad_url("a setting is not NAME=VALUE"))?;
            Ok((name.to_ascii_lowercase(), decode(value)?))
        };
        let settings = query.split('&').filter(|pair| !pair.is_empty()).map(setting);
        let given = |text: &str| (!text.is_empty()).then(|| decode(text)).transpose();
        let mut url = Self {
            shown: format!("{scheme}://{hosts}{path}"),
            scheme,
            user: given(user)?,
            password: given(password)?,
            hosts: hosts.split(',').map(host).collect::<Result<_, _>>()?,
            path: decode(path.trim_start_matches('/'))?,
            settings: settings.collect::<Result<_, LogError>>()?,
            retry: None,
        };
        if let Some(seconds) = url.setting("retry_seconds") {
            let seconds = seconds.parse().ok().filter(|seconds| *seconds <= 3600);
            url.retry =
                Some(Duration::from_secs(seconds.ok_or_else(|| bad_url("retry_seconds is 0 to 3600"))?));
        }
        if let Some(stream) = url.setting("stream").filter(|name| event_store::is_stream_name(name)) {
            url.shown = format!("{}?stream={stream}", url.shown);
        }
        Ok(url)
    }

    pub(crate) fn setting(&self, name: &str) -> Option<&str> {
        self.settings.iter().rfind(|(own, _)| own.eq_ignore_ascii_case(name)).map(|(_, value)| &**value)
    }

    /// A misspelt setting could turn off a protection in silence.
    pub(crate) fn allow_only(&self, names: &[&str]) -> Result<(), LogError> {
        let is_known =
            |own: &str| names.iter().chain(&["retry_seconds"]).any(|name| name.eq_ignore_ascii_case(own));
        match self.settings.iter().position(|(own, _)| !is_known(own)) {
            None => Ok(()),
            Some(target) => Err(bad_url(format_args!(
                "its setting number {} is none of {} and retry_seconds",
                target + 1,
                names.join(", ")
            ))),
        }
    }
}

/// For a message that may quote a URL which was given in the wrong place.
pub fn hide_passwords(text: &str) -> String {
    let hide = |word: &str| {
        let mut word = word.to_string();
        if let Some(start) = word.find("password=").map(|target| target + "password=".len()) {
            word.replace_range(start..word.trim_end().len(), "***");
        }
        let user = word.find("://").map(|target| target + 3);
        if let Some((user, end)) = user.zip(word.rfind('@')).filter(|(user, end)| user < end) {
            word.replace_range(user..end, "***");
        }
        word
    };
    text.split_inclusive(char::is_whitespace).map(hide).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn shown(text: &str) -> String {
        let opened =
            Location::parse(text).and_then(|location| location.store().map(|_| location.to_string()));
        opened.unwrap_or_else(|error| error.to_string())
    }

    #[test]
    fn a_url_is_shown_without_its_credentials_and_a_mistake_in_it_is_named() {
        for (text, expected) in [
            ("postgres://me:SECRET@a:1,[::1]:2/db?sslmode=disable", "postgres://a:1,[::1]:2/db"),
            ("POSTGRESQL://me:SE@CR%2FET@[::1]/db", "postgresql://[::1]/db"),
            ("postgres:///db?host=/run/postgresql&password=SECRET", "postgres:///db"),
            ("esdb://me:SECRET@a?TLS=false&stream=eu", "esdb://a?stream=eu"),
            ("./a:b@c.db", "./a:b@c.db"),
            ("mysql://me:SECRET@a/db", "it must start with postgres://"),
            ("postgres:/me:SECRET@a/db", "it must start with"),
            ("postgres//me:SECRET@a/db", "it must start with"),
            ("host=a password=SECRET", "it must start with"),
            ("postgres://me:SECRET/db", "HOST or HOST:PORT"),
            ("postgres://me:1/SECRET@a/db", "write @ as %40"),
            ("postgres://a/db&password=SECRET", "after a ?"),
            ("postgres://me:SECRET%ff@a/db", "write % itself"),
            ("postgres://a/db?password=x&SECRET=1", "setting number 2 is none of"),
            ("postgres://a/db?sslmode=maybe", "sslmode is"),
            ("postgres://a/db?retry_seconds=99999", "0 to 3600"),
            ("postgres://a/db?sslrootcert=/no/such.pem", "/no/such.pem"),
            ("esdb://a?tlsCaFile=Cargo.toml", "Cargo.toml holds no certificate"),
            ("esdb://a/log", "?stream="),
            ("esdb://a?stream=$all", "a stream's name"),
            ("esdb://a b", "HOST or HOST:PORT"),
            ("esdb://a?tls=maybe", "'tls'"),
        ] {
            let shown = shown(text);
            assert!(shown.contains(expected) && !shown.contains("SECRET"), "{text}: {shown}");
        }
    }

    #[test]
    fn no_damage_to_a_url_causes_a_panic() {
        let mut random = fastrand::Rng::with_seed(8);
        let urls = ["postgres://me:pw@a:1,b/db?sslmode=disable", "kurrentdb+discover://me:pw@a:1?tls=false"];
        for round in 0..3000 {
            let mut text: Vec<char> = urls[round % 2].chars().collect();
            for _ in 0..3 {
                let target = random.usize(9..text.len());
                text[target] = random.choice(":/@?&=%,[]# é0".chars().collect::<Vec<_>>()).unwrap_or('x');
            }
            let text = String::from_iter(text);
            assert!(!shown(&text).is_empty() && !hide_passwords(&text).is_empty());
        }
    }

    #[test]
    fn a_quoted_url_loses_its_password() {
        assert_eq!(
            hide_passwords("'esdb://me:p@w@a' or postgres:///db?password=pw\nat http://a/ by me@a"),
            "'esdb://***@a' or postgres:///db?password=***\nat http://a/ by me@a"
        );
    }
}
