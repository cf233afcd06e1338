//! `import`.

use std::path::{Path, PathBuf};

use clap::Args;
use indexlog_admin::{IMPORT_KINDS, Imported, import};
use indexlog_import::{Files, Input};
use indexlog_model::counted;
use indexlog_model::event::{Kind, Position};
use indexlog_projections::audit::draft_statements;

use crate::commands::one_of;
use crate::context::Context;
use crate::failure::CommandResult;
use crate::reading::{self, Reading, inputs};
use crate::table::{Cell, Table, row};

const COLUMNS: &str = "\
Columns of each kind (those in brackets may be missing or empty):
  instruments  id,currency [name,isin,ticker,country,tax_country,exchange,issuer,type,date]
  prices       date,id,close [volume,currency]
  fx           date,base,quote,rate [source,tenor]
  actions      ex_date,id,type [amount,currency,new,old,ratio,price,other_id,basis,tax_rate]
  attributes   date,id, then one column for each attribute
  decisions    date,index,type,id,reason [other_id,value]
  disruptions  date,reason, and exchange or id
  calendars    calendar,date,status [through,week,country,reason]
  tax-rates    date,country,rate [index]
  rates        date,id,rate
  ticks        time,id,price; from standard input they are a stream
  compositions date,index,id, and shares or weight; the rows of one date and index are the whole list
  history      date,index,variant,level; levels that someone else published

Vendors' titles, wide tables and local spellings are understood; --dry-run shows how.
Facts that the log has already are passed over. If any row is at fault, nothing is recorded.";

#[derive(Args)]
#[command(after_help = COLUMNS)]
pub(crate) struct Import {
    /// What the files hold
    #[arg(value_parser = one_of::<Kind>(IMPORT_KINDS.map(Kind::as_str)))]
    kind: Kind,
    /// Files of text, Excel, JSON or Parquet, also packed as .gz or .zip; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// For a stream of ticks: how long rows are gathered into one command
    #[arg(long, value_name = "SECONDS", default_value_t = 1, value_parser = clap::value_parser!(u64).range(0..=3600))]
    every: u64,
    #[command(flatten)]
    reading: Reading,
}

impl Import {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let (kind, options) = (self.kind, &self.reading.options()?);
        if kind == Kind::Ticks && self.files == [Path::new("-")] && !self.reading.dry_run {
            return crate::commands::market::stream::stream(
                context,
                options,
                std::time::Duration::from_secs(self.every),
            );
        }
        let inputs = &inputs(self.files)?;
        if self.reading.dry_run {
            return dry_run(context, kind, Files { options, ..Files::new(inputs) });
        }
        let done = context.execute(|known, today| {
            let bar = context.out.progress("Reading", Some(inputs.iter().map(Input::size).sum()));
            import(known, kind, Files { inputs, options, progress: &|bytes| bar.inc(bytes) }, today)
        })?;
        let (position, Imported { added, unchanged, .. }) = (done.position(), &done.outcome);
        let read = rows_read(kind, &done.outcome);
        let sentence = match position {
            Some(position) if *unchanged == 0 => {
                format!("Recorded {read}. The log is at position {position}.")
            }
            Some(position) => format!(
                "Recorded {read}: {added} new, {unchanged} known already. The log is at position {position}."
            ),
            None => format!("Nothing is new in {read}, so nothing was recorded."),
        };
        context.out.report(sentence, &summary(kind, &done.outcome, position))
    }
}

pub(crate) fn rows_read(kind: Kind, Imported { rows, skipped, .. }: &Imported) -> String {
    let skipped = if *skipped > 0 { format!(" ({skipped} skipped)") } else { String::new() };
    format!("{} of {kind}{skipped}", counted(*rows as usize, "row"))
}

pub(crate) fn summary(kind: Kind, imported: &Imported, position: Option<Position>) -> Table {
    let Imported { rows, added, unchanged, skipped, .. } = *imported;
    Table::new(
        "kind,rows,added,unchanged,position,skipped",
        [row![kind.as_str(), rows, added, unchanged, position, skipped]],
    )
}

fn dry_run(context: &Context, kind: Kind, files: Files<'_>) -> CommandResult {
    const SHOWN: usize = 10;
    let (known, plan) = context.rehearse(|known, today| import(known, kind, files, today))?;
    reading::show(&context.out, &plan.outcome.reports)?;
    let (added, unchanged, read) = (
        counted(plan.outcome.added as usize, "fact"),
        plan.outcome.unchanged,
        rows_read(kind, &plan.outcome),
    );
    let sentence = format!(
        "Nothing was recorded. From {read}, {added} would be added; the log has {unchanged} already."
    );
    context.out.report(sentence, &summary(kind, &plan.outcome, None))?;
    let mut rows = Vec::new();
    for draft in plan.drafts.iter().filter(|draft| draft.kind == kind).take(SHOWN) {
        draft_statements(&known, draft, &mut |statement| {
            rows.extend((rows.len() < SHOWN).then(|| row![Cell::text(statement.text)]))
        })?;
    }
    context.out.section("The first of them", &Table::new("fact", rows))
}
