//! `define`, and where a rule book comes from.

use std::path::{Path, PathBuf};

use clap::Args;
use indexlog_admin::define;
use indexlog_import::Input;
use indexlog_model::{Date, Text, did_you_mean, quoted};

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
    #[command(flatten)]
    source: RuleBookSource,
    /// Why the rules change; a new version of a published index needs it
    #[arg(long, value_name = "TEXT")]
    reason: Option<Text>,
}

impl Define {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let input = self.source.input()?;
        let done = context.execute(|known, today| {
            define(known, &input, self.source.base_date, self.reason.as_ref(), today)
        })?;
        let (index, effective) = (&done.outcome.index, done.outcome.effective);
        let position = done.position();
        if self.reason.is_some() && !done.outcome.waits {
            context.out.warn("--reason is recorded only with a proposal, and this is none");
        }
        let sentence = match (position, effective) {
            (Some(id), Some(date)) if done.outcome.waits => format!(
                "Proposed a version of {index} that applies from {date}. {}",
                crate::commands::governance::proposals::next_step(id)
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
