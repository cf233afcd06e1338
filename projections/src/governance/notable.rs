//! Finds the notable inputs among a command's events: those that one person may record, but that others must hear of.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_model::event::{Draft, Event, Facts, Kind, NotableInput, NotableInputs, NotableType};
use indexlog_model::facts::{Action, CalendarFact, CompositionList, Decision, DecisionType, Fact, TaxRate};
use indexlog_model::{CalendarName, Date, Id, counted};

use super::amendments::malformed;
use crate::calculation::moved_reviews;
use crate::definition::Index;
use crate::state::Sourced;
use crate::{Known, Result};

/// By index. `known` does not have the events yet.
pub fn notable_inputs(known: &Known, drafts: &[Draft]) -> Result<Vec<NotableInputs>> {
    let mut all: BTreeMap<Id, Vec<NotableInput>> = BTreeMap::new();
    let mut note = |index: &Id, r#type, date, text| {
        all.entry(index.clone()).or_default().push(NotableInput { r#type, date, text, source: None })
    };
    let withdrawn = |stands| if stands { "" } else { "Withdrawn: " };
    for (decision, stands) in facts::<Decision>(drafts)? {
        if Some(decision.date) <= known.closes().newest()? && known.has_been_published(&decision.index)? {
            let text = format!("{}{decision}. The closes of that day were already known.", withdrawn(stands));
            note(&decision.index, NotableType::Hindsight, decision.date, text);
        } else if decision.r#type == DecisionType::Price || decision.exit_price().is_some() {
            let text = format!("{}{decision}. That price is the committee's judgement.", withdrawn(stands));
            note(&decision.index, NotableType::JudgedPrice, decision.date, text);
        }
    }
    for (list, stands) in facts::<CompositionList>(drafts)? {
        let Ok(index) = known.index(&list.index) else { continue };
        // A list takes over at the close, so the closes of its own day may be known.
        if Some(list.date) < known.closes().newest()? && known.has_been_published(&list.index)? {
            let text = format!("{}There is {list}. Later closes were already known.", withdrawn(stands));
            note(&list.index, NotableType::Hindsight, list.date, text);
        } else if list.date > index.original().base_date && !index.rules_on(list.date).is_given() {
            let text =
                format!("{}There is {list}. It takes the place of what the rules give.", withdrawn(stands));
            note(&list.index, NotableType::List, list.date, text);
        }
    }
    for (rate, stands) in facts::<TaxRate>(drafts)? {
        if let Some(index) = &rate.index {
            let TaxRate { country, rate: fraction, date, .. } = &rate;
            let text = format!(
                "{}For {index} alone, {country} withholds {fraction} of a dividend from {date}.",
                withdrawn(stands)
            );
            note(index, NotableType::TaxRate, *date, text);
        }
    }
    let for_one_index: Vec<Draft> =
        drafts.iter().filter(|draft| draft.scope.only_index().is_some()).cloned().collect();
    for (action, stands) in facts::<Action>(&for_one_index)? {
        if let Some(index) = &action.index {
            let terms = Action { index: None, ..action.clone() };
            let text = format!("{}For {index} alone, this action applies: {terms}.", withdrawn(stands));
            note(
                index,
                NotableType::Action,
                action.ex_date.min(action.instead_of.unwrap_or(Date::LAST)),
                text,
            );
        }
    }
    let calendars: BTreeSet<CalendarName> =
        facts::<CalendarFact>(drafts)?.into_iter().map(|(fact, _)| fact.calendar).collect();
    if calendars.iter().any(|name| known.calendars().is_ok_and(|all| all.get(name).is_ok())) {
        let after = known.with(
            &drafts.iter().filter(|draft| draft.kind == Kind::Calendars).cloned().collect::<Vec<_>>(),
        )?;
        let dates = changed_dates(known, &after, &calendars)?;
        for index in known.indices()?.all()? {
            for (date, text) in calendar_changes(known, &after, index, &dates)? {
                note(index.id(), NotableType::Calendar, date, text);
            }
        }
    }
    Ok(all.into_iter().map(|(index, inputs)| NotableInputs { index, inputs }).collect())
}

fn facts<T: Fact>(drafts: &[Draft]) -> Result<Vec<(T, bool)>> {
    let mut all = Vec::new();
    for draft in drafts.iter().filter(|draft| draft.kind == T::KIND) {
        all.extend(Facts::<T>::decode(&draft.payload).map_err(malformed)?.in_order());
    }
    Ok(all)
}

/// The dates that a calendar covered already, and on which it now has another session or none.
fn changed_dates(before: &Known, after: &Known, names: &BTreeSet<CalendarName>) -> Result<BTreeSet<Date>> {
    let (mut dates, new) = (BTreeSet::new(), after.calendars()?);
    for calendar in before.calendars()?.all().filter(|calendar| names.contains(&calendar.name)) {
        let covered = calendar.spans().into_iter().flat_map(|(first, last)| first.through(last));
        dates.extend(
            covered.filter(|date| calendar.session(*date).ok() != new.session(&calendar.name, *date).ok()),
        );
    }
    Ok(dates)
}

fn calendar_changes(
    before: &Known,
    after: &Known,
    index: &Index,
    dates: &BTreeSet<Date>,
) -> Result<Vec<(Date, String)>> {
    let (id, mut changes) = (index.id(), Vec::new());
    let is_calculated = |known: &Known, date: Date| {
        known.calendars().is_ok_and(|all| all.trading_days(index.rules_on(date)).includes(date) == Ok(true))
    };
    let life = index.original().base_date..=index.last_date();
    let removed: Vec<Date> = dates
        .iter()
        .copied()
        .filter(|date| life.contains(date) && is_calculated(before, *date) && !is_calculated(after, *date))
        .collect();
    match removed[..] {
        [] => {}
        [date] => changes.push((date, format!("{date} is no longer a calculation day of {id}."))),
        [first, .., last] => changes.push((
            first,
            format!(
                "{} from {first} to {last} are no longer calculation days of {id}.",
                counted(removed.len(), "date")
            ),
        )),
    }
    for (old, new) in moved_reviews(before, after, index, dates) {
        let stages = [
            ("selection", old.selection, new.selection),
            ("weighting", old.weighting, new.weighting),
            ("rebalance", old.rebalance, new.rebalance),
        ];
        let moved = stages.iter().filter(|(_, old, new)| old != new);
        let first = moved.clone().map(|(_, old, new)| *old.min(new)).min().unwrap_or(old.selection);
        let moves: Vec<String> =
            moved.map(|(stage, old, new)| format!("the {stage} from {old} to {new}")).collect();
        changes.push((first, format!("A calendar change moves a review of {id}: {}.", moves.join(", "))));
    }
    Ok(changes)
}

impl Known {
    /// The notable inputs of an index that are in force, oldest first, without the copies that publications hold.
    pub fn notable_inputs(&self, index: &str) -> Result<Vec<Sourced<NotableInput>>> {
        Ok(self.noted(index)?.into_iter().filter(|input| input.source.is_none()).collect())
    }

    /// The copies that a publication through a date must hold: of the inputs up to that date which none has held yet.
    pub fn notable_to_report(&self, index: &str, through: Date) -> Result<Vec<NotableInput>> {
        let (copies, originals): (Vec<_>, Vec<_>) =
            self.noted(index)?.into_iter().partition(|input| input.source.is_some());
        let due = originals
            .into_iter()
            .filter(|input| input.date <= through)
            .map(|input| NotableInput { source: Some(input.entry), ..input.fact });
        Ok(due.filter(|input| copies.iter().all(|copy| copy.fact != *input)).collect())
    }

    fn noted(&self, index: &str) -> Result<Vec<Sourced<NotableInput>>> {
        let events =
            self.events_about::<NotableInputs>(index)?.into_iter().filter(|event| *event.index == *index);
        Ok(events
            .flat_map(|Sourced { fact, entry }| {
                fact.inputs.into_iter().map(move |fact| Sourced { fact, entry })
            })
            .collect())
    }
}
