//! Admits instruments, and gives each new one its number.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_import::Place;
use indexlog_model::event::Draft;
use indexlog_model::facts::Instrument;
use indexlog_model::{CalendarName, Date, Id, InstrumentNo, Invalid, counted};
use indexlog_projections::Known;
use indexlog_projections::market::{Instruments, Listing};

use super::admit::{Admit, RowReport};
use crate::Refusal;

impl Admit for Instrument {
    fn calendar(&self) -> Option<&CalendarName> {
        self.exchange.as_ref()
    }

    fn admit_all(
        known: &Known,
        rows: &mut Vec<(Place, Self)>,
        report: &mut RowReport<'_>,
    ) -> Result<(), Refusal> {
        let recorded = known.instruments();
        let new: BTreeSet<&Id> =
            rows.iter().map(|(_, row)| &row.id).filter(|id| recorded.by_id(id).is_none()).collect();
        let mut numbers = if new.is_empty() { BTreeMap::new() } else { known.numbers_given()? };
        let fresh: Vec<Id> = new.into_iter().filter(|id| !numbers.contains_key(*id)).cloned().collect();
        if recorded.numbers_used() + fresh.len() > Instruments::MAX {
            return Err(Invalid(format!("a log holds at most {} instruments", Instruments::MAX)).into());
        }
        numbers.extend(fresh.into_iter().zip((recorded.numbers_used() as u32..).map(InstrumentNo)));
        for (_, row) in rows.iter_mut() {
            row.number = recorded.by_id(&row.id).map_or_else(|| numbers[&row.id], Listing::number);
        }
        let exchanges: BTreeSet<&CalendarName> =
            rows.iter().filter_map(|(_, row)| row.exchange.as_ref()).collect();
        for exchange in exchanges {
            if &**exchange != CalendarName::WEEKDAYS && known.calendars()?.get(exchange).is_err() {
                report.warnings.push(format!("there is no calendar for the exchange {exchange}; rules that count its sessions need one (indexlog import calendars)"));
            }
        }
        Ok(())
    }

    /// An empty cell keeps the recorded value.
    fn correcting(self, recorded: &Self) -> Self {
        recorded.changed_by(&self)
    }

    fn numbers(rows: &[(Place, Self)]) -> BTreeMap<Id, InstrumentNo> {
        rows.iter().map(|(_, row)| (row.id.clone(), row.number)).collect()
    }

    fn check_new(
        known: &Known,
        drafts: &[Draft],
        new: &[(Place, Self)],
        report: &mut RowReport<'_>,
    ) -> Result<(), Refusal> {
        let after = known.with(drafts)?;
        for (place, row) in new {
            let date = row.date.unwrap_or(Date::FIRST);
            let listing = after.instruments().by_id(&row.id);
            let Some(listing) = listing
                .filter(|listing| listing.descriptions().next().is_some_and(|first| first.date <= row.date))
            else {
                report.faults.add(
                    *place,
                    format_args!("the earliest row of {} needs a currency; give it in a column, or for all rows as in --set currency=USD", row.id),
                );
                continue;
            };
            // One security can be listed in several places, but only once in each.
            let line = |listing: &Listing| {
                (
                    listing.on(date).isin.clone(),
                    listing.on(date).exchange.clone(),
                    listing.unit(date).currency,
                )
            };
            let mut twins = row.isin.iter().flat_map(|isin| after.instruments().by_isin(isin));
            if let Some(twin) = twins.find(|twin| twin.id() != listing.id() && line(twin) == line(listing)) {
                let advice = match known.instruments().by_id(twin.id()) {
                    Some(_) => format!(
                        "; if that is its new ticker, first record the change as a row of {} with a ticker and a date",
                        twin.id()
                    ),
                    None => String::new(),
                };
                report.faults.add_twin(
                    *place,
                    format_args!(
                        "{} has the same ISIN, exchange and currency as {}{advice}",
                        row.id,
                        twin.id()
                    ),
                );
            }
            if let Some(before) = known.instruments().by_id(&row.id).filter(|_| row.currency.is_some()) {
                let closes = known.closes().read(&[before.number()], Date::FIRST, Date::LAST)?.concat();
                let reread =
                    closes.iter().filter(|close| before.unit(close.date) != listing.unit(close.date)).count();
                if reread > 0 {
                    let (closes, id) = (counted(reread, "close"), &row.id);
                    report.contradiction(
                        *place,
                        format_args!(
                            "{closes} of {id} that the log has already would be read in another unit"
                        ),
                    );
                }
            }
        }
        check_baskets(known, &after, new, report)
    }
}

/// A basket that names a member by its ISIN must go on meaning the same line.
fn check_baskets(
    known: &Known,
    after: &Known,
    new: &[(Place, Instrument)],
    report: &mut RowReport<'_>,
) -> Result<(), Refusal> {
    for (place, row) in new {
        for isin in [Some(&*row.id), row.isin.as_deref()].into_iter().flatten() {
            let Ok(meant) = known.instruments().find(isin).map(Listing::id) else { continue };
            if after.instruments().find(isin).map(Listing::id) == Ok(meant) {
                continue;
            }
            for index in known.indices()?.ids() {
                let mut baskets = known.index(index)?.versions().flat_map(|version| &version.rules.basket);
                if baskets.any(|basket| basket.members.iter().any(|member| **member == *isin)) {
                    report.faults.add(*place, format_args!("the basket of {index} means {meant} by {isin}, which would then be unclear; first correct that rule book to name it by its id"));
                }
            }
        }
    }
    Ok(())
}

/// An instrument cannot be withdrawn while other facts are about it.
pub(crate) fn check_orphans(before: &Known, after: &Known) -> Result<(), Refusal> {
    for gone in
        before.instruments().all().iter().filter(|listing| after.instruments().by_id(listing.id()).is_none())
    {
        if before.closes().last(gone.number(), Date::LAST)?.is_some()
            || !before.actions().mornings(gone.number(), Date::FIRST, Date::LAST)?.is_empty()
            || !before.attributes().history(gone.number())?.is_empty()
        {
            return Err(Invalid(format!(
                "{} still has closes, actions or attributes; withdraw those first",
                gone.id()
            ))
            .into());
        }
    }
    Ok(())
}
