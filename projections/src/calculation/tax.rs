//! The tax that is withheld from a distribution.

use indexlog_model::facts::{Action, ActionType};
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, Num, num};

use crate::definition::{IndexDay, Version};
use crate::state::Sourced;
use crate::{Error, Result};

impl IndexDay<'_> {
    /// The part of a cash distribution that a variant takes.
    pub(super) fn part_taken(&self, action: &Sourced<Action>, variant: Variant) -> Result<Num> {
        Ok(match (action.r#type, variant) {
            (ActionType::Dividend, Variant::Price) => num(0),
            _ if self.is_taxed(action, variant) => num(1) - self.tax_rate(action)?.fact,
            _ => num(1),
        })
    }

    pub(crate) fn is_taxed(&self, action: &Action, variant: Variant) -> bool {
        match (action.r#type, variant) {
            (ActionType::SpecialDividend, Variant::Price) => self.rules.actions.net_special_dividend,
            (ActionType::Dividend | ActionType::SpecialDividend, Variant::Net | Variant::Adjusted) => true,
            _ => false,
        }
    }

    /// The rate, and the action, imported rate or rule book that gives it.
    pub(crate) fn tax_rate(&self, action: &Sourced<Action>) -> Result<Sourced<Decimal>> {
        if let Some(rate) = action.tax_rate {
            return Ok(Sourced { fact: rate, entry: action.entry });
        }
        let instrument = self.listing(&action.id)?.on(self.date);
        let country = instrument.tax_country.as_ref().or(instrument.country.as_ref()).ok_or_else(|| {
            Error::MissingValue {
                id: action.id.clone(),
                what: "country or tax_country".into(),
                purpose: "the tax on its dividend".into(),
            }
        })?;
        let recorded = self.known.tax_rates()?;
        // A version of the rule book that changes the rate overrides what was recorded before it.
        let stated = |version: &&Version| version.rules.withholding.get(country).copied();
        let versions = self.index.versions().zip(self.index.versions().skip(1));
        let restated = versions
            .filter(|(old, new)| stated(old) != stated(new))
            .filter_map(|(_, new)| new.rules.effective);
        let since = restated.filter(|date| *date <= self.date).max().unwrap_or(Date::FIRST);
        let changed = [Some(self.index.id().clone()), None].into_iter().find_map(|index| {
            let key = |date| (country.clone(), index.clone(), date);
            recorded
                .range(key(since)..=key(self.date))
                .next_back()
                .map(|(_, change)| (change.rate, change.entry))
        });
        let rule_book = self.index.version_on(self.date).definition.entry;
        changed
            .or_else(|| self.rules.withholding.get(country).map(|rate| (rate.0, rule_book)))
            .map(|(fact, entry)| Sourced { fact, entry })
            .ok_or_else(|| Error::MissingTaxRate { country: country.clone(), id: action.id.clone() })
    }
}
