//! `import` and `define`.

use std::path::{Path, PathBuf};

use clap::Args;
use indexlog_admin::{IMPORT_KINDS, Imported, define, import};
use indexlog_import::{Files, Input};
use indexlog_model::event::Kind;
use indexlog_model::{Date, Id, Text, counted, did_you_mean, quoted};

use super::one_of;
use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::table::{Table, row};

const COLUMNS: &str = "\
Columns of each kind (those in brackets may be missing or empty):
  instruments  id,currency [name,isin,country,tax_country,exchange,issuer,type,date]
  prices       date,id,close [volume,currency]
  fx           date,base,quote,rate [source]
  actions      ex_date,id,type [amount,currency,new,old,price,other_id,basis,tax_rate]
  attributes   date,id, then one column for each attribute
  decisions    date,index,type,id,reason [other_id,value]
  disruptions  date,reason, and exchange or id
  calendars    calendar,date,status [through,week,country,reason]
  tax-rates    date,country,rate [index]
  ticks        time,id,price; from standard input they are a stream

Facts that the log has already are passed over. If any row is at fault, nothing is recorded.";

#[derive(Args)]
#[command(after_help = COLUMNS)]
pub(crate) struct Import {
    /// What the files hold
    #[arg(value_parser = one_of::<Kind>(IMPORT_KINDS.map(Kind::as_str)))]
    kind: Kind,
    /// CSV files with a header; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The instrument of a file that has no column id
    #[arg(long)]
    id: Option<Id>,
    /// For a stream of ticks: how long rows are gathered into one command
    #[arg(long, value_name = "SECONDS", default_value_t = 1, value_parser = clap::value_parser!(u64).range(0..=3600))]
    every: u64,
}

impl Import {
    pub(crate) fn run(self, context: &Context) -> Outcome {
        if self.kind == Kind::Ticks && self.files == [Path::new("-")] {
            return super::intraday::stream(context, std::time::Duration::from_secs(self.every));
        }
        let inputs = inputs(self.files)?;
        let done = context.execute(|known, today| {
            let bar = context.out.progress("Reading", Some(inputs.iter().map(Input::size).sum()));
            import(
                known,
                self.kind,
                Files { inputs: &inputs, id: self.id.as_ref(), progress: &|bytes| bar.inc(bytes) },
                today,
            )
        })?;
        let Imported { rows, added, unchanged } = done.outcome;
        let position = done.position();
        let (kind, read) = (self.kind, counted(rows as usize, "row"));
        let sentence = match position {
            Some(position) if unchanged == 0 => {
                format!("Recorded {read} of {kind}. The log is at position {position}.")
            }
            Some(position) => format!(
                "Recorded {read} of {kind}: {added} new, {unchanged} known already. The log is at position {position}."
            ),
            None => format!("Nothing is new in {read} of {kind}, so nothing was recorded."),
        };
        context.out.report(
            sentence,
            &Table::new(
                "kind,rows,added,unchanged,position",
                [row![kind.as_str(), rows, added, unchanged, position]],
            ),
        )
    }
}

/// A command may have to read its files twice, which a pipe cannot give.
pub(super) fn inputs(paths: Vec<PathBuf>) -> Result<Vec<Input>, Failure> {
    const MAX_PIPED: usize = 1 << 30;
    let input = |path: PathBuf| {
        let is_pipe = path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir());
        let file = Input::File(path);
        match is_pipe.then(|| file.read_all(MAX_PIPED)) {
            None => Ok(file),
            Some(Ok(bytes)) => Ok(Input::Memory { name: file.name(), bytes: bytes.into() }),
            Some(Err(error)) => Err(Failure::new(format_args!("{} cannot be read: {error}", file.name()))),
        }
    };
    paths.into_iter().map(input).collect()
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
