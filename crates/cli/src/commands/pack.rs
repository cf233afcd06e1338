//! `audit-pack`.

use std::path::PathBuf;

use clap::Args;
use indexlog_admin::audit_pack;
use indexlog_log::Excerpt;
use indexlog_model::{Id, counted};

use super::holdings;
use super::report::Report;
use crate::arguments::Span;
use crate::context::Context;
use crate::failure::Outcome;
use crate::files;
use crate::table::{Cell, Table, row};

#[derive(Args)]
#[command(after_help = "On another machine: indexlog verify --log FOLDER/log.jsonl")]
pub(crate) struct AuditPack {
    /// The index's id
    index: Id,
    #[command(flatten)]
    span: Span,
    /// The new folder to write it into
    #[arg(long, value_name = "FOLDER")]
    out: PathBuf,
}

impl AuditPack {
    pub(crate) fn run(self, context: &Context) -> Outcome {
        let (desk, (from, to)) = (context.desk()?, self.span.dates()?);
        let known = desk.known(context.known_at())?;
        let index = known.indices()?.get(&self.index)?;
        let through = known.published_through(index.id())?.unwrap_or(to);
        let excerpt =
            Excerpt { index: self.index, from: from.max(index.original().base_date), to: to.min(through) };
        let pack = context.out.calculating(|| audit_pack(desk.log(), &known, &excerpt))?;
        files::new_folder(&self.out, |folder| {
            let keeps = |position| pack.entries.contains(&position);
            files::write(&folder.join("log.jsonl"), |out| {
                Ok(desk.log().export(known.position(), Some(&excerpt), &keeps, out)??)
            })?;
            files::write_csv(
                &folder.join("levels.csv"),
                &holdings::published(&known, index, (excerpt.from, excerpt.to), None)?,
            )?;
            files::write(&folder.join("report.txt"), |out| {
                Report { known: &known, index, from: excerpt.from, to: excerpt.to, pack: &pack, out }.write()
            })
        })?;
        let (head, hash, folder) = (pack.verified.head, pack.verified.hash, self.out.display());
        let sentence = format!(
            "Wrote report.txt, levels.csv and log.jsonl to {folder}, with the payloads of {} of the {head}.",
            counted(pack.entries.len(), "entry")
        );
        context.out.report(
            sentence,
            &Table::new("position,hash,payloads", [row![head, Cell::text(hash), pack.entries.len()]]),
        )
    }
}
