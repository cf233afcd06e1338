//! Admits levels and interest rates that someone else published.

use std::collections::BTreeSet;

use indexlog_import::Place;
use indexlog_model::event::Draft;
use indexlog_model::facts::{HistoricalLevel, InterestRate};
use indexlog_model::rulebook::RuleBook;
use indexlog_model::{Id, did_you_mean};
use indexlog_projections::{Error, Known};

use super::admit::{Admit, RowReport, check_known_to_engine};
use crate::Refusal;

/// Why one of our indices cannot inherit a level.
pub(crate) fn misfit(rules: &RuleBook, level: &HistoricalLevel) -> Option<String> {
    let (id, base_date) = (&rules.id, rules.base_date);
    if level.date >= base_date {
        return Some(format!(
            "{id} is calculated here from its base date, {base_date}, so its history must end before that day"
        ));
    }
    (!rules.variants.contains(&level.variant)).then(|| format!("{id} has no variant {}", level.variant))
}

impl Admit for HistoricalLevel {
    fn admit(&mut self, known: &Known) -> Result<(), Refusal> {
        check_known_to_engine(known, "history")?;
        match known.index(&self.index) {
            Ok(index) => misfit(index.original(), self).map_or(Ok(()), Refusal::invalid),
            Err(Error::UnknownIndex { .. }) => Ok(()),
            Err(error) => Err(error.into()),
        }
    }

    /// A new outside index may be one of ours with a typing error in its name.
    fn check_new(
        known: &Known,
        _: &[Draft],
        new: &[(Place, Self)],
        report: &mut RowReport<'_>,
    ) -> Result<(), Refusal> {
        let ours: BTreeSet<&Id> = known.indices()?.ids().collect();
        let named: BTreeSet<&Id> = new.iter().map(|(_, level)| &level.index).collect();
        for id in named.difference(&ours).filter(|_| report.shows_warnings) {
            if known.history(id)?.is_empty() {
                let outside = known.histories()?;
                let hint = did_you_mean(id, ours.iter().copied().chain(outside.keys()).map(|other| &**other));
                report
                    .warnings
                    .push(format!("{id} has no rule book here, so it is recorded as an outside index{hint}"));
            }
        }
        Ok(())
    }
}

impl Admit for InterestRate {
    fn admit(&mut self, known: &Known) -> Result<(), Refusal> {
        check_known_to_engine(known, "rates")
    }

    /// A value under another spelling of its id would be missed, and the one before it carried in its place.
    fn check_new(
        known: &Known,
        _: &[Draft],
        new: &[(Place, Self)],
        report: &mut RowReport<'_>,
    ) -> Result<(), Refusal> {
        let plain = |id: &Id| {
            id.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect::<String>()
        };
        let mut spellings: std::collections::BTreeMap<String, &Id> =
            known.interest_rates()?.keys().map(|(id, _)| (plain(id), id)).collect();
        for (place, rate) in new {
            let first = *spellings.entry(plain(&rate.id)).or_insert(&rate.id);
            if *first != rate.id {
                report.faults.add(
                    *place,
                    format_args!("id: {} is also spelled {first}; use one spelling for one rate", rate.id),
                );
            }
        }
        Ok(())
    }
}
