//! The settings of a connection, from where libpq takes them: the URL, then a service file, then the environment.

use std::collections::BTreeMap;
use std::path::PathBuf;

use crate::LogError;
use crate::location::{Url, bad_url};

/// Each setting, with the variable that stands in for it where it has one.
const SETTINGS: &str = "\
host=PGHOST hostaddr=PGHOSTADDR port=PGPORT dbname=PGDATABASE user=PGUSER password=PGPASSWORD passfile=PGPASSFILE \
service=PGSERVICE options=PGOPTIONS application_name=PGAPPNAME fallback_application_name= \
connect_timeout=PGCONNECT_TIMEOUT tcp_user_timeout= keepalives= keepalives_idle= keepalives_interval= keepalives_count= \
target_session_attrs=PGTARGETSESSIONATTRS load_balance_hosts=PGLOADBALANCEHOSTS channel_binding=PGCHANNELBINDING \
sslmode=PGSSLMODE ssl= requiressl=PGREQUIRESSL sslnegotiation=PGSSLNEGOTIATION sslrootcert=PGSSLROOTCERT \
sslcert=PGSSLCERT sslkey=PGSSLKEY sslcertmode=PGSSLCERTMODE sslcrl=PGSSLCRL sslsni=PGSSLSNI \
ssl_min_protocol_version=PGSSLMINPROTOCOLVERSION ssl_max_protocol_version=PGSSLMAXPROTOCOLVERSION \
gssencmode=PGGSSENCMODE client_encoding= sslcompression= krbsrvname= gsslib= gssdelegation= \
sslpassword= sslcrldir=PGSSLCRLDIR requirepeer=PGREQUIREPEER require_auth=PGREQUIREAUTH";

/// Each of these asks for a protection or an ability that we lack, so to pass over it would be wrong.
const UNSUPPORTED: [&str; 4] = ["sslpassword", "sslcrldir", "requirepeer", "require_auth"];

/// Gives the value of an environment variable.
pub(super) type Environment<'a> = &'a dyn Fn(&str) -> Option<String>;

pub(super) struct Settings {
    values: BTreeMap<&'static str, String>,
    home: Option<PathBuf>,
}

fn names() -> impl Iterator<Item = (&'static str, &'static str)> {
    SETTINGS.split(' ').filter_map(|pair| pair.split_once('='))
}

impl Settings {
    pub(super) fn new(url: &Url, environment: Environment<'_>) -> Result<Self, LogError> {
        url.allow_only(&names().map(|(name, _)| name).collect::<Vec<_>>())?;
        type Host = (String, Option<u16>);
        let joined =
            |part: &dyn Fn(&Host) -> String| url.hosts.iter().map(part).collect::<Vec<_>>().join(",");
        let in_url = |name: &str| match name {
            "host" => Some(joined(&|(host, _)| host.trim_matches(['[', ']']).into())),
            "port" => Some(joined(&|(_, port)| port.map(|port| port.to_string()).unwrap_or_default())),
            "dbname" => Some(url.path.clone()),
            "user" => url.user.clone(),
            "password" => url.password.clone(),
            _ => None,
        };
        let mut settings = Self { values: BTreeMap::new(), home: environment("HOME").map(PathBuf::from) };
        settings.fill(|name, _| url.setting(name).map(String::from).or_else(|| in_url(name)));
        if let Some(service) = settings.get("service").map(String::from).or_else(|| environment("PGSERVICE"))
        {
            let section = settings.service(&service, environment)?;
            settings.fill(|name, _| section.get(name).cloned());
        }
        settings
            .fill(|_, variable| Some(variable).filter(|variable| !variable.is_empty()).and_then(environment));
        let lacking = UNSUPPORTED.into_iter().find(|name| settings.get(name).is_some());
        match lacking.or((settings.get("gssencmode") == Some("require")).then_some("gssencmode=require")) {
            Some(name) => Err(bad_url(format_args!("indexlog does not support {name}"))),
            None => Ok(settings),
        }
    }

    /// Gives a value to each setting that has none yet. An empty one counts as none.
    fn fill(&mut self, value: impl Fn(&str, &str) -> Option<String>) {
        for (name, variable) in names() {
            if let Some(value) = value(name, variable).filter(|value| !value.is_empty()) {
                self.values.entry(name).or_insert(value);
            }
        }
    }

    /// The settings of a service, from the user's file or else the system's.
    fn service(
        &self,
        name: &str,
        environment: Environment<'_>,
    ) -> Result<BTreeMap<String, String>, LogError> {
        let own = environment("PGSERVICEFILE")
            .map(PathBuf::from)
            .or_else(|| Some(self.home.as_ref()?.join(".pg_service.conf")));
        let system = PathBuf::from(environment("PGSYSCONFDIR").unwrap_or("/etc/postgresql-common".into()))
            .join("pg_service.conf");
        for text in own.into_iter().chain([system]).filter_map(|path| std::fs::read_to_string(path).ok()) {
            let mut lines =
                text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
            if lines.any(|line| line == format!("[{name}]")) {
                let setting = |line: &str| {
                    let pair =
                        line.split_once('=').filter(|(own, _)| names().any(|(known, _)| known == *own));
                    pair.map(|(own, value)| (own.into(), value.into()))
                        .ok_or_else(|| bad_url("its service has a line that is no setting"))
                };
                return lines.take_while(|line| !line.starts_with('[')).map(setting).collect();
            }
        }
        Err(bad_url("its service is in no service file"))
    }

    pub(super) fn get(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(String::as_str)
    }

    /// A setting that takes one of some words, each with its meaning.
    pub(super) fn choice<T: Copy>(&self, name: &str, words: &[(&str, T)]) -> Result<Option<T>, LogError> {
        let meaning = |given: &str| {
            let all = || words.iter().map(|(word, _)| *word).collect::<Vec<_>>().join(", ");
            let found = words.iter().find(|(word, _)| *word == given);
            found
                .map(|(_, meaning)| *meaning)
                .ok_or_else(|| bad_url(format_args!("{name} is one of {}", all())))
        };
        self.get(name).map(meaning).transpose()
    }

    /// A number of which 0 or less means the default.
    pub(super) fn count(&self, name: &str) -> Result<Option<u32>, LogError> {
        let parsed = self.get(name).map(|text| text.trim().parse::<i32>()).transpose();
        let number = parsed.map_err(|_| bad_url(format_args!("{name} is a whole number")))?;
        Ok(number.and_then(|number| u32::try_from(number).ok()).filter(|number| *number > 0))
    }

    /// The file that a setting names, or else the one of that name in `~/.postgresql`, if it is there.
    pub(super) fn file(&self, name: &str, default: &str) -> Option<String> {
        let usual =
            || Some(self.home.as_ref()?.join(".postgresql").join(default)).filter(|path| path.exists());
        self.get(name).map(String::from).or_else(|| Some(usual()?.display().to_string()))
    }

    /// The password, or else that of the first line of the password file that fits the host, port, database and user.
    pub(super) fn password(&self, wanted: [&str; 4]) -> Option<String> {
        if let Some(password) = self.get("password") {
            return Some(password.into());
        }
        let path =
            self.get("passfile").map(PathBuf::from).or_else(|| Some(self.home.as_ref()?.join(".pgpass")))?;
        // libpq passes over a file that others can read.
        #[cfg(unix)]
        if std::os::unix::fs::MetadataExt::mode(&path.metadata().ok()?) & 0o077 != 0 {
            return None;
        }
        let text = std::fs::read_to_string(path).ok()?;
        let fits = |fields: &Vec<String>| {
            fields.len() >= 5 && fields.iter().zip(wanted).all(|(own, wanted)| own == "*" || own == wanted)
        };
        text.lines()
            .filter(|line| !line.starts_with('#'))
            .map(fields)
            .find(fits)
            .map(|mut fields| fields.swap_remove(4))
    }
}

/// The fields of a line of the password file, in which a backslash keeps the next character as it is.
fn fields(line: &str) -> Vec<String> {
    let (mut all, mut field, mut rest) = (Vec::new(), String::new(), line.chars());
    while let Some(letter) = rest.next() {
        match letter {
            ':' => all.push(std::mem::take(&mut field)),
            '\\' => field.extend(rest.next()),
            _ => field.push(letter),
        }
    }
    all.push(field);
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_url_goes_before_a_service_and_that_before_the_environment() {
        let home = tempfile::tempdir().unwrap();
        std::fs::write(
            home.path().join(".pg_service.conf"),
            "[a]\nport=1\n# Ours\n[b]\nport=2\nuser=desk\n[c]\ndbname=no",
        )
        .unwrap();
        let passwords = home.path().join(".pgpass");
        std::fs::write(&passwords, "other:*:*:*:no\n*:2:*:desk:p\\:w\n").unwrap();
        let variables = [
            ("HOME", home.path().to_str().unwrap()),
            ("PGUSER", "me"),
            ("PGDATABASE", "books"),
            ("PGHOST", "far"),
        ];
        let settings = |url: &str| {
            let environment = |name: &str| {
                variables.iter().find(|(own, _)| *own == name).map(|(_, value)| value.to_string())
            };
            Settings::new(&Url::parse("postgres".into(), url).unwrap(), &environment)
        };
        let shown = |url| {
            settings(url)
                .map(|own| {
                    ["host", "port", "user", "dbname"].map(|name| own.get(name).unwrap_or("-")).join(" ")
                })
                .unwrap()
        };
        assert_eq!(shown(""), "far - me books");
        assert_eq!(shown("you@a:5,[::1]/x"), "a,::1 5, you x");
        assert_eq!(shown("a/x?dbname=y&host=/run&service=b"), "/run 2 desk y");
        assert!(settings("?service=d").is_err() && settings("?requirepeer=root").is_err());
        #[cfg(unix)]
        for (mode, password) in [(0o644, None), (0o600, Some("p:w"))] {
            std::fs::set_permissions(&passwords, std::os::unix::fs::PermissionsExt::from_mode(mode)).unwrap();
            assert_eq!(settings("").unwrap().password(["far", "2", "books", "desk"]).as_deref(), password);
        }
    }
}
