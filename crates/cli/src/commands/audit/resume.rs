//! The folder in which `verify --resume` keeps what it has checked. No other command reads or writes it.

use std::path::Path;
use std::sync::Arc;

use indexlog_admin::{Desk, Snapshots};
use indexlog_log::{HeaderIndex, Log, SnapshotFile};
use indexlog_model::event::Position;
use indexlog_projections::Checkpoints;

use crate::failure::Failure;

pub(super) struct Resume<'a>(&'a Path);

impl<'a> Resume<'a> {
    pub(super) fn in_folder(folder: &'a Path) -> Result<Self, Failure> {
        let resume = Self(folder);
        std::fs::create_dir_all(folder).map_err(|error| resume.unwritable(&error))?;
        Ok(resume)
    }

    fn unwritable(&self, error: &std::io::Error) -> Failure {
        Failure::new(format_args!("the folder {} cannot be written to: {error}", self.0.display()))
    }

    /// The log, and the position up to which it has passed. A log that no longer holds that entry is an error.
    pub(super) fn open(&self, location: &str) -> Result<(Desk, Position), Failure> {
        let log =
            Log::open_indexed(location, HeaderIndex::new(self.0.join("verified.headers"), false), true)?;
        match log.index_tip().unwrap_or((Default::default(), true)) {
            _ if log.excerpt().is_some() => Err(Failure::usage("an audit pack is verified whole, without --resume")),
            (tip, true) => Ok((Desk::new(log), tip.position)),
            (tip, false) => Err(Failure::new(format_args!(
                "the log passed before with the hash {} at position {}, and no longer holds that entry: it was cut short or rewritten, or is another log",
                tip.hash, tip.position
            ))
            .hint(format!("if that is as it should be, use another folder than {}", self.0.display()))),
        }
    }

    pub(super) fn checkpoints(&self) -> Arc<dyn Checkpoints> {
        Arc::new(Snapshots::new(SnapshotFile::new(self.0.join("verified.snapshots")), true))
    }

    /// Records that the log has passed up to `head`, and says where this run started.
    pub(super) fn record(
        &self,
        desk: &Desk,
        head: Position,
        (passed, after): (Position, Position),
    ) -> Result<String, Failure> {
        desk.log().write_index(head).map_err(|error| self.unwritable(&error))?;
        Ok(match (passed, after) {
            (Position(0), _) => format!(
                "{} had no record from this version of indexlog, so all of the log was checked.",
                self.0.display()
            ),
            (_, Position(0)) => {
                "The new entries deal with an acknowledgement, so all of the log was checked.".into()
            }
            _ => format!(
                "It went on from position {after}, which passed before. The earlier entries were not checked again, and what was said of them is not repeated."
            ),
        })
    }
}
