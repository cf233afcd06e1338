//! `terminate`, `record` and `records`.

use std::io::Write;
use std::path::PathBuf;

use clap::Args;
use indexlog_admin::{documents, record, terminate};
use indexlog_model::event::{Position, RecordType, Recorded};
use indexlog_model::{Date, Id, Text, counted};
use indexlog_projections::Known;
use indexlog_projections::governance::{ComplianceRecord, compliance_records};

use crate::commands::governance::proposals::next_step;
use crate::commands::one_of;
use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::files;
use crate::reading::inputs;
use crate::table::{Table, row};

#[derive(Args)]
pub(crate) struct Terminate {
    /// The index's id
    index: String,
    /// Its last day, which must leave the notice that its rule book gives
    #[arg(long, value_name = "DATE", required_unless_present = "cancel")]
    last_date: Option<Date>,
    /// Propose that a termination which lies ahead does not take place
    #[arg(long, conflicts_with = "last_date")]
    cancel: bool,
    /// Why; clients are told
    #[arg(long, value_name = "TEXT")]
    reason: Text,
}

impl Terminate {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let id = context
            .execute(|known, today| terminate(known, &self.index, self.last_date, &self.reason, today))?
            .position()
            .unwrap_or_default();
        context.out.report(next_step(id), &Table::new("proposal", [row![id]]))
    }
}

#[derive(Args)]
pub(crate) struct Record {
    /// What it is
    #[arg(value_name = "TYPE", value_parser = one_of::<RecordType>(RecordType::WORDS.iter().copied()))]
    r#type: RecordType,
    /// Files of any kind, to be kept in the log
    #[arg(value_name = "DOCUMENT")]
    documents: Vec<PathBuf>,
    /// What happened
    #[arg(long, value_name = "TEXT")]
    summary: Text,
    /// The index that it is about [default: all]
    #[arg(long)]
    index: Option<Id>,
    /// When it happened [default: today]
    #[arg(long)]
    date: Option<Date>,
    /// The earlier record that this one answers and closes
    #[arg(long, value_name = "ID")]
    closes: Option<u64>,
}

impl Record {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let (inputs, r#type, closes) = (inputs(self.documents)?, self.r#type, self.closes.map(Position));
        let recorded = |date| Recorded {
            r#type,
            date,
            index: self.index.clone(),
            summary: self.summary.clone(),
            closes,
            documents: Vec::new(),
        };
        let id = context
            .execute(|known, today| record(known, recorded(self.date.unwrap_or(today)), &inputs, today))?
            .position()
            .unwrap_or_default();
        context.out.report(
            format_args!("Recorded {type} {id}, with {}.", counted(inputs.len(), "document")),
            &Table::new("record", [row![id]]),
        )
    }
}

#[derive(Args)]
pub(crate) struct Records {
    /// Only this one
    id: Option<u64>,
    /// Write its documents into this new folder
    #[arg(long, value_name = "FOLDER", requires = "id")]
    out: Option<PathBuf>,
}

pub(crate) fn list(known: &Known, all: &[ComplianceRecord]) -> Table {
    let rows = all.iter().map(|ComplianceRecord { record: recorded, closed_by }| {
        let names =
            recorded.documents.iter().map(|document| document.name.clone()).reduce(|a, b| a + ", " + &b);
        let actor = known.entry(recorded.entry).map(|entry| &entry.header.actor);
        row![
            recorded.entry,
            recorded.r#type.as_str(),
            recorded.date,
            recorded.index.as_ref(),
            actor,
            recorded.closes,
            *closed_by,
            names,
            &*recorded.summary
        ]
    });
    Table::new("record,type,date,index,actor,closes,closed_by,documents,summary", rows)
}

impl Records {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let known = context.known()?;
        let mut all = compliance_records(&known)?;
        all.retain(|own| self.id.is_none_or(|id| id == own.record.entry.0));
        let find = |id| {
            all.first()
                .map(|own| &own.record)
                .ok_or_else(|| Failure::new(format_args!("there is no record {id}")))
        };
        if let Some((recorded, folder)) = self.id.map(find).transpose()?.zip(self.out) {
            files::new_folder(&folder, |folder| {
                for ((number, document), bytes) in
                    (1..).zip(&recorded.documents).zip(documents(&known, recorded)?)
                {
                    // A name from the log never chooses the folder, and two documents may share one.
                    let name: String = document
                        .name
                        .chars()
                        .take(60)
                        .map(|c| if c.is_alphanumeric() || "._- ".contains(c) { c } else { '_' })
                        .collect();
                    files::write(&folder.join(format!("{number}-{name}")), |out| Ok(out.write_all(&bytes)?))?;
                }
                Ok(())
            })?;
        }
        context.out.table(&list(&known, &all))
    }
}
