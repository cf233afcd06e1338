//! The commands, and the options that all of them share.

use clap::{Args, Parser, Subcommand};
use indexlog_model::{Date, Id};
use indexlog_projections::KnownAt;

use crate::commands::{audit, backtest, catalogue, demo, holdings, market, record, reviews};
use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::output::Format;

/// Equity index administration on an append-only log.
///
/// Every input is an immutable event. Levels are rebuilt from those events, as they were known at any time.
#[derive(Parser)]
#[command(name = "indexlog", version, max_term_width = 110, after_help = "Start with: indexlog demo")]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
    #[command(flatten)]
    pub(crate) options: Options,
}

#[derive(Args)]
#[command(next_help_heading = "Global options")]
pub(crate) struct Options {
    /// The log; the first write creates it [default: indexlog.db]
    #[arg(long, global = true, env = "INDEXLOG_LOG", hide_env_values = true, value_name = "PATH")]
    pub(crate) log: Option<String>,
    /// Who is recorded as the author of a write [default: your user name]
    #[arg(long, global = true, env = "INDEXLOG_ACTOR", hide_env_values = true, value_name = "NAME")]
    pub(crate) actor: Option<Id>,
    /// Tables for people, CSV or JSON for programs
    #[arg(long, global = true, value_enum, default_value_t)]
    pub(crate) format: Format,
    /// Read the log as it stood at a position, at a time (RFC 3339), or at the end of a date in UTC
    #[arg(long, global = true, value_name = "POSITION|TIME")]
    pub(crate) known_at: Option<KnownAt>,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Build a sample administration on a synthetic market, in a new log
    Demo(demo::Demo),
    /// Record files of facts, whole or not at all
    Import(record::Import),
    /// Record a rule book, or a later version of one
    Define(record::Define),
    /// List the indices and their variants
    Indices(catalogue::Indices),
    /// Show an index's levels and divisors
    Levels(holdings::Levels),
    /// Show what an index holds on a date
    Composition(holdings::Composition),
    /// List the dates of an index's reviews
    Schedule(reviews::Schedule),
    /// Show why each candidate of a review is in or out
    Review(reviews::Review),
    /// Run a rule book on the log's data, and record nothing
    Backtest(backtest::Backtest),
    /// List the shipped rule books, or print one as a starting point
    Rulebooks(catalogue::RuleBooks),
    /// List the instruments
    Instruments(market::Instruments),
    /// Show an instrument's recorded closes, in its quote unit
    Prices(market::Prices),
    /// List the calendars, or show the holidays of one
    Calendars(market::Calendars),
    /// List the log's entries, or show what one says
    Log(audit::Log),
    /// Show the newest entry's position and hash
    Head(audit::Head),
    /// Check the whole log
    Verify(audit::Verify),
}

impl Command {
    pub(crate) fn run(self, context: &Context) -> Outcome {
        match self {
            Self::Demo(command) => command.run(context),
            Self::Import(command) => command.run(context),
            Self::Define(command) => command.run(context),
            Self::Indices(command) => command.run(context),
            Self::Levels(command) => command.run(context),
            Self::Composition(command) => command.run(context),
            Self::Schedule(command) => command.run(context),
            Self::Review(command) => command.run(context),
            Self::Backtest(command) => command.run(context),
            Self::Rulebooks(command) => command.run(context),
            Self::Instruments(command) => command.run(context),
            Self::Prices(command) => command.run(context),
            Self::Calendars(command) => command.run(context),
            Self::Log(command) => command.run(context),
            Self::Head(command) => command.run(context),
            Self::Verify(command) => command.run(context),
        }
    }
}

#[derive(Args, Clone, Copy)]
pub(crate) struct Span {
    /// The first date
    #[arg(long, value_name = "DATE")]
    pub(crate) from: Option<Date>,
    /// The last date
    #[arg(long, value_name = "DATE")]
    pub(crate) to: Option<Date>,
}

impl Span {
    pub(crate) fn dates(self) -> Result<(Date, Date), Failure> {
        match (self.from.unwrap_or(Date::FIRST), self.to.unwrap_or(Date::LAST)) {
            (from, to) if from > to => Err(Failure::usage(format!("--from {from} is after --to {to}"))),
            dates => Ok(dates),
        }
    }
}
