//! The other indices that an index reads. Each is calculated by a run of its own, only as far as it is asked.

use std::collections::BTreeMap;

use indexlog_model::rulebook::{Follow, RuleBook, Variant};
use indexlog_model::{Date, Decimal, Id};

use super::{Phase, Run};
use crate::definition::IndexDay;
use crate::review::Figures;
use crate::{Error, Known, Result};

pub(super) struct Sources<'k> {
    /// It has no index's own actions in force.
    pub(super) known: &'k Known,
    through: Date,
    /// A parent may be asked for this morning's changes and then for yesterday's weights, so each phase has its own run.
    runs: BTreeMap<(Id, Phase), Run<'k>>,
}

/// What the parent changed at one open.
#[derive(Default)]
pub(super) struct ParentChanges {
    pub(super) leavers: Vec<Id>,
    /// Each with the stock that it replaced, if any.
    pub(super) joiners: Vec<(Id, Option<Id>)>,
}

impl<'k> Sources<'k> {
    pub(super) fn new(known: &'k Known, through: Date) -> Self {
        Self { known, through, runs: BTreeMap::new() }
    }

    fn run(&mut self, id: &Id, date: Date, phase: Phase) -> Result<&Run<'k>> {
        let (index, key) = (self.known.index(id)?, (id.clone(), phase));
        let base_date = index.original().base_date;
        if date < base_date {
            return Err(Error::Impossible(format!("it reads {id}, which starts only on {base_date}")));
        }
        if date > index.last_date() {
            return Err(Error::Impossible(format!(
                "it reads {id}, which was terminated after {}",
                index.last_date()
            )));
        }
        // No decision of this index's committee can mend a review of the other one.
        let theirs = |error: Error| match error.stops_a_review() {
            true => Error::Impossible(format!("it reads {id}, which cannot be calculated: {error}")),
            false => error,
        };
        let mut run = match self.runs.remove(&key) {
            Some(run) => run,
            None => Run::resume(self.known, index, &[Variant::Price], date, self.through.max(date))?
                .compose()
                .map_err(theirs)?,
        };
        run.advance(date, phase).map_err(theirs)?;
        Ok(self.runs.entry(key).or_insert(run))
    }

    /// The members of each index that a rule book reads, with their weights at a day's close. Where that index has a
    /// weighted review which takes effect by `rebalance`, they are those of the review.
    pub(super) fn weights(&mut self, rules: &RuleBook, date: Date, rebalance: Date) -> Result<Figures> {
        let mut figures = Figures::new();
        for id in &rules.sources {
            let run = self.run(id, date, Phase::Over)?;
            let waiting = run
                .pending()
                .iter()
                .rfind(|own| own.stop.is_none() && own.is_weighted() && own.dates.rebalance <= rebalance);
            let weights: Vec<(Id, Decimal)> = match waiting {
                Some(review) => review.target(run.day(), run.holdings())?.weights(run.day())?,
                None => run.weights()?,
            };
            figures.insert(id.to_string(), weights.into_iter().collect());
        }
        Ok(figures)
    }

    /// The changes of this morning that the index follows.
    pub(super) fn parent_changes(&mut self, day: &IndexDay<'_>) -> Result<ParentChanges> {
        let Some(parent) = day.rules.parent.as_ref().filter(|parent| parent.follow != Follow::None) else {
            return Ok(ParentChanges::default());
        };
        let journal = &self.run(&parent.index, day.date, Phase::Open)?.journal;
        let mut changes = ParentChanges::default();
        for each in journal.moves.iter().rev().take_while(|each| each.date == day.date) {
            if !each.joins {
                changes.leavers.push(each.id.clone());
            } else if parent.follow == Follow::All {
                let today = journal.successions.iter().rev().take_while(|(date, ..)| *date == day.date);
                let leaver =
                    today.filter(|(.., successor)| *successor == each.id).map(|(_, leaver, _)| leaver).min();
                changes.joiners.push((each.id.clone(), leaver.cloned()));
            }
        }
        changes.leavers.sort();
        changes.joiners.sort();
        Ok(changes)
    }

    /// Whether a stock is in the parent after this morning's changes. It is true for any stock where there is no parent.
    pub(super) fn parent_members(
        &mut self,
        day: &IndexDay<'_>,
    ) -> Result<impl Fn(&Id) -> bool + use<'_, 'k>> {
        let parent = day
            .rules
            .parent
            .as_ref()
            .map(|parent| self.run(&parent.index, day.date, Phase::Open))
            .transpose()?;
        Ok(move |id: &Id| parent.is_none_or(|run| run.holdings().slot_of(id).is_some()))
    }

    /// Whether a member of the parent will still be one after the reviews that the parent has waiting.
    pub(super) fn stays_in_parent(&mut self, day: &IndexDay<'_>, id: &Id) -> Result<bool> {
        let parent = day
            .rules
            .parent
            .as_ref()
            .map(|parent| self.run(&parent.index, day.date, Phase::Open))
            .transpose()?;
        Ok(parent.and_then(|run| run.pending().last()).is_none_or(|review| review.awaits(id)))
    }
}
