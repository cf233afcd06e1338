//! Sets the facts of some files beside each other and beside the log's.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use indexlog_import::{Faults, Files, Place, read_facts};
use indexlog_model::Id;
use indexlog_model::event::Scope;
use indexlog_projections::Known;

use super::admit::{Admit, RowReport};
use super::{Mode, Names, NewEvents};
use crate::Refusal;
use crate::import::calendars;
use crate::state::drafts::{pack, pack_withdrawn};

pub(super) fn read<T: Admit>(
    known: &Known,
    files: Files<'_>,
    mode: Mode,
    faults: &mut Faults,
) -> Result<NewEvents, Refusal> {
    let (mut rows, reports) = read_facts::<T>(files, &Names::new(known), faults);
    let mut batch = NewEvents::of(reports);
    if mode == Mode::Withdraw {
        T::gather(&mut rows, faults);
        batch.join(withdraw(known, rows, faults)?);
        return Ok(batch);
    }
    batch.drafts = calendars::copy_missing(known, rows.iter().filter_map(|(_, fact)| fact.calendar()))?;
    let with_calendars = if batch.drafts.is_empty() { None } else { Some(known.with(&batch.drafts)?) };
    let known = with_calendars.as_ref().unwrap_or(known);

    let mut report = RowReport { mode, faults, warnings: &mut batch.warnings, shows_warnings: true };
    T::admit_all(known, &mut rows, &mut report)?;
    let numbers = T::numbers(&rows);
    let number = |id: &Id| {
        known.instruments().by_id(id).map(|listing| listing.number()).or_else(|| numbers.get(id).copied())
    };
    let scope = Scope::of(rows.iter().map(|(_, fact)| (fact.date(), fact.instrument().and_then(number))));
    let recorded = if mode == Mode::Stream { BTreeMap::new() } else { known.facts::<T>(scope)? };
    let total = rows.len() as u64;
    let mut new = Vec::new();
    for (key, (place, mut fact)) in distinct(rows, &mut report) {
        recorded.get(&key).inspect(|recorded| fact.respell(recorded, known));
        match recorded.get(&key).map(|recorded| (recorded, recorded.merge(&fact))) {
            None => new.push((place, fact)),
            Some((recorded, Some(merged))) => {
                new.extend((merged != recorded.fact).then_some((place, merged)))
            }
            Some((recorded, None)) if mode == Mode::Replace => new.push((place, fact.correcting(recorded))),
            Some((recorded, None)) => {
                let (has, says, cited) =
                    (recorded.beside(&fact), fact.beside(recorded), known.cite(recorded.entry));
                report.faults.add_contradiction(
                    place,
                    format_args!("the log has {has} ({cited}); the file says {says}"),
                );
            }
        }
    }
    let drafts = pack(new.iter().map(|(_, fact)| fact.clone()).collect(), &number)?;
    T::check_new(known, &drafts, &new, &mut report)?;
    (batch.added, batch.unchanged) = (new.len() as u64, total - new.len() as u64);
    batch.drafts.extend(drafts);
    Ok(batch)
}

/// A row must say what the log has, so that a slip cannot take away another fact.
fn withdraw<T: Admit>(
    known: &Known,
    rows: Vec<(Place, T)>,
    faults: &mut Faults,
) -> Result<NewEvents, Refusal> {
    let (recorded, mut gone) = (known.all_facts::<T>()?, BTreeMap::new());
    for (place, written) in rows {
        let mut fact = written.clone();
        if fact.admit(known).is_err() {
            fact = written;
        }
        let found = recorded.get(&fact.key()).inspect(|recorded| fact.respell(recorded, known));
        match found {
            Some(recorded) if recorded.merge(&fact).is_some() => {
                drop(gone.insert(fact.key(), recorded.fact.clone()))
            }
            Some(recorded) => faults.add(
                place,
                format_args!(
                    "the log has {} ({}); the file withdraws {}",
                    recorded.beside(&fact),
                    known.cite(recorded.entry),
                    fact.beside(recorded)
                ),
            ),
            None => faults.add(place, format_args!("the log does not have {fact}")),
        }
    }
    let number = |id: &Id| known.instruments().by_id(id).map(|listing| listing.number());
    Ok(NewEvents {
        added: gone.len() as u64,
        drafts: pack_withdrawn(gone.into_values().collect(), &number)?,
        ..NewEvents::default()
    })
}

/// One fact for each key, with the place of its first row.
fn distinct<T: Admit>(rows: Vec<(Place, T)>, report: &mut RowReport<'_>) -> BTreeMap<T::Key, (Place, T)> {
    let RowReport { faults, warnings, .. } = report;
    let mut facts = BTreeMap::new();
    for (place, fact) in rows {
        match facts.entry(fact.key()) {
            Entry::Vacant(entry) => drop(entry.insert((place, fact))),
            Entry::Occupied(mut entry) => {
                let (first_place, first): &mut (Place, T) = entry.get_mut();
                match first.merge(&fact) {
                    Some(merged) => {
                        warnings.extend(fact.when_repeated().map(|advice| {
                            format!(
                                "{} repeats {}, and {fact} counts once. {advice}",
                                faults.name(place),
                                faults.name(*first_place)
                            )
                        }));
                        *first = merged;
                    }
                    None => faults.add_repetition(
                        place,
                        format!("it says {fact}, but {} says {first}", faults.name(*first_place)),
                    ),
                }
            }
        }
    }
    facts
}
