//! The commands, and the options that all of them share.

use clap::{Args, Parser, Subcommand};
use indexlog_model::{Date, Id};
use indexlog_projections::KnownAt;

use crate::commands::audit::{explain, history, pack, verify};
use crate::commands::definition::{catalogue, define};
use crate::commands::governance::{operators, proposals, records};
use crate::commands::market::{import, lookup};
use crate::commands::publication::{corrections, publish};
use crate::commands::reports::{backtest, clients, contributions, holdings, intraday, reconcile, reviews};
use crate::commands::setup::{completions, demo, serve};
use crate::commands::state::transfer;
use crate::context::Context;
use crate::failure::{CommandResult, Failure};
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
    /// The log: a file, or a postgres://, esdb:// or kurrentdb:// URL; the first write creates it [default: indexlog.db]
    #[arg(long, global = true, env = "INDEXLOG_LOG", hide_env_values = true, value_name = "FILE|URL")]
    pub(crate) log: Option<String>,
    /// Who is recorded as the author of a write [default: the owner of --key, or your user name]
    #[arg(long, global = true, env = "INDEXLOG_ACTOR", hide_env_values = true, value_name = "NAME")]
    pub(crate) actor: Option<Id>,
    /// The file with your signing key, once the log has operators
    #[arg(long, global = true, env = "INDEXLOG_KEY", hide_env_values = true, value_name = "FILE")]
    pub(crate) key: Option<std::path::PathBuf>,
    /// The file of disposable snapshots, or off to do without them and the header index [default: beside the log, or for a server in ~/.cache/indexlog]
    #[arg(long, global = true, env = "INDEXLOG_SNAPSHOTS", hide_env_values = true, value_name = "FILE|off")]
    pub(crate) snapshots: Option<String>,
    /// Tables for people, CSV or JSON for programs
    #[arg(long, global = true, value_enum, default_value_t)]
    pub(crate) format: Format,
    /// Read the log as it stood at a position, at a time (RFC 3339), or at the end of a date in UTC
    #[arg(long, global = true, value_name = "POSITION|TIME")]
    pub(crate) known_at: Option<KnownAt>,
}

/// Lists each command once, with its help and the type that runs it.
macro_rules! commands {
    ($($(#[$help:meta])+ $name:ident($command:ty),)+) => {
        #[derive(Subcommand)]
        pub(crate) enum Command {
            $($(#[$help])+ $name($command),)+
        }

        impl Command {
            pub(crate) fn run(self, context: &Context) -> CommandResult {
                match self {
                    $(Self::$name(command) => command.run(context),)+
                }
            }
        }
    };
}

commands! {
    /// Build a sample administration on a synthetic market, in a new log
    Demo(demo::Demo),
    /// Record files of facts, whole or not at all
    Import(import::Import),
    /// Record rule books, or later versions of them
    Define(define::Define),
    /// Show what is missing, waiting, overdue or coming up
    Status(publish::Status),
    /// Fix the result of a review before its rebalance
    Announce(publish::Announce),
    /// Check the inputs, and record official levels
    Publish(publish::Publish),
    /// Propose, approve or reject a correction
    #[command(subcommand)]
    Correction(corrections::Correction),
    /// List corrections and other proposals, or show what one changes
    Proposals(proposals::Proposals),
    /// Put another person's proposal in force
    Approve(proposals::Approve),
    /// Turn a proposal down
    Reject(proposals::Reject),
    /// Propose the end of an index
    Terminate(records::Terminate),
    /// Keep a complaint, a consultation or another matter, with its documents
    Record(records::Record),
    /// List those matters, or write out the documents of one
    Records(records::Records),
    /// List, register or revoke the people who may write
    Operators(operators::Operators),
    /// Make a signing key
    Keygen(operators::Keygen),
    /// Serve the GraphQL API and the web console
    Serve(serve::Serve),
    /// List the indices and their variants
    Indices(catalogue::Indices),
    /// Show an index's levels and divisors
    Levels(holdings::Levels),
    /// Show the indicative level at an instant of the day
    Intraday(intraday::Intraday),
    /// Show what an index holds on a date
    Composition(holdings::Composition),
    /// Show each member's part of a move, split into price, FX and dividend
    Contributions(contributions::Contributions),
    /// List the dates of an index's reviews
    Schedule(reviews::Schedule),
    /// Show why each candidate of a review is in or out
    Review(reviews::Review),
    /// List the corporate actions that lie ahead of an index
    Actions(clients::Actions),
    /// List the notices to clients
    Notices(clients::Notices),
    /// Show an index's ESG disclosure
    Esg(clients::Esg),
    /// Write the files of one published day for clients
    ClientFiles(clients::ClientFiles),
    /// Run a rule book on the log's data, and record nothing
    Backtest(backtest::Backtest),
    /// Compare someone else's levels, constituents or closes with the log, and record nothing
    Reconcile(reconcile::Reconcile),
    /// List the shipped rule books, or print one as a starting point
    Rulebooks(catalogue::RuleBooks),
    /// List the instruments
    Instruments(lookup::Instruments),
    /// Show an instrument's recorded closes, in its quote unit
    Prices(lookup::Prices),
    /// List the calendars, or show the holidays of one
    Calendars(lookup::Calendars),
    /// Derive one level, with the source of every number
    Explain(explain::Explain),
    /// Show everything that has happened to one published level
    History(history::History),
    /// Show what has changed since an earlier point of knowledge, and why
    Diff(history::Diff),
    /// List the log's entries, or show what one says
    Log(verify::Log),
    /// Show the newest entry's position and hash
    Head(verify::Head),
    /// Check that every command kept the rules, and replay what was published
    Verify(verify::Verify),
    /// Propose to let a breach or a difference stand that verify has found
    Acknowledge(verify::Acknowledge),
    /// Write a report on an index and period, with the data to replay it
    AuditPack(pack::AuditPack),
    /// Write the whole log as JSON Lines
    Export(transfer::Export),
    /// Copy the log into a new file, while others go on writing
    Backup(transfer::Backup),
    /// Fill a new log from a backup, an export or another log, with the same hashes
    Restore(transfer::Restore),
    /// Print a shell's script for completing commands and flags
    Completions(completions::Completions),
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
