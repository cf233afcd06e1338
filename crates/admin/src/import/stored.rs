//! Checks facts in their stored form, as an import or a correction checks them in its files.

use indexlog_import::{Faults, Place};
use indexlog_model::event::{Close, CloseTable, Draft, Kind, Scope};
use indexlog_model::facts::{
    Action, AttributeValue, CalendarFact, CompositionList, Decision, Disruption, Fact, Fixing, ForFact,
    HistoricalLevel, Instrument, InterestRate, TaxRate,
};
use indexlog_model::{InstrumentNo, Invalid};
use indexlog_projections::{Known, Sourced};
use rayon::prelude::*;

use super::admit::{Admit, RowReport};
use super::{Mode, check_orphans};
use crate::Refusal;
use crate::state::drafts::changes_of;

/// `drafts` are a command's events, and `kind` is what it imports or corrects.
pub(crate) fn check_stored(known: &Known, kind: Kind, drafts: &[Draft], mode: Mode) -> Result<(), Refusal> {
    if kind != Kind::Calendars {
        // Such a command may only copy in a calendar that the log lacks.
        for fact in changes_of::<CalendarFact>(drafts)? {
            fact.0.check()?;
            if known.calendars()?.get(&fact.0.calendar).is_ok() {
                return Refusal::invalid(format!(
                    "a command about {kind} cannot change the calendar {}",
                    fact.0.calendar
                ));
            }
        }
    }
    match kind {
        Kind::Instruments => admit::<Instrument>(known, drafts, mode),
        Kind::Fx => admit::<Fixing>(known, drafts, mode),
        Kind::Actions => admit::<Action>(known, drafts, mode),
        Kind::Attributes => admit::<AttributeValue>(known, drafts, mode),
        Kind::Decisions => admit::<Decision>(known, drafts, mode),
        Kind::Disruptions => admit::<Disruption>(known, drafts, mode),
        Kind::Calendars => admit::<CalendarFact>(known, drafts, mode),
        Kind::TaxRates => admit::<TaxRate>(known, drafts, mode),
        Kind::Compositions => admit::<CompositionList>(known, drafts, mode),
        Kind::Rates => admit::<InterestRate>(known, drafts, mode),
        Kind::History => admit::<HistoricalLevel>(known, drafts, mode),
        Kind::Prices => admit_closes(known, drafts),
        // The caller checks the rule books themselves.
        Kind::RuleBooks => Ok(()),
        _ => Refusal::invalid(format!("{kind} cannot be imported")),
    }
}

fn admit<T: Admit>(known: &Known, drafts: &[Draft], mode: Mode) -> Result<(), Refusal> {
    let (mut first, mut stated) = (Vec::new(), Vec::new());
    let (mut rows, mut withdrawn) = (Vec::new(), Vec::new());
    for draft in drafts.iter().filter(|draft| draft.kind.is_input() && draft.kind != Kind::Reviews) {
        let facts = changes_of::<T>(std::slice::from_ref(draft))?;
        // Withdrawals and copied calendars come before the facts.
        if facts.iter().any(|(_, stands)| *stands) { &mut stated } else { &mut first }.push(draft.clone());
        for (fact, stands) in facts {
            if stands { rows.push((Place::default(), fact)) } else { withdrawn.push(fact) }
        }
    }
    if !withdrawn.is_empty() {
        let standing = known.all_facts::<T>()?;
        if let Some(absent) =
            withdrawn.iter().find(|fact| standing.get(&fact.key()).is_none_or(|own| own.fact != **fact))
        {
            return Refusal::invalid(format!("the log does not have {absent}"));
        }
        check_orphans(known, &known.with(drafts)?)?;
    }
    let with_first = if first.is_empty() { None } else { Some(known.with(&first)?) };
    let known = with_first.as_ref().unwrap_or(known);
    for (_, fact) in &rows {
        fact.check().map_err(|cause| Invalid(format!("{fact}: {cause}")))?;
        let mut named = fact.instrument().into_iter().chain(fact.other_instrument());
        if let Some(unknown) =
            named.find(|id| T::KIND != Kind::Instruments && known.instruments().by_id(id).is_none())
        {
            return Refusal::invalid(format!("there is no instrument {unknown}"));
        }
    }
    let (numbers, mut faults) = (T::numbers(&rows), Faults::default());
    let mut report =
        RowReport { mode, faults: &mut faults, warnings: &mut Vec::new(), shows_warnings: false };
    T::admit_all(known, &mut rows, &mut report)?;
    if report.faults.count() == 0 && T::numbers(&rows) != numbers {
        return Refusal::invalid("it gives an instrument a number that is not its own");
    }
    T::check_new(known, &stated, &rows, &mut report)?;
    faults.listed().first().map_or(Ok(()), |fault| Refusal::invalid(&fault.cause))
}

fn admit_closes(known: &Known, drafts: &[Draft]) -> Result<(), Refusal> {
    each_series(known, drafts, |number, closes, recorded| {
        let id = known.instruments().by_number(number)?.id();
        match closes.iter().find(|close| close.price.is_none() && on(recorded, close).is_none()) {
            Some(absent) => Refusal::invalid(format!("the log has no close of {id} on {}", absent.date)),
            None => Ok(()),
        }
    })
}

/// An import withdraws nothing and contradicts nothing. It may add to a fact, as a volume does to a close.
pub(crate) fn check_only_adds(known: &Known, kind: Kind, drafts: &[Draft]) -> Result<(), Refusal> {
    if let Some(checked) = kind.for_fact(OnlyAdds(known, drafts)) {
        return checked;
    }
    each_series(known, drafts, |number, closes, recorded| {
        if let Some(gone) = closes.iter().find(|close| close.price.is_none()) {
            return Refusal::invalid(format!("only a correction can withdraw a close of {}", gone.date));
        }
        let adds = |new: &Close, old: &Close| {
            new.price == old.price && old.volume.is_none_or(|_| new.volume == old.volume)
        };
        let clash = closes
            .iter()
            .find_map(|close| on(recorded, close).filter(|old| !adds(close, old)).map(|old| (old, close)));
        clash.map_or(Ok(()), |(old, new)| {
            let id = known.instruments().by_number(number)?.id();
            Refusal::invalid(format!(
                "the log has that {id} {} ({}); the import says that it {new}",
                old.fact,
                known.cite(old.entry)
            ))
        })
    })
}

struct OnlyAdds<'a>(&'a Known, &'a [Draft]);

impl ForFact for OnlyAdds<'_> {
    type Output = Result<(), Refusal>;

    fn run<T: Fact>(self) -> Self::Output {
        let Self(known, drafts) = self;
        let scopes = drafts.iter().filter(|draft| draft.kind == T::KIND).map(|draft| draft.scope);
        let mut standing = known.facts::<T>(Scope::around(scopes))?;
        for (fact, stands) in changes_of::<T>(drafts)? {
            match standing.get(&fact.key()) {
                _ if !stands => return Refusal::invalid(format!("only a correction can withdraw {fact}")),
                Some(old) if old.merge(&fact).is_none_or(|merged| merged != fact) => {
                    return Refusal::invalid(format!(
                        "the log has {} ({}); the import says {fact}",
                        old.fact,
                        known.cite(old.entry)
                    ));
                }
                _ => standing.insert(fact.key(), Sourced { fact, entry: known.position().next() }),
            };
        }
        Ok(())
    }
}

fn on<'a>(recorded: &'a [Sourced<Close>], close: &Close) -> Option<&'a Sourced<Close>> {
    recorded.binary_search_by_key(&close.date, |old| old.date).ok().map(|place| &recorded[place])
}

/// Visits each instrument's new closes, with those that the log has for the same dates.
fn each_series(
    known: &Known,
    drafts: &[Draft],
    visit: impl Fn(InstrumentNo, &[Close], &[Sourced<Close>]) -> Result<(), Refusal> + Sync,
) -> Result<(), Refusal> {
    let one_event = |draft: &Draft| {
        let (mut table, mut numbers) = (CloseTable::open(&draft.payload)?, Vec::new());
        while let Some(series) = table.next_series()? {
            numbers.push(series.instrument);
        }
        let (mut table, mut closes) = (CloseTable::open(&draft.payload)?, Vec::new());
        for recorded in known.closes().read(&numbers, draft.scope.first_date(), draft.scope.last_date())? {
            let Some(series) = table.next_series()? else { break };
            closes.clear();
            series.for_each(|close| closes.push(close))?;
            visit(series.instrument, &closes, &recorded)?;
        }
        Ok(())
    };
    let prices = drafts.par_iter().filter(|draft| draft.kind == Kind::Prices);
    prices.find_map_first(|draft| one_event(draft).err()).map_or(Ok(()), Err)
}
