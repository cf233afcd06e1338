//! `export` and `restore`.

use std::path::PathBuf;

use clap::Args;
use indexlog_log::Log;
use indexlog_model::counted;

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::files;
use crate::table::{Cell, Table, row};

#[derive(Args)]
#[command(after_help = "Every command that reads takes the export as its --log.")]
pub(crate) struct Export {
    /// The new file; its name ends in .jsonl
    file: PathBuf,
}

impl Export {
    pub(crate) fn run(self, context: &Context) -> Outcome {
        if self.file.extension().is_none_or(|extension| extension != "jsonl") {
            return Err(Failure::usage("the name of an export ends in .jsonl"));
        }
        let desk = context.desk()?;
        let (entries, _spinner) = (desk.log().entries()?, context.out.progress("Exporting", None));
        let entries = context.known_at().cut(&entries)?;
        let (position, hash) =
            entries.last().map(|last| (last.header.position, last.hash)).unwrap_or_default();
        files::new_file(&self.file, |draft| {
            files::write(draft, |out| Ok(desk.log().export(position, None, &|_| true, out)??))
        })?;
        let sentence = format!(
            "Wrote {} to {}, ending in {hash}.",
            counted(entries.len(), "entry"),
            self.file.display()
        );
        context.out.report(sentence, &Table::new("position,hash", [row![position, Cell::text(hash)]]))
    }
}

#[derive(Args)]
#[command(
    after_help = "It checks the chain and every payload's hash. Run verify afterwards to check signatures and levels too."
)]
pub(crate) struct Restore {
    /// An export, or another log
    source: String,
}

impl Restore {
    pub(crate) fn run(self, context: &Context) -> Outcome {
        context.refuse_known_at()?;
        let (source, target) = (Log::open(&self.source)?, Log::open_for_writing(context.location())?);
        let spinner = context.out.progress("Restoring", None);
        let position = target.copy_from(&source)?;
        let hash = target
            .entries()?
            .get((position.0 as usize).wrapping_sub(1))
            .map(|last| last.hash)
            .unwrap_or_default();
        drop(spinner);
        let sentence = format!("Restored {}, ending in {hash}.", counted(position.0 as usize, "entry"));
        context.out.report(sentence, &Table::new("position,hash", [row![position, Cell::text(hash)]]))
    }
}
