//! `import` and `define`.

use std::path::{Path, PathBuf};

use clap::Args;
use indexlog_admin::{IMPORT_KINDS, Imported, define, import};
use indexlog_import::{Files, Input};
use indexlog_model::event::{Kind, Position};
use indexlog_model::{Date, Text, counted, did_you_mean, quoted};
use indexlog_projections::audit::draft_statements;

use super::one_of;
use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::reading::{self, Reading, inputs};
use crate::table::{Cell, Table, row};

const COLUMNS: &str = "\
Columns of each kind (those in brackets may be missing or empty):
  instruments  id,currency [name,isin,ticker,country,tax_country,exchange,issuer,type,date]
  prices       date,id,close [volume,currency]
  fx           date,base,quote,rate [source]
  actions      ex_date,id,type [amount,currency,new,old,ratio,price,other_id,basis,tax_rate]
  attributes   date,id, then one column for each attribute
  decisions    date,index,type,id,reason [other_id,value]
  disruptions  date,reason, and exchange or id
  calendars    calendar,date,status [through,week,country,reason]
  tax-rates    date,country,rate [index]
  ticks        time,id,price; from standard input they are a stream

Vendors' titles, wide tables and local spellings are understood; --dry-run shows how.
Facts that the log has already are passed over. If any row is at fault, nothing is recorded.";

#[derive(Args)]
#[command(after_help = COLUMNS)]
pub(crate) struct Import {
    /// What the files hold
    #[arg(value_parser = one_of::<Kind>(IMPORT_KINDS.map(Kind::as_str)))]
    kind: Kind,
    /// Text or Excel files, also packed as .gz or .zip; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// For a stream of ticks: how long rows are gathered into one command
    #[arg(long, value_name = "SECONDS", default_value_t = 1, value_parser = clap::value_parser!(u64).range(0..=3600))]
    every: u64,
    #[command(flatten)]
    reading: Reading,
}

impl Import {
    pub(crate) fn run(self, context: &Context) -> Outcome {
        let (kind, options) = (self.kind, &self.reading.options());
        if kind == Kind::Ticks && self.files == [Path::new("-")] && !self.reading.dry_run {
            return super::intraday::stream(context, options, std::time::Duration::from_secs(self.every));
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

fn rows_read(kind: Kind, Imported { rows, skipped, .. }: &Imported) -> String {
    let skipped = if *skipped > 0 { format!(" ({skipped} skipped)") } else { String::new() };
    format!("{} of {kind}{skipped}", counted(*rows as usize, "row"))
}

pub(super) fn summary(kind: Kind, imported: &Imported, position: Option<Position>) -> Table {
    let Imported { rows, added, unchanged, skipped, .. } = *imported;
    Table::new(
        "kind,rows,added,unchanged,position,skipped",
        [row![kind.as_str(), rows, added, unchanged, position, skipped]],
    )
}

fn dry_run(context: &Context, kind: Kind, files: Files<'_>) -> Outcome {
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

#[derive(Args)]
pub(crate) struct RuleBookSource {
    /// A TOML file, or the name of a shipped rule book
    #[arg(value_name = "FILE|NAME")]
    rulebook: PathBuf,
    /// Start the index on this date instead of the rule book's
    #[arg(long, value_name = "DATE")]
    pub(super) base_date: Option<Date>,
}

impl RuleBookSource {
    pub(super) fn input(&self) -> Result<Input, Failure> {
        let name = self.rulebook.to_string_lossy();
        match shipped(&name) {
            Ok(input) if !Path::new(&self.rulebook).is_file() => Ok(input),
            _ if self.rulebook.exists() => Ok(inputs(vec![self.rulebook.clone()])?.remove(0)),
            _ => Err(Failure::new(format_args!(
                "there is no file and no shipped rule book {}{}",
                quoted(&name),
                suggestion(&name)
            ))
            .hint(LIST)),
        }
    }
}

const LIST: &str = "`indexlog rulebooks` lists the shipped ones";

fn suggestion(name: &str) -> String {
    did_you_mean(name, indexlog_rulebooks::SHIPPED.map(|(name, _)| name))
}

pub(super) fn shipped_text(name: &str) -> Result<&'static str, Failure> {
    let unknown = || {
        Failure::new(format_args!("there is no shipped rule book {}{}", quoted(name), suggestion(name)))
            .hint(LIST)
    };
    indexlog_rulebooks::get(name).ok_or_else(unknown)
}

pub(super) fn shipped(name: &str) -> Result<Input, Failure> {
    Ok(Input::text(&format!("{name} (shipped)"), shipped_text(name)?))
}

#[derive(Args)]
pub(crate) struct Define {
    #[command(flatten)]
    source: RuleBookSource,
    /// Why the rules change; a new version of a published index needs it
    #[arg(long, value_name = "TEXT")]
    reason: Option<Text>,
}

impl Define {
    pub(crate) fn run(self, context: &Context) -> Outcome {
        let input = self.source.input()?;
        let done = context.execute(|known, today| {
            define(known, &input, self.source.base_date, self.reason.as_ref(), today)
        })?;
        let (index, effective) = (&done.outcome.index, done.outcome.effective);
        let position = done.position();
        let sentence = match (position, effective) {
            (Some(id), Some(date)) if done.outcome.waits => format!(
                "Proposed a version of {index} that applies from {date}. {}",
                super::proposals::next_step(id)
            ),
            (None, _) => format!("{index} has this rule book already, so nothing was recorded."),
            (Some(position), None) => format!("Defined {index}. The log is at position {position}."),
            (Some(position), Some(date)) => format!(
                "Recorded a version of {index} that applies from {date}. The log is at position {position}."
            ),
        };
        context.out.report(
            sentence,
            &Table::new(
                "index,effective,position,proposal",
                [row![index, effective, position, position.filter(|_| done.outcome.waits)]],
            ),
        )
    }
}
