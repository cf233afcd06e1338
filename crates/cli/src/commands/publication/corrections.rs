//! `correction`, and how the impact of one is shown.

use std::path::PathBuf;

use clap::{Args, Subcommand};
use indexlog_admin::correction::{self, Assessment, Opened};
use indexlog_import::Files;
use indexlog_model::event::{ErrorKind, Impact, Position};
use indexlog_model::{Date, Id, Text, counted, fixed};
use indexlog_projections::Known;
use indexlog_projections::governance::Amendment;
use indexlog_projections::publication::LevelChange;

use crate::commands::governance::proposals::{Approve, Reject};
use crate::commands::one_of;
use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::reading::{self, Reading, inputs};
use crate::table::{Cell, Table, row};

#[derive(Subcommand)]
pub(crate) enum Correction {
    /// Open a correction, and show its impact
    Propose(Box<Propose>),
    /// Put another person's correction in force
    Approve(Approve),
    /// Turn a correction down
    Reject(Reject),
}

impl Correction {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        match self {
            Self::Propose(command) => command.run(context),
            Self::Approve(command) => command.run(context),
            Self::Reject(command) => command.run(context),
        }
    }
}

#[derive(Args)]
#[command(
    after_help = "A correction that changes no published level, no recorded review and no holdings that follow from a published day is in force at once. Any other waits for a second person."
)]
pub(crate) struct Propose {
    /// What was wrong; calculation takes no file, and review and publication take --index and --date
    #[arg(value_parser = one_of::<ErrorKind>(ErrorKind::WORDS.iter().copied()))]
    kind: ErrorKind,
    /// The right facts, as for import; or the right rule book
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Facts to take away, as they were imported
    #[arg(long, value_name = "FILE")]
    withdraw: Vec<PathBuf>,
    /// What happened; clients are told
    #[arg(long, value_name = "TEXT")]
    reason: Text,
    /// Replace the announced reviews that would have differed; without it they stand
    #[arg(long)]
    redo_reviews: bool,
    /// For a rule book: the base date that stands in for its own [default: as it was defined]
    #[arg(long, value_name = "DATE")]
    base_date: Option<Date>,
    /// For a review or a publication: the index's id
    #[arg(long, requires = "date")]
    index: Option<Id>,
    /// The selection day of the review to do again, or the first published day to withdraw
    #[arg(long, requires = "index")]
    date: Option<Date>,
    /// Take the review back, so that it can be announced again, and do not replace it
    #[arg(long, requires = "index")]
    withdraw_review: bool,
    #[command(flatten)]
    reading: Reading,
}

impl Propose {
    fn run(self, context: &Context) -> CommandResult {
        if self.base_date.is_some() && self.kind != ErrorKind::RuleBook {
            return Err(Failure::usage("--base-date is for the correction of a rulebook"));
        }
        let is_of_one_index = matches!(self.kind, ErrorKind::Review | ErrorKind::Publication);
        let has_files = !self.files.is_empty() || !self.withdraw.is_empty();
        if is_of_one_index != self.index.is_some() || (is_of_one_index && has_files) {
            return Err(Failure::usage(
                "the correction of a review or a publication takes --index and --date, and no file; no other takes those flags",
            ));
        }
        if self.withdraw_review && self.kind != ErrorKind::Review {
            return Err(Failure::usage("--withdraw-review is for the correction of a review"));
        }
        let (added, withdrawn, out) = (inputs(self.files)?, inputs(self.withdraw)?, &context.out);
        let options = &self.reading.options()?;
        if !options.skip_lines.is_empty() && !added.is_empty() && !withdrawn.is_empty() {
            return Err(Failure::usage("--skip-line would skip those lines in the withdrawals too"));
        }
        let files = |inputs| Files { options, ..Files::new(inputs) };
        let (files, withdraw) = (files(&added), files(&withdrawn));
        let request = correction::Correction {
            error: self.kind,
            files,
            withdraw,
            reason: self.reason,
            redo_reviews: self.redo_reviews,
            base_date: self.base_date,
        };
        let propose =
            |known: &Known| match (self.index.as_ref().zip(self.date), self.kind, self.withdraw_review) {
                (Some((index, date)), ErrorKind::Publication, _) => {
                    correction::withdraw_days(known, index, date, &request.reason)
                }
                (Some((index, date)), _, true) => {
                    correction::withdraw_review(known, index, date, &request.reason)
                }
                (Some((index, date)), _, false) => {
                    correction::redo_review(known, index, date, &request.reason)
                }
                (None, ..) => correction::propose(known, &request),
            };
        if self.reading.dry_run {
            let (known, plan) = context.rehearse(|known, _| propose(known))?;
            let (id, assessment) =
                (Position(known.position().0 + plan.drafts.len() as u64), &plan.outcome.assessment);
            reading::show(out, &plan.outcome.reports)?;
            out.report(
                format_args!("Nothing was recorded. This would be correction {id}."),
                &impacts(id, &assessment.impacts()),
            )?;
            return show(context, id, assessment, None);
        }
        let done = context.decide(|known, _| propose(known))?;
        let (id, Opened { assessment, waits, .. }) = (done.position().unwrap_or_default(), &done.outcome);
        let sentence = match waits {
            true => format!("Correction {id} waits for a second person: indexlog correction approve {id}"),
            false => {
                format!("Correction {id} changes nothing that was published or announced, and is in force.")
            }
        };
        if !out.is_for_people() {
            // Without a row, the table cannot say which.
            if assessment.impacts().is_empty() {
                out.note(sentence);
            }
            return out.table(&impacts(id, &assessment.impacts()));
        }
        out.say(sentence)?;
        show(context, id, assessment, Some(SHOWN))
    }
}

/// Rows of each list that a proposal shows. `proposals ID` shows all.
const SHOWN: usize = 12;

pub(crate) fn impacts(id: Position, impacts: &[Impact]) -> Table {
    let rows = impacts.iter().map(|impact| {
        row![
            id,
            &impact.index,
            impact.first_date,
            impact.shown_bp(),
            impact.outcome.as_str(),
            u64::from(impact.published_days),
            impact.review,
            impact.holdings
        ]
    });
    Table::new("correction,index,first_date,max_bp,outcome,published_days,review,holdings", rows)
}

pub(crate) fn facts(amendments: &[Amendment]) -> Table {
    let rows = amendments.iter().map(|amendment| {
        let (before, entry) = amendment.before.clone().unzip();
        row![before, entry, amendment.after.as_deref().unwrap_or("withdrawn")]
    });
    Table::new("before,entry,after", rows)
}

pub(crate) fn levels(assessment: &Assessment, limit: usize) -> Table {
    let all = assessment
        .indices
        .iter()
        .flat_map(|index| index.restatement.iter().map(|change| (&index.impact.index, change)));
    let row = |(index, change): (&Id, &LevelChange)| {
        row![
            index,
            change.date,
            change.variant.as_str(),
            change.before,
            change.after,
            change.bp().map(|bp| fixed(bp, 2))
        ]
    };
    Table::new("index,date,variant,before,after,bp", all.take(limit).map(row))
}

pub(crate) fn next_levels(assessment: &Assessment, limit: usize) -> Table {
    let rows = assessment.indices.iter().take(limit).flat_map(|index| {
        index.next_levels.iter().map(|next| {
            let step = next.step_bp().map(|bp| fixed(bp, 2));
            row![
                &index.impact.index,
                next.outcome.as_str(),
                next.variant.as_str(),
                next.date,
                next.official,
                next.continues_from,
                step
            ]
        })
    });
    Table::new("index,outcome,variant,date,official,continues_from,step_bp", rows)
}

pub(crate) fn show(
    context: &Context,
    id: Position,
    assessment: &Assessment,
    limit: Option<usize>,
) -> CommandResult {
    let (out, limit) = (&context.out, limit.unwrap_or(usize::MAX));
    let heading = |count: usize, noun, rest| match count > limit {
        true => format!("{} {rest}; all are in: indexlog proposals {id}", counted(count, noun)),
        false => format!("{} {rest}", counted(count, noun)),
    };
    let amendments = &assessment.amendments;
    out.section(
        heading(amendments.len(), "fact", "to correct"),
        &facts(&amendments[..limit.min(amendments.len())]),
    )?;
    out.section("Its own effect, and what each policy recommends", &impacts(id, &assessment.impacts()))?;
    let count = assessment.indices.iter().map(|index| index.restatement.len()).sum();
    out.section(
        heading(count, "published level", "that a restatement would change"),
        &levels(assessment, limit),
    )?;
    out.section(
        "The step that the next level takes, on top of the market's move",
        &next_levels(assessment, limit),
    )?;
    let findings = assessment.indices.iter().flat_map(|index| &index.findings).take(limit);
    out.section(
        "New findings, which the approver of a restatement must --accept",
        &Table::new("finding", findings.map(|finding| row![Cell::text(finding)])),
    )?;
    for (index, date) in
        assessment.indices.iter().filter_map(|index| Some((&index.impact.index, index.unpriced_day?)))
    {
        out.say(format_args!("\n{index} cannot be restated, because no member would have a close on {date}. Withdraw that day first: indexlog correction propose publication --index {index} --date {date}"))?;
    }
    let reviews = assessment.indices.iter().flat_map(|index| {
        let fate = if index.redoes_reviews { "is replaced" } else { "stands" };
        index.effect.reviews.iter().map(move |change| row![&index.impact.index, fate, Cell::text(change)])
    });
    out.section("Announced reviews", &Table::new("index,review,difference", reviews))?;
    if assessment.indices.iter().any(|index| !index.redoes_reviews && !index.effect.reviews.is_empty()) {
        out.say("\nTo replace a review that stands, propose this with --redo-reviews instead, or later use: indexlog correction propose review")?;
    }
    Ok(())
}
