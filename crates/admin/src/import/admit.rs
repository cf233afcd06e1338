//! What each kind of fact must satisfy, given what the log knows.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_import::{Faults, FromRow, Place};
use indexlog_model::event::{Draft, Scope};
use indexlog_model::facts::{AttributeValue, CalendarFact, DayStatus, Disruption, Fixing, TaxRate, Tick};
use indexlog_model::rulebook::expression::is_reserved;
use indexlog_model::rulebook::{Attribute, AttributeType, STANDARD_ATTRIBUTES, read_flag};
use indexlog_model::{CalendarName, Decimal, EngineVersion, Id, InstrumentNo, Invalid, did_you_mean, num};
use indexlog_projections::market::Listing;
use indexlog_projections::{Error, Known};

use super::Mode;
use crate::Refusal;

pub(super) struct RowReport<'a> {
    pub(super) mode: Mode,
    pub(super) faults: &'a mut Faults,
    pub(super) warnings: &'a mut Vec<String>,
    /// False where only faults count, so that nothing need be looked up for a warning.
    pub(super) shows_warnings: bool,
}

impl RowReport<'_> {
    /// What only a correction may do. There it is a warning.
    pub(super) fn contradiction(&mut self, place: Place, cause: impl std::fmt::Display) {
        match self.mode {
            Mode::Add | Mode::Stream => self.faults.add_contradiction(place, cause),
            Mode::Replace | Mode::Withdraw => {
                self.warnings.push(format!("{}: {cause}", self.faults.name(place)))
            }
        }
    }

    /// Keeps the rows that `admit` has nothing against. A damaged log is no fault of a row.
    pub(super) fn retain<T>(
        &mut self,
        rows: &mut Vec<(Place, T)>,
        mut admit: impl FnMut(&mut T) -> Result<(), Refusal>,
    ) -> Result<(), Refusal> {
        for (place, mut fact) in std::mem::take(rows) {
            match admit(&mut fact) {
                Ok(()) => rows.push((place, fact)),
                Err(damaged @ Refusal::Projection(Error::Damaged(_))) => return Err(damaged),
                Err(cause) => self.faults.add(place, cause),
            }
        }
        Ok(())
    }
}

pub(super) trait Admit: FromRow {
    /// The calendar that it puts to use.
    fn calendar(&self) -> Option<&CalendarName> {
        None
    }

    /// Refuses it, or brings it into the one form in which it is recorded.
    fn admit(&mut self, _known: &Known) -> Result<(), Refusal> {
        Ok(())
    }

    fn admit_all(
        known: &Known,
        rows: &mut Vec<(Place, Self)>,
        report: &mut RowReport<'_>,
    ) -> Result<(), Refusal> {
        report.retain(rows, |fact| fact.admit(known))
    }

    /// Puts together the rows that make one fact. Most facts have one row.
    fn gather(_rows: &mut Vec<(Place, Self)>, _faults: &mut Faults) {}

    /// Advice for a file that states it twice, where that may have meant two events.
    fn when_repeated(&self) -> Option<&'static str> {
        None
    }

    /// Takes over a recorded fact's spelling of the same thing.
    fn respell(&mut self, _recorded: &Self, _known: &Known) {}

    /// What stands once it has corrected a recorded fact.
    fn correcting(self, _recorded: &Self) -> Self {
        self
    }

    /// The numbers of instruments that the rows themselves bring.
    fn numbers(_rows: &[(Place, Self)]) -> BTreeMap<Id, InstrumentNo> {
        BTreeMap::new()
    }

    /// Checks the new facts together with the old. `drafts` are their events.
    fn check_new(
        _known: &Known,
        _drafts: &[Draft],
        _new: &[(Place, Self)],
        _report: &mut RowReport<'_>,
    ) -> Result<(), Refusal> {
        Ok(())
    }
}

impl Admit for Fixing {
    /// A rate that was written the wrong way round is far from the inverse of its twin.
    fn check_new(
        known: &Known,
        drafts: &[Draft],
        new: &[(Place, Self)],
        report: &mut RowReport<'_>,
    ) -> Result<(), Refusal> {
        if new.is_empty() {
            return Ok(());
        }
        let all = known
            .with(drafts)?
            .facts::<Self>(Scope::of(new.iter().map(|(_, fixing)| (Some(fixing.date), None))))?;
        for (place, fixing) in new {
            if let Some(twin) = all.get(&(
                fixing.quote,
                fixing.base,
                fixing.date,
                fixing.source.clone(),
                fixing.tenor.is_some(),
            )) && !(num(fixing.rate) * twin.rate - 1)
                .get()
                .is_ok_and(|gap| gap.abs() <= Decimal::new(2, 2))
            {
                report.faults.add(
                    *place,
                    format_args!(
                        "{fixing} is more than 2% from the inverse of {} ({})",
                        twin.fact,
                        known.cite(twin.entry)
                    ),
                );
            }
        }
        Ok(())
    }
}

impl Admit for AttributeValue {
    /// A value must fit the type that any rule book gives to its attribute.
    fn admit_all(
        known: &Known,
        rows: &mut Vec<(Place, Self)>,
        report: &mut RowReport<'_>,
    ) -> Result<(), Refusal> {
        let mut types: BTreeMap<&Id, Vec<(&Id, &Attribute)>> = BTreeMap::new();
        for id in known.indices()?.ids() {
            let newest = known.index(id)?.rules_on(indexlog_model::Date::LAST);
            for (name, declared) in &newest.attributes {
                let readers = types.entry(name).or_default();
                if readers.iter().all(|(_, attribute)| **attribute != declared.0) {
                    readers.push((id, &declared.0));
                }
            }
        }
        let read = || types.keys().map(|name| &***name).chain(STANDARD_ATTRIBUTES);
        let given: BTreeSet<&str> = rows.iter().map(|(_, value)| &*value.name).collect();
        for name in given.iter().copied() {
            let hint = did_you_mean(name, read().filter(|other| !given.contains(other)));
            if is_reserved(name) {
                report.warnings.push(format!(
                    "no rule book can read the attribute {name}: that name has a built-in meaning"
                ));
            } else if !hint.is_empty() && read().all(|other| other != name) {
                report.warnings.push(format!("no rule book reads the attribute {name}{hint}"));
            }
        }
        spell_flags(rows, |name| {
            types
                .get(name)
                .map(|readers| readers.iter().all(|(_, reader)| reader.r#type == AttributeType::Flag))
        });
        report.retain(rows, |value| {
            for (index, attribute) in types.get(&value.name).into_iter().flatten() {
                attribute
                    .read(&value.value)
                    .map_err(|cause| Invalid(format!("{}, as {index} reads it: {cause}", value.name)))?;
            }
            Ok(())
        })
    }
}

/// Flags are recorded as true and false. Where no rule book says what an attribute is, its whole column must be
/// words for yes and no: a 1 may be a number, and NO alone is Norway.
fn spell_flags(rows: &mut [(Place, AttributeValue)], is_declared_flag: impl Fn(&Id) -> Option<bool>) {
    let mut looks: BTreeMap<Id, (bool, bool)> = BTreeMap::new();
    for (_, row) in rows.iter() {
        let (all_words, any_sure) = looks.entry(row.name.clone()).or_insert((true, false));
        *all_words =
            *all_words && row.value.starts_with(char::is_alphabetic) && read_flag(&row.value).is_some();
        *any_sure |= !matches!(&*row.value, "NO" | "N");
    }
    looks.retain(|name, look| is_declared_flag(name).unwrap_or(*look == (true, true)));
    for (_, row) in rows.iter_mut().filter(|(_, row)| looks.contains_key(&row.name)) {
        if let Some(Ok(word)) = read_flag(&row.value).map(|flag| flag.to_string().parse()) {
            row.value = word;
        }
    }
}

impl Admit for Disruption {
    fn calendar(&self) -> Option<&CalendarName> {
        self.exchange.as_ref()
    }

    fn admit(&mut self, known: &Known) -> Result<(), Refusal> {
        self.index.as_ref().map(|index| known.index(index)).transpose()?;
        let Some(exchange) = &self.exchange else { return Ok(()) };
        let mut in_use = known
            .instruments()
            .all()
            .iter()
            .flat_map(Listing::descriptions)
            .filter_map(|instrument| instrument.exchange.as_ref());
        if known.calendars()?.get(exchange).is_err() && !in_use.any(|used| used == exchange) {
            let hint = did_you_mean(exchange, known.calendars()?.all().map(|calendar| &*calendar.name));
            return Err(
                Invalid(format!("no calendar and no instrument has the exchange {exchange}{hint}")).into()
            );
        }
        Ok(())
    }
}

impl Admit for CalendarFact {
    fn calendar(&self) -> Option<&CalendarName> {
        Some(&self.calendar)
    }

    /// One closure does not make a whole year known, so the span must be declared.
    fn check_new(
        known: &Known,
        drafts: &[Draft],
        new: &[(Place, Self)],
        report: &mut RowReport<'_>,
    ) -> Result<(), Refusal> {
        let after = known.with(drafts)?;
        for (place, span) in new {
            let is_listed = |date| {
                new.iter()
                    .any(|(_, day)| (&day.calendar, day.date, day.through) == (&span.calendar, date, None))
            };
            for date in span.through.into_iter().flat_map(|through| span.date.through(through)) {
                if let Ok(before) = known.calendars()?.session(&span.calendar, date)
                    && before != after.calendars()?.session(&span.calendar, date)?
                    && !is_listed(date)
                {
                    let calendar = &span.calendar;
                    report.contradiction(
                        *place,
                        format_args!("{calendar} covers {date} already, with another trading week"),
                    );
                    break;
                }
            }
        }
        for (place, day) in new.iter().filter(|(_, fact)| fact.status != DayStatus::Covers) {
            if let Err(cause) = after.calendars()?.session(&day.calendar, day.date) {
                report.faults.add(
                    *place,
                    format_args!("{cause}. Add a row with the status covers, from date to through"),
                );
            }
        }
        Ok(())
    }
}

impl Admit for TaxRate {
    fn admit(&mut self, known: &Known) -> Result<(), Refusal> {
        self.index.as_ref().map(|index| known.index(index)).transpose()?;
        Ok(())
    }
}

impl Admit for Tick {}

/// 0.1.0 knew nothing of some inputs, so a command that claims to come from it cannot hold them.
pub(super) fn check_known_to_engine(known: &Known, what: impl std::fmt::Display) -> Result<(), Refusal> {
    match known.versions().engine {
        EngineVersion::V0_1_0 => Refusal::invalid(format!("version 0.1.0 could not record {what}")),
        EngineVersion::V0_2_0 => Ok(()),
    }
}
