//! `schedule` and `review`.

use clap::{Args, ValueEnum};
use indexlog_model::{Date, Id, counted, significant};
use indexlog_projections::{self as projections, ReviewDates};

use crate::arguments::Span;
use crate::commands::percent;
use crate::context::Context;
use crate::failure::CommandResult;
use crate::table::{Cell, Table, row};

#[derive(Args)]
#[command(after_help = "Without --to, the list ends a year after the newest close, or after --from.")]
pub(crate) struct Schedule {
    /// The index's id
    index: String,
    #[command(flatten)]
    span: Span,
}

impl Schedule {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let (from, _) = self.span.dates()?;
        let known = context.known()?;
        let index = known.index(&self.index)?;
        let reviews = context.out.calculating(|| projections::schedule(&known, index, from, self.span.to))?;
        let rows = reviews.iter().map(|dates| row![dates.selection, dates.weighting, dates.rebalance]);
        context.out.table(&Table::new("selection,weighting,rebalance", rows))
    }
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// Every candidate, and why it is in or out
    Verdicts,
    /// How many stocks were left after each rule
    Funnel,
    /// The additions and deletions, and the turnover
    Changes,
    /// Each stock's weight before and after each step of the weighting
    Steps,
    /// Each target with its bounds and the value reached
    Targets,
    /// The stocks that can fill a vacancy, best first
    Reserves,
    /// The share that the selection covers in each group
    Coverage,
}

#[derive(Args)]
pub(crate) struct Review {
    /// The index's id
    index: String,
    /// The selection day, the base date, the date of a list, or a day on which a daily trigger was tested
    #[arg(long)]
    date: Date,
    /// Show one part [default: all as a table, the verdicts as CSV or JSON]
    #[arg(long, value_enum)]
    part: Option<Part>,
    /// Show this candidate's verdict alone
    #[arg(long, conflicts_with = "part")]
    id: Option<Id>,
}

impl Review {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let (known, out) = (context.known()?, &context.out);
        let index = known.index(&self.index)?;
        let mut review = out.calculating(|| projections::review(&known, index, self.date))?;
        if let Some(why) = &review.lapsed {
            let values =
                review.condition.as_ref().map(|(_, values)| format!(" ({values})")).unwrap_or_default();
            let text = format!("the {}review of {} does nothing: {why}{values}", kind(&review), self.date);
            if out.is_for_people() {
                return out.say(text);
            }
            out.warn(text);
        } else if review.weighted_on < review.dates.weighting && review.changes.list.is_none() {
            out.warn(format_args!(
                "these weights are indicative, as of {}: the review sets them on {}",
                review.weighted_on, review.dates.weighting
            ));
        }
        out.warn_all(&review.differences);
        if let Some(name) = &self.id {
            let id = known.instruments().find(name)?.id();
            review.verdicts.retain(|verdict| verdict.id == *id);
            if review.verdicts.is_empty() {
                out.warn(format_args!(
                    "{id} was no candidate: it is not in the basket or the parent, had no close yet, or had ended"
                ));
            }
        }
        match self.part {
            Some(Part::Funnel) => out.table(&funnel(&review)),
            Some(Part::Changes) => out.table(&changes(&review)),
            Some(Part::Steps) => out.table(&steps(&review)),
            Some(Part::Targets) => out.table(&targets(&review)),
            Some(Part::Reserves) => out.table(&reserves(&review)),
            Some(Part::Coverage) => out.table(&coverage(&review)),
            None if out.is_for_people() && self.id.is_none() => {
                out.table(&verdicts(&review))?;
                let parts = [
                    (review.funnel.is_empty(), funnel(&review)),
                    (review.covered.is_empty(), coverage(&review)),
                    (review.reserves.is_empty(), reserves(&review)),
                    (review.weighting.targets.is_empty(), targets(&review)),
                ];
                for (_, table) in parts.iter().filter(|(is_empty, _)| !is_empty) {
                    out.say("")?;
                    out.table(table)?;
                }
                out.say(summary(&review))
            }
            None | Some(Part::Verdicts) => out.table(&verdicts(&review)),
        }
    }
}

fn verdicts(review: &projections::Review) -> Table {
    let rows = review.verdicts.iter().map(|verdict| {
        row![
            &*verdict.id,
            verdict.selected,
            verdict.rank,
            verdict.weight.map(Cell::weight),
            verdict.member,
            &*verdict.reason
        ]
    });
    Table::new("id,selected,rank,weight,member,reason", rows)
}

fn funnel(review: &projections::Review) -> Table {
    let before = std::iter::once(None).chain(review.funnel.iter().map(|stage| Some(stage.left)));
    let rows = review.funnel.iter().zip(before).map(|(stage, before)| {
        row![&*stage.name, before.and_then(|before| before.checked_sub(stage.left)), stage.left]
    });
    Table::new("rule,out,left", rows)
}

fn changes(review: &projections::Review) -> Table {
    let changes = &review.changes;
    let each = |change, ids: &[Id]| ids.iter().map(|id| row![change, &**id, Cell::Empty]).collect::<Vec<_>>();
    let turnover = row!["turnover", Cell::Empty, Cell::weight(changes.turnover)];
    Table::new(
        "change,id,value",
        [each("addition", &changes.added), each("deletion", &changes.deleted), vec![turnover]].concat(),
    )
}

/// A step that did not run has one row, without a stock.
fn steps(review: &projections::Review) -> Table {
    let mut rows = Vec::new();
    for step in &review.weighting.steps {
        let (round, number, reason) = (step.round, step.step, &*step.reason);
        rows.extend(
            (!step.ran).then(|| row![round, number, false, Cell::Empty, Cell::Empty, Cell::Empty, reason]),
        );
        rows.extend(step.weights.iter().map(|(id, before, after)| {
            row![round, number, true, &**id, Cell::weight(*before), Cell::weight(*after), reason]
        }));
    }
    Table::new("round,step,ran,id,before,after,reason", rows)
}

fn targets(review: &projections::Review) -> Table {
    let shown = |value| significant(value, 10).normalize();
    let rows = review.weighting.targets.iter().map(|own| {
        row![
            &*own.average,
            own.at_least.map(shown),
            own.at_most.map(shown),
            shown(own.before),
            shown(own.reached)
        ]
    });
    Table::new("average,at_least,at_most,before,reached", rows)
}

fn reserves(review: &projections::Review) -> Table {
    Table::new("reserve,group", review.reserves.iter().map(|(id, group)| row![&**id, group.as_deref()]))
}

fn coverage(review: &projections::Review) -> Table {
    Table::new(
        "group,covered",
        review.covered.iter().map(|(group, share)| row![group.as_deref(), Cell::weight(*share)]),
    )
}

/// Its name and a space, if it has one.
fn kind(review: &projections::Review) -> String {
    review.kind.as_ref().map(|kind| format!("{kind} ")).unwrap_or_default()
}

fn summary(review: &projections::Review) -> String {
    let ReviewDates { selection, weighting, rebalance } = review.dates;
    let list = |noun, ids: &[Id]| {
        format!("{}{}{}", counted(ids.len(), noun), if ids.is_empty() { "" } else { ": " }, ids.join(" "))
    };
    let mut lines = vec![
        format!(
            "\nSelection {selection}, weighting {weighting}, rebalance {rebalance}{}",
            if review.rebalanced { "" } else { " (still ahead)" }
        ),
        list("addition", &review.changes.added),
        list("deletion", &review.changes.deleted),
        format!(
            "Turnover {}, one way{}",
            percent(review.changes.turnover),
            if review.rebalanced { "" } else { ", at the newest closes" }
        ),
    ];
    lines.extend(review.kind.as_ref().map(|kind| format!("The kind of review is {kind}")));
    lines.extend(
        review.condition.as_ref().map(|(holds, values)| format!("Its condition is {holds}: {values}")),
    );
    lines.extend(
        review
            .changes
            .step
            .map(|(step, steps)| format!("The rebalance has taken {step} of its {steps} daily steps")),
    );
    for step in &review.weighting.steps {
        let round = if step.round > 1 { format!(" of round {}", step.round) } else { String::new() };
        let outcome = if step.ran { "ran (--part steps shows its weights)" } else { "did not run" };
        lines.push(format!("Step {}{round} {outcome}: {}", step.step, step.reason));
    }
    if let Some(role) = review.changes.list {
        lines.push(format!(
            "The changes follow the list of entry {} ({})",
            review.changes.entry,
            role.as_str()
        ));
    }
    for result in &review.recorded {
        let short = result.short_notice.as_ref().map(|note| format!("; {note}")).unwrap_or_default();
        lines.push(format!("The {} is recorded in entry {}{short}", result.stage, result.entry));
    }
    if review.relied_on_defaults > 0 {
        let each: Vec<String> =
            review.defaults.iter().map(|(name, count)| format!("{name} {count}")).collect();
        lines.push(format!(
            "{} relied on a default: {}",
            counted(review.relied_on_defaults, "candidate"),
            each.join(", ")
        ));
    }
    lines.join("\n")
}
