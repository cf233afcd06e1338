//! A throwaway PostgreSQL cluster.

use std::fs::Permissions;
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::{CREDENTIALS, Certificates, PASSWORD, free_port, wait_until};

/// PostgreSQL does not run as root.
const NOBODY: u32 = 65534;

pub struct Postgres {
    folder: TempDir,
    user: Option<u32>,
    pub port: u16,
    pub certificates: Certificates,
}

/// Debian keeps the server's programs off the path.
fn program(name: &str) -> Command {
    let versions = Path::new("/usr/lib/postgresql").read_dir().into_iter().flatten().flatten();
    let installed =
        versions.map(|version| version.path().join("bin")).filter(|bin| bin.join("initdb").exists());
    Command::new(installed.max().unwrap_or_default().join(name))
}

impl Postgres {
    #[expect(clippy::new_without_default, reason = "it starts a server")]
    pub fn new() -> Self {
        let server = Self::empty();
        server.write("password", PASSWORD);
        let flags = "-D data -U admin --pwfile=password --auth-host=scram-sha-256 --auth-local=trust --no-sync --locale=C -E UTF8";
        server.run("initdb", &flags.split(' ').collect::<Vec<_>>()).unwrap();
        server.start();
        server
    }

    /// From now on this server confirms a commit only once the standby has it.
    pub fn standby(&self) -> Self {
        let (standby, socket) = (Self::empty(), self.folder.path().display().to_string());
        let source = format!("host={socket} port={} user=admin", self.port);
        standby
            .run("pg_basebackup", &["-D", "data", "-R", "--checkpoint=fast", "--no-sync", "-d", &source])
            .unwrap();
        standby.start();
        self.sql("ALTER SYSTEM SET synchronous_standby_names = '*'")
            .and(self.sql("SELECT pg_reload_conf()"))
            .unwrap();
        wait_until(|| self.sql("SELECT sync_state FROM pg_stat_replication").unwrap() == "sync");
        standby
    }

    fn empty() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let user = (folder.path().metadata().unwrap().uid() == 0).then_some(NOBODY);
        chown(&folder, user, user).unwrap();
        let server = Self { folder, user, port: free_port(), certificates: Certificates::default() };
        server.write("server.crt", &server.certificates.certificate);
        server.write("server.key", &server.certificates.key);
        server
    }

    fn write(&self, name: &str, text: &str) {
        let path = self.folder.path().join(name);
        std::fs::write(&path, text).unwrap();
        std::fs::set_permissions(&path, Permissions::from_mode(0o600)).unwrap();
        chown(&path, self.user, self.user).unwrap();
    }

    fn run(&self, name: &str, arguments: &[&str]) -> Result<String, String> {
        let mut command = program(name);
        if let Some(user) = self.user {
            command.uid(user).gid(user);
        }
        let output =
            command.args(arguments).current_dir(&self.folder).env("HOME", self.folder.path()).output();
        let output = output.map_err(|error| format!("{name} cannot be run: {error}"))?;
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).trim().to_string();
        if output.status.success() { Ok(text(&output.stdout)) } else { Err(text(&output.stderr)) }
    }

    /// Its default loses commits in a crash, so that the tests show that the store does not rely on it.
    pub fn start(&self) {
        let (folder, port) = (self.folder.path().display(), self.port);
        let settings = format!(
            "-h 127.0.0.1 -p {port} -k {folder} -c synchronous_commit=off -c shared_buffers=16MB \
             -c ssl=on -c ssl_cert_file=../server.crt -c ssl_key_file=../server.key"
        );
        let started = self.run("pg_ctl", &["start", "-D", "data", "-l", "server.log", "-o", &settings]);
        assert!(started.is_ok(), "{:?}", std::fs::read_to_string(self.folder.path().join("server.log")));
    }

    /// From now on a user logs in over the network with a certificate alone.
    pub fn demand_certificates(&self) {
        self.write("authority.crt", &std::fs::read_to_string(self.certificates.authority()).unwrap());
        self.write("data/pg_hba.conf", "local all all trust\nhostssl all all 127.0.0.1/32 cert\n");
        self.sql("ALTER SYSTEM SET ssl_ca_file = '../authority.crt'").unwrap();
        self.crash();
        self.start();
    }

    /// Without a checkpoint or a goodbye.
    pub fn crash(&self) {
        self.stop().unwrap();
    }

    fn stop(&self) -> Result<String, String> {
        self.run("pg_ctl", &["stop", "-D", "data", "-m", "immediate"])
    }

    pub fn promote(&self) {
        self.run("pg_ctl", &["promote", "-D", "data"]).unwrap();
    }

    /// Runs as the superuser.
    pub fn sql(&self, statements: &str) -> Result<String, String> {
        let server =
            format!("host={} port={} user=admin dbname=postgres", self.folder.path().display(), self.port);
        self.run("psql", &["-XqtA", "-d", &server, "-c", statements])
    }

    pub fn url(&self) -> String {
        Self::url_at(&[self.port])
    }

    pub fn url_at(ports: &[u16]) -> String {
        let hosts: Vec<_> = ports.iter().map(|port| format!("127.0.0.1:{port}")).collect();
        format!("postgres://{CREDENTIALS}@{}/postgres", hosts.join(","))
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        let _ = self.stop();
    }
}
