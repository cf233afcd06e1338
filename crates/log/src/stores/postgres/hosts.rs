//! The servers that the settings name, and what each must be in order to be used.

use std::net::IpAddr;
use std::time::Duration;

use tokio_postgres::Config;
use tokio_postgres::config::{ChannelBinding, SslNegotiation};
use tokio_postgres_rustls::MakeRustlsConnect;

use super::settings::Settings;
use super::tls::{self, Mode};
use crate::LogError;
use crate::location::bad_url;

pub(super) struct Host {
    /// For messages.
    pub(super) name: String,
    pub(super) config: Config,
    pub(super) mode: Mode,
    pub(super) tls: MakeRustlsConnect,
    /// Whether it is only the usual socket, which nobody named. Its refusal then leaves the next host to try.
    pub(super) is_guess: bool,
}

/// `target_session_attrs`.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Any,
    ReadWrite,
    ReadOnly,
    Primary,
    Standby,
}

impl Wanted {
    /// What is asked of the hosts in each pass over them. With several hosts, the default is one that can write.
    pub(super) fn passes(settings: &Settings) -> Result<&'static [Self], LogError> {
        let words: [(&str, &[Self]); 6] = [
            ("any", &[Self::Any]),
            ("read-write", &[Self::ReadWrite]),
            ("read-only", &[Self::ReadOnly]),
            ("primary", &[Self::Primary]),
            ("standby", &[Self::Standby]),
            ("prefer-standby", &[Self::Standby, Self::Any]),
        ];
        let has_several = list(settings, "host").len().max(list(settings, "hostaddr").len()) > 1;
        Ok(settings.choice("target_session_attrs", &words)?.unwrap_or(words[usize::from(has_several)].1))
    }

    /// A query that is true on such a server, and what the server is otherwise.
    pub(super) fn test(self) -> Option<(&'static str, &'static str)> {
        match self {
            Self::Any => None,
            Self::ReadWrite => {
                Some(("SELECT current_setting('transaction_read_only') = 'off'", "it does not allow writes"))
            }
            Self::ReadOnly => {
                Some(("SELECT current_setting('transaction_read_only') = 'on'", "it is not read-only"))
            }
            Self::Primary => Some(("SELECT NOT pg_is_in_recovery()", "it is a standby")),
            Self::Standby => Some(("SELECT pg_is_in_recovery()", "it is no standby")),
        }
    }
}

fn list<'a>(settings: &'a Settings, name: &str) -> Vec<&'a str> {
    settings.get(name).unwrap_or_default().split(',').collect()
}

fn is_local(host: &str) -> bool {
    host == "localhost" || host.parse::<IpAddr>().is_ok_and(|ip| ip.is_loopback())
}

pub(super) fn all(settings: &Settings) -> Result<Vec<Host>, LogError> {
    let [names, addresses, ports] = ["host", "hostaddr", "port"].map(|name| list(settings, name));
    let count = names.len().max(addresses.len());
    let fits = |own: &[&str]| own.len() == count || own == [""];
    if !(fits(&names) && fits(&addresses) && (fits(&ports) || ports.len() == 1)) {
        return Err(bad_url("host, hostaddr and port must list as many servers as each other"));
    }
    let (common, mut hosts) = (common(settings)?, Vec::new());
    for slot in 0..count {
        let [name, address] = [&names, &addresses].map(|all| all.get(slot).copied().unwrap_or_default());
        let port = Some(ports[slot.min(ports.len() - 1)]).filter(|port| !port.is_empty()).unwrap_or("5432");
        let mut config = common.clone();
        config.port(port.parse().map_err(|_| bad_url("a port is a number from 1 to 65535"))?);
        if !address.is_empty() {
            config.hostaddr(address.parse().map_err(|_| bad_url("hostaddr is an IP address"))?);
        }
        let named = [name, address].into_iter().find(|name| !name.is_empty());
        let has_socket = |folder: &&str| {
            named.is_none() && std::path::Path::new(&format!("{folder}/.s.PGSQL.{port}")).exists()
        };
        let socket = ["/var/run/postgresql", "/tmp"].into_iter().find(has_socket);
        for (name, is_guess) in
            socket.map(|folder| (folder, true)).into_iter().chain([(named.unwrap_or("localhost"), false)])
        {
            let is_socket = name.starts_with('/');
            // libpq's default would let anyone on the way read and change the log, so a remote server must prove who it is.
            let usual = if is_local(if address.is_empty() { name } else { address }) {
                Mode::Allow
            } else {
                Mode::VerifyFull
            };
            let mode =
                Some(Mode::of(settings)?.unwrap_or(usual)).filter(|_| !is_socket).unwrap_or(Mode::Disable);
            let (mut config, user) = (config.clone(), common.get_user().unwrap_or_default());
            let line =
                [if is_guess { "localhost" } else { name }, port, common.get_dbname().unwrap_or(user), user];
            if let Some(password) = settings.password(line) {
                config.password(password);
            }
            config.host(name);
            hosts.push(Host {
                name: format!("{name}:{port}"),
                config,
                mode,
                tls: tls::connector(settings, mode)?,
                is_guess,
            });
        }
    }
    if settings.choice("load_balance_hosts", &[("disable", false), ("random", true)])? == Some(true) {
        fastrand::shuffle(&mut hosts);
    }
    Ok(hosts)
}

/// What is the same for all hosts.
fn common(settings: &Settings) -> Result<Config, LogError> {
    let mut config = Config::new();
    config.application_name(
        settings.get("application_name").or(settings.get("fallback_application_name")).unwrap_or("indexlog"),
    );
    settings.get("user").map(String::from).or_else(|| whoami::username().ok()).map(|user| config.user(user));
    settings.get("dbname").map(|name| config.dbname(name));
    settings.get("options").map(|options| config.options(options));
    let bindings = [
        ("disable", ChannelBinding::Disable),
        ("prefer", ChannelBinding::Prefer),
        ("require", ChannelBinding::Require),
    ];
    settings.choice("channel_binding", &bindings)?.map(|binding| config.channel_binding(binding));
    let negotiations = [("postgres", SslNegotiation::Postgres), ("direct", SslNegotiation::Direct)];
    settings.choice("sslnegotiation", &negotiations)?.map(|negotiation| config.ssl_negotiation(negotiation));
    let seconds =
        |name| settings.count(name).map(|count| count.map(|count| Duration::from_secs(count.into())));
    config.keepalives(settings.get("keepalives") != Some("0"));
    seconds("connect_timeout")?.map(|limit| config.connect_timeout(limit));
    seconds("keepalives_idle")?.map(|time| config.keepalives_idle(time));
    seconds("keepalives_interval")?.map(|time| config.keepalives_interval(time));
    settings.count("keepalives_count")?.map(|count| config.keepalives_retries(count));
    settings
        .count("tcp_user_timeout")?
        .map(|limit| config.tcp_user_timeout(Duration::from_millis(limit.into())));
    Ok(config)
}
