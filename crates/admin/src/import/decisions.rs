//! Admits a committee's decisions.

use std::collections::BTreeMap;

use indexlog_import::Place;
use indexlog_model::event::Draft;
use indexlog_model::facts::{Decision, DecisionType, Fact, Ruling, Waiver};
use indexlog_model::rulebook::Formula;
use indexlog_model::{Date, Id, Invalid, quoted};
use indexlog_projections::{Error, Known, flags_ahead};

use super::admit::{Admit, RowReport, check_known_to_engine};
use crate::Refusal;

impl Admit for Decision {
    fn admit(&mut self, known: &Known) -> Result<(), Refusal> {
        let rules = known.index(&self.index)?.rules_on(self.date);
        known.index(&self.index)?.check_holds_stocks()?;
        self.check()?;
        let index = &self.index;
        let refuse = |cause: String| Err(Invalid(cause).into());
        if !rules.committee.allows(self.r#type) {
            let allowed = DecisionType::ALL.iter().filter(|own| rules.committee.allows(**own));
            let allowed: Vec<&str> = allowed.map(|own| own.as_str()).collect();
            return refuse(match rules.committee.discretion {
                true => format!(
                    "the rule book of {index} does not allow the decision {}; it allows: {}",
                    self.r#type,
                    allowed.join(", ")
                ),
                false => format!(
                    "the rule book of {index} allows no discretion; only the type treatment can be decided"
                ),
            });
        }
        if matches!(self.ruling()?, Ruling::SetShares(..) | Ruling::Price(..) | Ruling::Freeze(_))
            || self.exit_price().is_some()
            || matches!(self.ruling()?, Ruling::Waive(Waiver::Steps | Waiver::Targets))
        {
            check_known_to_engine(known, format_args!("the decision {} in this form", self.r#type))?;
        }
        let value = match self.ruling()? {
            Ruling::SetShares(..) if rules.calculation.formula == Formula::Standard => {
                return refuse(format!(
                    "{index} has the standard formula, which would scale the shares again at once; decide shares or add instead"
                ));
            }
            Ruling::Price(..) if self.date < rules.base_date => {
                return refuse(format!("{index} has no prices before the close of {}", rules.base_date));
            }
            Ruling::Price(_, price) => Some(price.to_string()),
            Ruling::Remove(_) if self.date > rules.base_date => {
                self.exit_price().map(|price| price.to_string())
            }
            Ruling::Include(_)
            | Ruling::Exclude(_)
            | Ruling::Lift(_)
            | Ruling::Waive(_)
            | Ruling::WaiveLimit(_)
                if known.index(index)?.rules_on(Date::LAST).is_given() && rules.is_given() =>
            {
                return refuse(format!(
                    "{index} only follows its lists, so it has no review for the decision {}",
                    self.r#type
                ));
            }
            Ruling::Shares(..) | Ruling::SetShares(..) if rules.is_price_weighted() => {
                return refuse(format!("{index} is price-weighted, so it holds one share of each member"));
            }
            Ruling::Add(_, Some(_)) if rules.units().is_some() => {
                return refuse(format!(
                    "a newcomer to {index} gets its units, so the type add takes no value"
                ));
            }
            Ruling::Add(_, None) if !rules.is_price_weighted() && rules.units().is_none() => {
                return refuse("the type add needs the newcomer's weight as its value".into());
            }
            Ruling::Add(_, Some(_)) if self.date <= rules.base_date && !rules.is_price_weighted() => {
                return refuse(format!(
                    "the rule book sets the weights on the base date, {}; decide to include it instead",
                    rules.base_date
                ));
            }
            Ruling::Remove(_) | Ruling::Replace { .. } | Ruling::Add(..)
                if rules.basket.is_some() && self.date <= rules.base_date && self.exit_price().is_none() =>
            {
                None
            }
            Ruling::Remove(_)
            | Ruling::Replace { .. }
            | Ruling::Add(..)
            | Ruling::Shares(..)
            | Ruling::SetShares(..)
            | Ruling::Freeze(_)
            | Ruling::Treatment(..)
                if self.date <= rules.base_date =>
            {
                return refuse(format!("{index} has no holdings before the close of {}", rules.base_date));
            }
            Ruling::Postpone(_) if rules.schedule.is_none() => {
                return refuse(format!("{index} has no rebalance to postpone"));
            }
            Ruling::Shares(_, number) | Ruling::SetShares(_, number) | Ruling::Add(_, Some(number)) => {
                Some(number.to_string())
            }
            Ruling::Treatment(_, treatment) => Some(treatment.to_string()),
            Ruling::WaiveLimit(name) => {
                match rules.selection.as_ref().and_then(|own| own.limit_named(name)) {
                    Some(_) => Some(format!("limit {name}")),
                    None => {
                        return refuse(format!(
                            "the selection of {index} has no limit with the name or number {}",
                            quoted(name)
                        ));
                    }
                }
            }
            Ruling::Waive(waiver) => Some(waiver.to_string()),
            _ => None,
        };
        self.value = value.map(|value| value.parse()).transpose()?.or(self.value.take());
        Ok(())
    }

    /// Runs each index through its new decisions. One that lies ahead may still come right, so it only gets a warning.
    fn check_new(
        known: &Known,
        drafts: &[Draft],
        new: &[(Place, Self)],
        report: &mut RowReport<'_>,
    ) -> Result<(), Refusal> {
        let after = known.with(drafts)?;
        let mut by_index: BTreeMap<&Id, Vec<&(Place, Self)>> = BTreeMap::new();
        new.iter().for_each(|row| by_index.entry(&row.1.index).or_default().push(row));
        for (index, rows) in by_index {
            let last = rows.iter().map(|(_, decision)| decision.date).max().unwrap_or(Date::FIRST);
            let first = rows.iter().map(|(_, decision)| decision.date).min().unwrap_or(last);
            let own = after.index(index)?;
            if last > own.last_date() {
                report
                    .warnings
                    .push(format!("{index} ends on {}, so a later decision has no effect", own.last_date()));
            }
            let error = match flags_ahead(&after, own, first, last) {
                Err(error @ Error::Damaged(_)) => return Err(error.into()),
                Err(error) => error,
                Ok(flags) => {
                    let on_new_rows = flags.iter().filter(|flag| flag.entry > Some(known.position()));
                    report.warnings.extend(on_new_rows.map(|flag| format!("{index} on {flag}")));
                    continue;
                }
            };
            let Error::Inapplicable { fact, why, .. } = error.cause() else {
                let advice = match error.cause() {
                    Error::ReviewStopped(_) => {
                        ". To mend it, a decision must be dated on or before its rebalance"
                    }
                    _ => "",
                };
                report
                    .warnings
                    .push(format!("the decisions of {index} could not be tried out: {error}{advice}"));
                continue;
            };
            match rows.iter().find(|(_, decision)| decision.to_string() == *fact) {
                Some((place, decision)) if Some(decision.date - 1) <= known.closes().newest()? => {
                    report.faults.add(*place, why)
                }
                Some((place, _)) => report
                    .warnings
                    .push(format!("{}: as things stand it cannot apply: {why}", report.faults.name(*place))),
                None => report.warnings.push(error.to_string()),
            }
        }
        Ok(())
    }
}
