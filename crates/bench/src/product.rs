//! Runs the binary, one whole process at a time.

use std::fmt;
use std::fs::File;
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};

use wait4::Wait4;

use crate::Result;

pub(crate) struct Product {
    pub(crate) binary: PathBuf,
    pub(crate) folder: PathBuf,
    /// A file in the folder, or a URL.
    pub(crate) log: String,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Cost {
    wall: Duration,
    processor: Duration,
    peak_bytes: u64,
}

impl Cost {
    pub(crate) fn then(self, next: Self) -> Self {
        Self {
            wall: self.wall + next.wall,
            processor: self.processor + next.processor,
            peak_bytes: self.peak_bytes.max(next.peak_bytes),
        }
    }
}

impl fmt::Display for Cost {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (seconds, cores) = (self.wall.as_secs_f64(), self.processor.div_duration_f64(self.wall));
        write!(formatter, "{seconds:.3} s, {} MB, {cores:.1} cores", self.peak_bytes / 1_000_000)
    }
}

impl Product {
    pub(crate) const LOG: &str = "log.db";

    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(&self.binary);
        command
            .args(arguments.split(' '))
            .current_dir(&self.folder)
            .env("INDEXLOG_LOG", &self.log)
            .env("XDG_CACHE_HOME", self.folder.canonicalize().unwrap_or_default())
            .env("INDEXLOG_ACTOR", "bench");
        command
    }

    /// What it cost, and its rows of CSV without the header.
    pub(crate) fn run(&self, arguments: &str) -> Result<(Cost, Vec<Vec<String>>)> {
        let (out, errors) = (self.folder.join("out.txt"), self.folder.join("errors.txt"));
        let start = Instant::now();
        let ended = self
            .command(arguments)
            .args(["--format", "csv"])
            .stdout(File::create(&out)?)
            .stderr(File::create(&errors)?)
            .spawn()?
            .wait4()?;
        let cost = Cost {
            wall: start.elapsed(),
            processor: ended.rusage.utime + ended.rusage.stime,
            peak_bytes: ended.rusage.maxrss,
        };
        match ended.status.success() {
            true => Ok((
                cost,
                std::fs::read_to_string(out)?
                    .lines()
                    .skip(1)
                    .map(|line| line.split(',').map(String::from).collect())
                    .collect(),
            )),
            false => Err(format!("indexlog {arguments:.200}: {}", std::fs::read_to_string(errors)?).into()),
        }
    }

    pub(crate) fn cost(&self, arguments: &str) -> Result<Cost> {
        Ok(self.run(arguments)?.0)
    }

    /// The median of eleven runs of a command that only reads.
    pub(crate) fn median_cost(&self, arguments: &str) -> Result<Cost> {
        median((0..11).map(|_| self.cost(arguments)))
    }

    /// 0 for a file that does not exist.
    pub(crate) fn bytes(&self, name: &str) -> Result<u64> {
        Ok(self.folder.join(name).metadata().map_or(0, |file| file.len()))
    }
}

pub(crate) fn median(costs: impl Iterator<Item = Result<Cost>>) -> Result<Cost> {
    let mut costs = costs.collect::<Result<Vec<_>>>()?;
    costs.sort();
    Ok(*costs.get(costs.len() / 2).ok_or("nothing was timed")?)
}
