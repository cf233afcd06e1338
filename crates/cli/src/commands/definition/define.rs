//! `define`, and where a rule book comes from.

use std::path::{Path, PathBuf};

use clap::Args;
use indexlog_admin::{Defined, define_many};
use indexlog_import::Input;
use indexlog_model::event::Position;
use indexlog_model::{Date, Text, counted, did_you_mean, quoted};

use crate::commands::governance::proposals::next_step;
use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::reading::inputs;
use crate::table::{Table, row};

#[derive(Args)]
pub(crate) struct RuleBookSource {
    /// A TOML file, or the name of a shipped rule book
    #[arg(value_name = "FILE|NAME")]
    rulebook: PathBuf,
    /// Start the index on this date instead of the rule book's
    #[arg(long, value_name = "DATE")]
    pub(crate) base_date: Option<Date>,
}

impl RuleBookSource {
    pub(crate) fn input(&self) -> Result<Input, Failure> {
        file_or_shipped(&self.rulebook)
    }
}

fn file_or_shipped(path: &Path) -> Result<Input, Failure> {
    let name = path.to_string_lossy();
    match shipped(&name) {
        Ok(input) if !path.is_file() => Ok(input),
        _ if path.exists() => Ok(inputs(vec![path.into()])?.remove(0)),
        _ => Err(Failure::new(format_args!(
            "there is no file and no shipped rule book {}{}",
            quoted(&name),
            suggestion(&name)
        ))
        .hint(LIST)),
    }
}

const LIST: &str = "`indexlog rulebooks` lists the shipped ones";

fn suggestion(name: &str) -> String {
    did_you_mean(name, indexlog_rulebooks::all().map(|(name, _)| name))
}

pub(crate) fn shipped_text(name: &str) -> Result<&'static str, Failure> {
    let unknown = || {
        Failure::new(format_args!("there is no shipped rule book {}{}", quoted(name), suggestion(name)))
            .hint(LIST)
    };
    indexlog_rulebooks::get(name).ok_or_else(unknown)
}

pub(crate) fn shipped(name: &str) -> Result<Input, Failure> {
    Ok(Input::text(&format!("{name} (shipped)"), shipped_text(name)?))
}

#[derive(Args)]
pub(crate) struct Define {
    /// TOML files, or names of shipped rule books, in any order; all are recorded, or none
    #[arg(value_name = "FILE|NAME", required = true)]
    rulebook: Vec<PathBuf>,
    /// Start the index on this date instead of the rule book's
    #[arg(long, value_name = "DATE")]
    base_date: Option<Date>,
    /// Why the rules change; a new version of a published index needs it
    #[arg(long, value_name = "TEXT")]
    reason: Option<Text>,
}

fn sentence(Defined { index, effective, waits }: &Defined, position: Option<Position>) -> String {
    match (position, effective) {
        (Some(id), Some(date)) if *waits => {
            format!("Proposed a version of {index} that applies from {date}. {}", next_step(id))
        }
        (None, _) => format!("{index} has this rule book already, so nothing was recorded."),
        (Some(position), None) => format!("Defined {index}. The log is at position {position}."),
        (Some(position), Some(date)) => {
            format!(
                "Recorded a version of {index} that applies from {date}. The log is at position {position}."
            )
        }
    }
}

/// A count of the new indices, and a sentence for each later version.
fn summary(outcomes: &[(Defined, Option<Position>)]) -> String {
    let (recorded, had): (Vec<_>, Vec<_>) = outcomes.iter().partition(|(_, position)| position.is_some());
    let (new, mut later): (Vec<_>, Vec<_>) =
        recorded.into_iter().partition(|(own, _)| own.effective.is_none());
    later.sort_by_key(|(_, position)| *position);
    let mut lines = Vec::new();
    if let Some((_, Some(position))) = new.first() {
        lines.push(format!("Defined {}. The log is at position {position}.", counted(new.len(), "index")));
    }
    lines.extend(later.into_iter().map(|(own, position)| sentence(own, *position)));
    lines.extend(
        (!had.is_empty()).then(|| format!("The log had {} already.", counted(had.len(), "rule book"))),
    );
    lines.join("\n")
}

impl Define {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let inputs = self.rulebook.iter().map(|path| file_or_shipped(path)).collect::<Result<Vec<_>, _>>()?;
        let outcomes = context
            .execute(|known, today| define_many(known, &inputs, self.base_date, self.reason.as_ref(), today))?
            .outcome;
        if self.reason.is_some() && !outcomes.iter().any(|(own, _)| own.waits) {
            context.out.warn("--reason is recorded only with a proposal, and this is none");
        }
        let text =
            if let [(own, position)] = &outcomes[..] { sentence(own, *position) } else { summary(&outcomes) };
        let rows = outcomes.iter().map(|(own, position)| {
            row![&own.index, own.effective, *position, position.filter(|_| own.waits)]
        });
        context.out.report(text, &Table::new("index,effective,position,proposal", rows))
    }
}
