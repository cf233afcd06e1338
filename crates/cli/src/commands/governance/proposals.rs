//! `proposals`, `approve` and `reject`.

use clap::{Args, ValueEnum};
use indexlog_admin::correction::assess;
use indexlog_admin::{Acceptance, Approval, approve_accepting, reject, spans};
use indexlog_model::event::{Kind, Position};
use indexlog_model::rulebook::Outcome as Resolution;
use indexlog_model::{Id, Invalid, Text};
use indexlog_projections::Known;
use indexlog_projections::audit::statements_of;
use indexlog_projections::governance::{Proposal, amendments};

use crate::commands::publication::corrections;
use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::table::{Cell, Table, row};

pub(crate) fn next_step(id: Position) -> String {
    format!("Proposal {id} waits for a second person: indexlog approve {id}")
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// The facts that it adds, replaces or withdraws
    Facts,
    /// The levels that it publishes, or that a restatement changes
    Levels,
    /// For a correction: the step that the next level takes under each outcome
    Steps,
}

#[derive(Args)]
pub(crate) struct Proposals {
    /// Show what this one changes: as things stand if it is waiting, or else as they stood
    id: Option<u64>,
    /// List only those that are waiting
    #[arg(long, conflicts_with = "id")]
    waiting: bool,
    /// Show one part [default: all as a table, the proposal's row as CSV or JSON]
    #[arg(long, value_enum, requires = "id")]
    part: Option<Part>,
}

pub(crate) fn list<'a>(known: &Known, proposals: impl Iterator<Item = &'a Proposal>) -> Table {
    let header = |entry| known.entry(entry).map(|entry| &entry.header);
    let rows = proposals.map(|proposal| {
        let (own, (decided, comment)) = (header(proposal.id), proposal.state.decision().unzip());
        let outcomes = proposal.impacts.iter().filter_map(|impact| {
            Some(format!("{} {}", impact.index, proposal.resolution(&impact.index)?.outcome))
        });
        row![
            proposal.id,
            proposal.subject.as_str(),
            proposal.error.map(|error| error.as_str()),
            proposal.state.as_str(),
            own.map(|header| &header.actor),
            own.map(|header| header.time),
            decided,
            decided.and_then(header).map(|header| &header.actor),
            outcomes.reduce(|a, b| a + ", " + &b),
            &*proposal.reason,
            comment.flatten()
        ]
    });
    Table::new(
        "proposal,subject,kind,state,proposer,time,decided_in,decided_by,outcomes,reason,comment",
        rows,
    )
}

impl Proposals {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let (known, out) = (context.known()?, &context.out);
        let all = known.proposals()?;
        let Some(proposal) = self.id.map(|id| all.get(Position(id))).transpose()? else {
            return out.table(&if self.waiting {
                list(&known, all.waiting())
            } else {
                list(&known, all.all())
            });
        };
        if self.part.is_none() {
            out.table(&list(&known, std::iter::once(proposal)))?;
            if !out.is_for_people() {
                return Ok(());
            }
        }
        let (before, body) = (proposal.knowledge_before(&known)?, known.body(proposal.id)?);
        if let Some(error) = proposal.error {
            let assessment = out.calculating(|| assess(&before, error, &body))?;
            return match self.part {
                None => {
                    corrections::show(context, proposal.id, &assessment, None)?;
                    out.section("Notable inputs", &said(&known, proposal.id, Kind::Notable, "input")?)
                }
                Some(Part::Steps) => out.table(&corrections::next_levels(&assessment, usize::MAX)),
                Some(Part::Facts) => out.table(&corrections::facts(&assessment.amendments)),
                Some(Part::Levels) => out.table(&corrections::levels(&assessment, usize::MAX)),
            };
        }
        let spans = spans(&body)?;
        let levels = spans.iter().flat_map(|span| {
            span.levels.iter().map(|row| {
                row![&span.index, row.date, row.variant.as_str(), Cell::Empty, row.level, Cell::Empty]
            })
        });
        let (facts, levels) = (
            corrections::facts(&amendments(&before, &body)?),
            Table::new("index,date,variant,before,after,bp", levels),
        );
        match self.part {
            Some(Part::Facts) => out.table(&facts),
            Some(Part::Levels) => out.table(&levels),
            Some(Part::Steps) => Err(Failure::new(format_args!(
                "proposal {} is no correction, so it has no steps",
                proposal.id
            ))),
            None => {
                out.section("Facts", &facts)?;
                out.section(
                    "Findings that were accepted",
                    &said(&known, proposal.id, Kind::Accepted, "finding")?,
                )?;
                out.section("Notable inputs", &said(&known, proposal.id, Kind::Notable, "input")?)?;
                out.section("Levels", &levels)
            }
        }
    }
}

/// What a proposal's entries of one kind say, in a column with this title.
fn said(known: &Known, proposal: Position, kind: Kind, title: &'static str) -> Result<Table, Failure> {
    let entries =
        known.command(proposal).iter().map(|entry| &**entry).filter(|entry| entry.header.kind == kind);
    Ok(Table::new(title, statements_of(known, entries)?.into_iter().map(|(_, text)| row![text])))
}

#[derive(Args)]
pub(crate) struct Approve {
    /// The proposal's number
    id: u64,
    /// For a correction: restate, forward or link; or INDEX=OUTCOME for one index [default: as each policy recommends]
    #[arg(long, value_parser = outcome)]
    outcome: Vec<(Option<Id>, Resolution)>,
    /// Let a restatement's new findings through: CHECK:SUBJECT as the refusal shows it, a whole CHECK, or all
    #[arg(long, value_name = "FINDING", requires = "reason", value_parser = crate::commands::publication::publish::finding)]
    accept: Vec<String>,
    /// Why; it is needed to accept a finding, to shorten a notice, or for an outcome that the policy does not recommend
    #[arg(long, value_name = "TEXT")]
    reason: Option<Text>,
}

fn outcome(text: &str) -> Result<(Option<Id>, Resolution), Invalid> {
    let (index, word) = text.rsplit_once('=').map_or((None, text), |(index, word)| (Some(index), word));
    let outcome =
        word.parse().ok().filter(|outcome| !matches!(outcome, Resolution::Escalate | Resolution::Withdraw));
    Ok((
        index.map(str::parse).transpose()?,
        outcome.ok_or_else(|| Invalid::not(word, "restate, forward or link"))?,
    ))
}

impl Approve {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let accept = Acceptance(
            self.reason.clone().filter(|_| !self.accept.is_empty()).map(|reason| (self.accept, reason)),
        );
        let request = Approval { proposal: Position(self.id), outcomes: self.outcome, reason: self.reason };
        let done = context.decide(|known, now| approve_accepting(known, &request, &accept, now.date()))?;
        let ((subject, resolutions), position) = (&done.outcome, done.position().unwrap_or_default());
        let mut rows: Vec<_> = resolutions
            .iter()
            .map(|each| {
                row![self.id, &each.index, each.outcome.as_str(), each.first_date, each.last_date, position]
            })
            .collect();
        context.out.say(format_args!(
            "Approved proposal {} ({subject}). The log is at position {position}.",
            self.id
        ))?;
        if rows.is_empty() && context.out.is_for_people() {
            return Ok(());
        }
        rows.extend(
            rows.is_empty()
                .then(|| row![self.id, Cell::Empty, Cell::Empty, Cell::Empty, Cell::Empty, position]),
        );
        context.out.table(&Table::new("proposal,index,outcome,first_date,last_date,position", rows))
    }
}

#[derive(Args)]
pub(crate) struct Reject {
    /// The proposal's number
    id: u64,
    /// Why
    #[arg(long, value_name = "TEXT")]
    reason: Text,
}

impl Reject {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let done = context.execute(|known, _| reject(known, Position(self.id), &self.reason))?;
        let position = done.position().unwrap_or_default();
        let sentence =
            format!("Rejected proposal {} ({}). The log is at position {position}.", self.id, done.outcome);
        context.out.report(sentence, &Table::new("proposal,position", [row![self.id, position]]))
    }
}
