//! `export`, `backup` and `restore`.

use std::path::PathBuf;

use clap::Args;
use indexlog_log::{Location, Log, Tip};
use indexlog_model::counted;

use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::files;
use crate::table::{Cell, Table, row};

#[derive(Args)]
#[command(after_help = "Every command that reads takes the export as its --log.")]
pub(crate) struct Export {
    /// The new file; its name ends in .jsonl
    file: PathBuf,
}

impl Export {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        if self.file.extension().is_none_or(|extension| extension != "jsonl") {
            return Err(Failure::usage("the name of an export ends in .jsonl"));
        }
        let desk = context.auditing_desk()?;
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
    after_help = "Others can go on writing. It checks the chain and every payload's hash, and the copy is itself a log."
)]
pub(crate) struct Backup {
    /// The new file
    file: String,
}

impl Backup {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        context.refuse_known_at()?;
        let target = Location::parse(&self.file)?;
        if target.is_server() || target.is_export() {
            return Err(Failure::usage(
                "a backup is a SQLite file; restore fills a server, and export writes .jsonl",
            ));
        }
        let (source, spinner) = (Log::open(context.location())?, context.out.progress("Backing up", None));
        let tip = files::new_log(self.file.as_ref(), |copy| Ok(copy.copy_from(&source)?))?;
        drop(spinner);
        report(context, "Backed up", tip)
    }
}

fn report(context: &Context, verb: &str, Tip { position, hash }: Tip) -> CommandResult {
    let sentence = format!("{verb} {}, ending in {hash}.", counted(position.0 as usize, "entry"));
    context.out.report(sentence, &Table::new("position,hash", [row![position, Cell::text(hash)]]))
}

#[derive(Args)]
#[command(
    after_help = "It checks the chain and every payload's hash. Run verify afterwards to check signatures and levels too."
)]
pub(crate) struct Restore {
    /// A backup, an export, or any other log
    source: String,
}

impl Restore {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        context.refuse_known_at()?;
        let (source, target) = (Log::open(&self.source)?, context.location());
        let (fill, spinner) =
            (|log: Log| Ok(log.copy_from(&source)?), context.out.progress("Restoring", None));
        let location = Location::parse(target)?;
        let tip = match location.is_missing_file() && !location.is_export() {
            true => files::new_log(target.as_ref(), fill)?,
            false => fill(Log::open_for_writing(target)?)?,
        };
        drop(spinner);
        report(context, "Restored", tip)
    }
}
