//! The binary, in a folder of its own.

use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use tempfile::TempDir;

pub(crate) struct Shell {
    folder: TempDir,
    log: String,
}

impl Shell {
    pub(crate) const BINARY: &str = env!("CARGO_BIN_EXE_indexlog");

    pub(crate) fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), log: String::new() }
    }

    /// With another log than the default.
    pub(crate) fn on(self, log: &str) -> Self {
        Self { log: log.into(), ..self }
    }

    /// A log with the files and the rule book of the README's example.
    pub(crate) fn quickstart() -> Self {
        Self::new().with_quickstart()
    }

    pub(crate) fn with_quickstart(self) -> Self {
        self.copy_in(&super::project_root().join("examples/quickstart"), "");
        for kind in ["instruments", "prices", "actions"] {
            self.ok(&format!("import {kind} {kind}.csv"));
        }
        self.ok("define trio.toml");
        self
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    pub(crate) fn copy_in(&self, from: &Path, to: &str) {
        std::fs::create_dir_all(self.path(to)).unwrap();
        for file in from.read_dir().unwrap().map(Result::unwrap) {
            std::fs::copy(file.path(), self.path(to).join(file.file_name())).unwrap();
        }
    }

    /// A line for `sh`, which finds `indexlog` on its path.
    pub(crate) fn script(&self, script: &str) -> Command {
        let mut command = Command::new("sh");
        let path = format!(
            "{}:{}",
            Path::new(Self::BINARY).parent().unwrap().display(),
            std::env::var("PATH").unwrap()
        );
        command
            .args(["-ec", script])
            .current_dir(self.folder.path())
            .env("PATH", path)
            .env("INDEXLOG_ACTOR", "maker")
            .env_remove("INDEXLOG_KEY")
            .env_remove("INDEXLOG_SNAPSHOTS")
            .env("INDEXLOG_LOG", &self.log)
            .env("XDG_CACHE_HOME", self.path("cache"));
        command
    }

    pub(crate) fn run(&self, arguments: &str) -> Output {
        self.script(&format!("indexlog {arguments}")).output().unwrap()
    }

    /// Standard output.
    #[track_caller]
    pub(crate) fn ok(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        assert!(output.status.success(), "{arguments}: {}", String::from_utf8_lossy(&output.stderr));
        String::from_utf8(output.stdout).unwrap()
    }

    /// Standard error, of a command that must succeed.
    #[track_caller]
    pub(crate) fn warnings(&self, arguments: &str) -> String {
        let output = self.run(arguments);
        let error = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{arguments}: {error}");
        error
    }

    /// Standard error, of a command that must end with this status and print no result.
    #[track_caller]
    pub(crate) fn fails(&self, status: i32, arguments: &str) -> String {
        let output = self.run(arguments);
        let error = String::from_utf8(output.stderr).unwrap();
        assert_eq!(
            (output.status.code(), &output.stdout[..]),
            (Some(status), &[][..]),
            "{arguments}: {error}"
        );
        error
    }

    /// One column of a command's CSV.
    #[track_caller]
    pub(crate) fn column(&self, arguments: &str, name: &str) -> Vec<String> {
        let text = self.ok(&format!("{arguments} --format csv"));
        let mut reader = csv::Reader::from_reader(text.as_bytes());
        let place = reader.headers().unwrap().iter().position(|title| title == name).expect(name);
        reader.records().map(|row| row.unwrap()[place].to_string()).collect()
    }
}
