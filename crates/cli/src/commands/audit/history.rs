//! `history` and `diff`.

use std::collections::BTreeSet;

use clap::Args;
use indexlog_model::event::Position;
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Id};
use indexlog_projections::audit::{command_summary, diff, history};
use indexlog_projections::{Error, Known, KnownAt};
use rayon::prelude::*;

use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::table::{Table, row};

#[derive(Args)]
pub(crate) struct History {
    /// The index's id
    index: String,
    /// The level's date
    #[arg(long)]
    date: Date,
    /// PR, GTR, NTR or AR [default: all that the index has]
    #[arg(long)]
    variant: Option<Variant>,
}

impl History {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let known = context.known()?;
        let steps = history(&known, known.index(&self.index)?, self.date, self.variant)?;
        if steps.is_empty() {
            return Err(Failure::new(format_args!(
                "no level of {} has been published for {}",
                self.index, self.date
            )));
        }
        let rows = steps.iter().map(|step| {
            let header = known.entry(step.entry).map(|entry| &entry.header);
            let outcome = step
                .proposal
                .and_then(|proposal| proposal.resolution(&self.index))
                .map(|resolution| resolution.outcome.as_str());
            row![
                step.entry,
                header.map(|header| header.time),
                header.map(|header| &header.actor),
                step.variant.as_str(),
                step.event,
                step.level.map(|level| level.level),
                step.level.and_then(|level| level.divisor),
                step.superseded,
                step.basis,
                &*step.engine,
                step.proposal.map(|proposal| proposal.id),
                outcome,
                step.proposal.map(|proposal| &*proposal.reason)
            ]
        });
        context.out.table(&Table::new(
            "entry,time,actor,variant,event,level,divisor,superseded,basis,engine,proposal,outcome,reason",
            rows,
        ))?;
        context.assure(&known)
    }
}

#[derive(Args)]
#[command(
    after_help = "The later point is the end of the log, or --known-at. Days that the earlier point had no closes for are new, and not listed."
)]
pub(crate) struct Diff {
    /// The index's id [default: every index that both points know]
    index: Option<Id>,
    /// The earlier point of knowledge
    #[arg(long, value_name = "POSITION|TIME")]
    since: KnownAt,
    /// The day whose members and weights are compared [default: the newest close of the earlier point]
    #[arg(long)]
    date: Option<Date>,
}

impl Diff {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let (later, out) = (context.known()?, &context.out);
        let earlier = later.at(self.since)?;
        let ids: Vec<&Id> = match &self.index {
            Some(id) => vec![later.index(id)?.id()],
            None => earlier
                .indices()?
                .ids()
                .filter(|id| later.indices().is_ok_and(|all| all.get(id).is_ok()))
                .collect(),
        };
        let each: Vec<_> =
            out.calculating(|| ids.par_iter().map(|id| diff(&earlier, &later, id, self.date)).collect());
        let (mut rows, mut causes) = (Vec::new(), BTreeSet::new());
        for (id, found) in ids.into_iter().zip(each) {
            let found = found?;
            out.warn_all(&found.gaps);
            for shift in found.shifts {
                let entries = shift.causes.iter().map(Position::to_string).reduce(|a, b| a + " " + &b);
                rows.push(row![
                    id,
                    shift.what(),
                    shift.date,
                    &*shift.subject,
                    shift.before,
                    shift.after,
                    entries
                ]);
                causes.extend(shift.causes);
            }
        }
        let table = Table::new("index,what,date,subject,before,after,entries", rows);
        match table.is_empty() {
            true => out.report(
                format_args!(
                    "No level, member or weight differs between positions {} and {}.",
                    earlier.position(),
                    later.position()
                ),
                &table,
            )?,
            false => out.table(&table)?,
        }
        out.section("Caused by", &commands(&later, causes)?)?;
        context.assure(&later)
    }
}

/// Entries in a line each. An approval is told by what it approved.
pub(crate) fn commands(known: &Known, positions: impl IntoIterator<Item = Position>) -> Result<Table, Error> {
    let mut rows = Vec::new();
    for entry in positions.into_iter().filter_map(|position| known.entry(position)) {
        let (header, text) = (&entry.header, command_summary(known, entry)?);
        rows.push(row![header.position, header.time, &header.actor, header.kind.as_str(), text]);
    }
    Ok(Table::new("entry,time,actor,kind,summary", rows))
}
