//! Changes of members between reviews that follow from the rules: those of a parent, and the filling of vacancies.

use indexlog_model::facts::{Decision, Ruling};
use indexlog_model::rulebook::Refill;
use indexlog_model::{Decimal, Id, num};

use super::evening::ReviewCycle;
use super::holdings::{Holdings, PerVariant, VARIANTS_WITH_SHARES};
use super::journal::Cause;
use super::opening_adjustment::{OpeningAdjustment, Order};
use super::sources::ParentChanges;
use super::units::with_units;
use crate::Result;
use crate::definition::IndexDay;
use crate::review::{Replacements, ReviewInputs, passes_screens, ranking};
use crate::state::Sourced;

/// Some stocks leave, and others take their place. Either side may be empty.
#[derive(Debug, Clone)]
pub(super) struct Succession {
    pub(super) leavers: Vec<Id>,
    /// Each with its part of the leavers' value.
    pub(super) successors: Vec<(Id, Decimal)>,
}

impl Succession {
    /// The successors, as the subject of a sentence.
    fn names(&self) -> String {
        match &self.successors.iter().map(|(id, _)| &**id).collect::<Vec<_>>()[..] {
            [only] => only.to_string(),
            lines => format!("The issuer of {}", lines.join(" and ")),
        }
    }
}

/// Whether the rules of an index can make a stock join between reviews.
pub(super) fn may_replace(day: &IndexDay<'_>, parent: &ParentChanges) -> bool {
    !parent.joiners.is_empty()
        || day.rules.selection.as_ref().is_some_and(|selection| selection.refill.is_some())
}

/// Whether a stock can be bought at this morning's open.
fn can_join(day: &IndexDay<'_>, id: &Id) -> Result<bool> {
    let stock = day.listing(id)?;
    let has_units = with_units(day, day.rules, |units| units.of(stock))? != Some(None);
    Ok(has_units
        && !day.has_ended(stock)?
        && day.pricer.at_open(stock, day.date)?.is_some_and(|mark| !mark.price().is_zero()))
}

impl<'k> OpeningAdjustment<'_, 'k> {
    /// Applies the parent's changes, and then fills the vacancies. `before` has the members as they were before the morning.
    /// Returns what is to reach the waiting reviews.
    pub(super) fn follow_rules(
        &mut self,
        reviews: &mut ReviewCycle<'k>,
        (parent, decisions): (&ParentChanges, &[Sourced<Decision>]),
        before: &Holdings,
    ) -> Result<Vec<Succession>> {
        let (day, mut successions) = (self.day, Vec::new());
        if let Some(index) = day.rules.parent.as_ref().map(|parent| &parent.index) {
            let cause = &|| Cause::Parent(index.clone());
            for id in &parent.leavers {
                if self.holdings.slot_of(id).is_some() {
                    self.dismiss(id, cause)?;
                    self.tell(
                        format!("{id} leaves, as it leaves the parent {index}."),
                        std::slice::from_ref(id),
                    );
                }
            }
            for succession in self.joiners(reviews, parent, before)? {
                self.take_places(&succession, cause)?;
                self.tell(
                    format!("{} joins, as it joins the parent {index}.", succession.names()),
                    &succession.leavers,
                );
                let reaches =
                    reviews.pending().iter().any(|own| succession.leavers.iter().any(|id| own.awaits(id)));
                if reaches || reviews.sources.stays_in_parent(day, &succession.successors[0].0)? {
                    successions.push(succession);
                }
            }
        }
        // A decision that names a successor leaves no vacancy.
        let is_replaced = |id: &Id| {
            decisions
                .iter()
                .any(|own| matches!(own.ruling(), Ok(Ruling::Replace { leaver, .. }) if leaver == id))
        };
        let leavers: Vec<Id> =
            self.leavers.iter().map(|(id, _)| id.clone()).filter(|id| !is_replaced(id)).collect();
        if let Some(refill) =
            day.rules.selection.as_ref().and_then(|own| own.refill).filter(|_| !leavers.is_empty())
        {
            successions.extend(self.refill(reviews, refill, &leavers, before)?);
        }
        if let Some(last) = &mut reviews.memory.last {
            last.reserves.retain(|reserve| !self.newcomers.contains(&reserve.id));
        }
        successions.extend(
            parent.leavers.iter().map(|id| Succession { leavers: vec![id.clone()], successors: Vec::new() }),
        );
        Ok(successions)
    }

    /// Those of the parent's newcomers that join here too. The lines that replace one leaver share its place.
    fn joiners(
        &self,
        reviews: &mut ReviewCycle<'k>,
        parent: &ParentChanges,
        before: &Holdings,
    ) -> Result<Vec<Succession>> {
        let (day, mut successions) = (self.day, Vec::<Succession>::new());
        if parent.joiners.is_empty() {
            return Ok(successions);
        }
        let yesterday = day.on(day.date - 1);
        let context = reviews.context_between_reviews(&yesterday, day.rules)?;
        let inputs = reviews.inputs(&yesterday, before, day.rules, (None, &context));
        let inputs = ReviewInputs { decided_through: day.date, ..inputs };
        for (id, leaver) in parent.joiners.iter().filter(|(id, _)| self.holdings.slot_of(id).is_none()) {
            let leavers: Vec<Id> =
                leaver.iter().filter(|id| self.leavers.iter().any(|(own, _)| own == *id)).cloned().collect();
            let has_a_place = day.rules.units().is_some() || !leavers.is_empty();
            if has_a_place && can_join(day, id)? && passes_screens(inputs, day.listing(id)?)? {
                match successions.iter_mut().find(|own| own.leavers == leavers && !leavers.is_empty()) {
                    Some(shared) => shared.successors.push((id.clone(), Decimal::ONE)),
                    None => {
                        successions.push(Succession { leavers, successors: vec![(id.clone(), Decimal::ONE)] })
                    }
                }
            }
        }
        for Succession { successors, .. } in &mut successions {
            let lines: Vec<&Id> = successors.iter().map(|(id, _)| id).collect();
            *successors = Replacements::new(inputs, &[]).parts(&lines, yesterday.date)?;
        }
        Ok(successions)
    }

    fn refill(
        &mut self,
        reviews: &mut ReviewCycle<'k>,
        refill: Refill,
        leavers: &[Id],
        before: &Holdings,
    ) -> Result<Vec<Succession>> {
        let (day, mut successions) = (self.day, Vec::new());
        let last = reviews.memory.last.clone().filter(|_| refill == Refill::LastReview);
        let then = day.on(last.as_ref().map_or(day.date - 1, |last| last.context.selected_on));
        let (rules, context) = match &last {
            Some(last) => (day.index.rules_on(last.version), last.context.clone()),
            None => (day.rules, reviews.context_between_reviews(&then, day.rules)?),
        };
        let inputs = reviews.inputs(&then, before, rules, (None, &context));
        let ranked = match refill {
            Refill::LastReview => last.map(|last| last.reserves).unwrap_or_default(),
            Refill::PreviousDay => ranking(inputs)?,
        };
        let replacements = Replacements::new(inputs, &ranked);
        let excluded = ReviewInputs { day, decided_through: day.date, ..inputs }.excluded()?;
        let is_in_parent = reviews.sources.parent_members(day)?;
        let members =
            |holdings: &Holdings| holdings.members().iter().map(|own| own.id.clone()).collect::<Vec<_>>();
        for leavers in replacements.vacancies(leavers, &members(self.holdings))? {
            let is_new = |id: &Id| before.slot_of(id).is_none() && self.holdings.slot_of(id).is_none();
            let may_serve =
                |id: &Id| Ok(is_new(id) && is_in_parent(id) && !excluded.contains(id) && can_join(day, id)?);
            let lines: Vec<&Id> = replacements
                .best(&leavers[0], &members(self.holdings), &may_serve)?
                .into_iter()
                .map(|own| &own.id)
                .collect();
            if lines.is_empty() {
                let text = format!(
                    "no stock can replace {}, so its place stays empty until a review selects afresh",
                    leavers[0]
                );
                self.journal.iter_mut().for_each(|journal| journal.flag(day.date, None, text.clone()));
                reviews.memory.vacancies.push((day.date, leavers[0].clone()));
                continue;
            }
            let succession = Succession { successors: replacements.parts(&lines, day.date - 1)?, leavers };
            self.take_places(&succession, &|| Cause::Refill(succession.leavers[0].clone()))?;
            let text =
                format!("{} takes the place of {}.", succession.names(), succession.leavers.join(" and "));
            self.tell(text, &succession.leavers);
            successions.push(succession);
        }
        Ok(successions)
    }

    fn tell(&mut self, text: String, leavers: &[Id]) {
        if let Some(journal) = &mut self.journal {
            journal.changes_by_rule.push((self.day.date, text, leavers.to_vec()));
        }
    }

    /// Gives the successors the value with which the leavers went out this morning.
    pub(super) fn take_places(&mut self, succession: &Succession, cause: &dyn Fn() -> Cause) -> Result<()> {
        let mut value: PerVariant<_> = [num(0); VARIANTS_WITH_SHARES];
        for (_, own) in self.leavers.extract_if(.., |(id, _)| succession.leavers.contains(id)) {
            value.iter_mut().zip(own).for_each(|(sum, own)| *sum += own);
        }
        for (id, part) in &succession.successors {
            self.buy(self.day.listing(id)?, Order::Spend(value.map(|value| value * *part)), cause)?;
            if let Some((journal, leaver)) = self.journal.as_mut().zip(succession.leavers.first()) {
                journal.successions.push((self.day.date, leaver.clone(), id.clone()));
            }
        }
        Ok(())
    }
}
