//! `status`, `announce` and `publish`.

use clap::Args;
use indexlog_admin::{Acceptance, Progress, announce, announce_all, now, publish};
use indexlog_model::event::Check;
use indexlog_model::{Date, Invalid, Text};
use indexlog_projections::governance::{clock_items, status};

use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::table::{Table, row};

#[derive(Args)]
pub(crate) struct Status {
    /// The day to take as today [default: today in UTC]
    #[arg(long)]
    date: Option<Date>,
}

impl Status {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let (known, today) = (context.known()?, self.date.unwrap_or(now().date()));
        let items =
            [clock_items(&known, now())?, context.out.calculating(|| status(&known, today))?].concat();
        let rows =
            items.iter().map(|item| row![item.urgency.as_str(), item.date, item.index.as_ref(), &*item.text]);
        let table = Table::new("state,date,index,text", rows);
        match table.is_empty() {
            true => {
                context.out.report(format_args!("Nothing is missing, waiting or due on {today}."), &table)
            }
            false => context.out.table(&table),
        }
    }
}

#[derive(Args)]
#[command(
    after_help = "It records the selection once that day has closed, and the weights once theirs has. Run it after each."
)]
pub(crate) struct Announce {
    /// The index's id
    #[arg(required_unless_present = "all")]
    index: Option<String>,
    /// Announce every index that has a review between its selection and its rebalance
    #[arg(long, conflicts_with_all = ["index", "date"])]
    all: bool,
    /// The review's selection day [default: the review that waits for its rebalance]
    #[arg(long)]
    date: Option<Date>,
    #[command(flatten)]
    findings: Findings,
}

impl Announce {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let accept = self.findings.into();
        let done = context.decide(|known, now| match &self.index {
            Some(index) => announce(known, index, self.date, &accept, now),
            None => announce_all(known, &accept, now),
        })?;
        let rows = done.outcome.iter().map(|result| {
            row![
                &result.index,
                result.stage.as_str(),
                result.date,
                result.rebalance,
                result.members.len(),
                done.position()
            ]
        });
        let table = Table::new("index,stage,date,rebalance,members,position", rows);
        match table.is_empty() {
            true if self.all => {
                context.out.report("No review is due to be announced, so nothing was recorded.", &table)
            }
            true => context.out.report("That is announced already, so nothing was recorded.", &table),
            false => context.out.table(&table),
        }
    }
}

#[derive(Args)]
pub(crate) struct Publish {
    /// The indices' ids
    #[arg(value_name = "INDEX", required_unless_present = "all")]
    indices: Vec<String>,
    /// Publish every index
    #[arg(long, conflicts_with = "indices")]
    all: bool,
    /// The last date [default: the newest close]
    #[arg(long, value_name = "DATE")]
    through: Option<Date>,
    #[command(flatten)]
    findings: Findings,
    /// Publish the indices that nothing blocks, and fail for the others
    #[arg(long)]
    skip_blocked: bool,
}

#[derive(Args)]
struct Findings {
    /// Let findings through: CHECK:SUBJECT as the refusal shows it, a whole CHECK, or all
    #[arg(long, value_name = "FINDING", requires = "reason", value_parser = finding)]
    accept: Vec<String>,
    /// Why they are accepted; it is recorded with them
    #[arg(long, value_name = "TEXT", requires = "accept")]
    reason: Option<Text>,
}

impl From<Findings> for Acceptance {
    fn from(Findings { accept, reason }: Findings) -> Self {
        Self(reason.map(|reason| (accept, reason)))
    }
}

pub(crate) fn finding(text: &str) -> Result<String, Invalid> {
    match text.split_once(':') {
        _ if text == "all" => Ok(text.into()),
        Some((check, subject)) => Ok(format!("{}:{subject}", check.parse::<Check>()?)),
        None => Ok(text.parse::<Check>()?.to_string()),
    }
}

impl Publish {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let accept = self.findings.into();
        let request = indexlog_admin::Publish {
            indices: self.indices,
            through: self.through,
            accept,
            skip_blocked: self.skip_blocked,
        };
        let releases = context.decide(|known, now| publish(known, &request, now))?.outcome;
        let mut proposal = None;
        let rows = releases.iter().map(|release| {
            let (state, waiting) = match release.progress {
                Progress::Published => ("published", None),
                Progress::Waiting(id) => ("waiting", Some(id)),
                Progress::UpToDate => ("up-to-date", None),
                Progress::Blocked => ("blocked", None),
            };
            proposal = proposal.or(waiting);
            let (from, through) = release.dates.unzip();
            let last = release
                .last
                .iter()
                .map(|level| format!("{} {}", level.variant, level.level))
                .reduce(|a, b| a + ", " + &b);
            row![&release.index, state, from, through, release.levels, waiting, last]
        });
        context.out.table(&Table::new("index,state,from,through,levels,proposal,last", rows))?;
        proposal.map_or(Ok(()), |id| {
            context.out.say(format_args!("\n{}", crate::commands::governance::proposals::next_step(id)))
        })?;
        let blocked: Vec<&str> = releases
            .iter()
            .filter(|release| release.progress == Progress::Blocked)
            .map(|release| &*release.index)
            .collect();
        if blocked.is_empty() {
            Ok(())
        } else {
            Err(Failure::new(format_args!("not published: {}", blocked.join(", "))))
        }
    }
}
