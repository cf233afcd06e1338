//! What is suspect in the exchange rates of one day.

use indexlog_model::event::Check;
use indexlog_model::facts::Fixing;
use indexlog_model::{Currency, Date, Decimal, num, significant};

use super::Inspector;
use crate::Result;
use crate::calculation::Holding;
use crate::definition::IndexDay;
use crate::state::Sourced;

fn route<'k>(day: &IndexDay<'k>, currency: Currency, date: Date) -> Result<Vec<&'k Sourced<Fixing>>> {
    day.known.fx()?.route(currency, day.rules.currency, date, day.rules.calculation.fx_source.as_ref())
}

/// Whether the source of a carried rate has fixings of other pairs on that date.
fn has_other_pairs(day: &IndexDay<'_>, currency: Currency, date: Date) -> Result<bool> {
    let (fx, route) = (day.known.fx()?, route(day, currency, date)?);
    Ok(route.iter().any(|fixing| fixing.date < date && fx.has_fixings(date, fixing.source.as_ref())))
}

/// Whether one of today's fixings is near the inverse of the one before it.
fn is_inverted(day: &IndexDay<'_>, currency: Currency) -> Result<bool> {
    let (today, before) = (route(day, currency, day.date)?, route(day, currency, day.date - 1)?);
    let is_inverse = |new: &Fixing, old: &Fixing| {
        let same_way = (new.base, new.quote) == (old.base, old.quote);
        let kept = if same_way { num(new.rate) / old.rate } else { num(new.rate) * old.rate };
        let turned = if same_way { num(new.rate) * old.rate } else { num(new.rate) / old.rate };
        let [size, gap] = [kept, turned].map(|ratio| (ratio - 1).get().map_or(Decimal::MAX, |gap| gap.abs()));
        gap <= Decimal::new(2, 2) && gap.saturating_mul(4.into()) < size
    };
    Ok(today.len() == before.len() && today.iter().zip(before).any(|(new, old)| is_inverse(new, old)))
}

impl Inspector {
    pub(crate) fn rates(
        &mut self,
        day: &IndexDay<'_>,
        members: &[Holding],
        is_checked: impl Fn(&Currency) -> bool,
    ) -> Result<()> {
        let is_calculated = day.is_calculated()?;
        let mut currencies: Vec<Currency> = Vec::new();
        for currency in members.iter().map(|holding| holding.mark.currency()) {
            if currency != day.rules.currency && !currencies.contains(&currency) {
                currencies.push(currency);
            }
        }
        currencies.sort();
        for currency in currencies.into_iter().filter(|currency| !is_checked(currency)) {
            if is_calculated {
                self.age(day, currency)?;
            }
            self.rate_move(day, currency)?;
        }
        Ok(())
    }

    fn age(&mut self, day: &IndexDay<'_>, currency: Currency) -> Result<()> {
        let (date, home, fixed) = (day.date, day.rules.currency, day.pricer.fixed_on(currency, day.date)?);
        let missing = |fixed| format!("{currency} has no fixing, so its rate in {home} is that of {fixed}");
        if date - fixed > day.rules.publication.stale_fx_days.into() {
            self.note(date, Check::StaleFx, currency.as_str(), || {
                format!("the rate of {currency} in {home} is of {fixed}, {} days before", date - fixed)
            });
        } else if !day.known.versions().checks_for_mistakes() {
            return Ok(());
        } else if fixed < date {
            if has_other_pairs(day, currency, date)? {
                self.note(date, Check::MissingFixing, currency.as_str(), || missing(fixed));
            }
        } else if date > day.rules.base_date {
            // A day without any fixing shows as a gap only now, so it is recorded with today's publication.
            let days = day.known.calendars()?.trading_days(day.rules);
            let previous = days.before(date, 1)?;
            if previous > day.rules.base_date
                && let Ok(fixed) = day.pricer.fixed_on(currency, previous)
                && fixed < previous
                && fixed >= days.before(previous, 1)?
                && !has_other_pairs(day, currency, previous)?
            {
                self.note(previous, Check::MissingFixing, currency.as_str(), || missing(fixed));
                self.observations.last_mut().into_iter().for_each(|seen| seen.day = date);
            }
        }
        Ok(())
    }

    fn rate_move(&mut self, day: &IndexDay<'_>, currency: Currency) -> Result<()> {
        let (date, limits, today) = (day.date, &day.rules.publication, day.pricer.fx(currency, day.date)?);
        let Ok(before) = day.pricer.fx(currency, date - 1) else { return Ok(()) };
        let size = (num(today) / before - 1).get()?.abs();
        let is_mistake = size > limits.mistake_limit.0
            && day.known.versions().checks_for_mistakes()
            && is_inverted(day, currency)?;
        if size > limits.move_limit.0 || is_mistake {
            let [before, today] = [before, today].map(|rate: Decimal| significant(rate, 8).normalize());
            let cause = if is_mistake { ": a fixing may be the wrong way round" } else { "" };
            self.note(date, Check::Move, currency.as_str(), || {
                format!(
                    "the rate of {currency} in {} moves from {before} to {today}{cause}",
                    day.rules.currency
                )
            });
        }
        Ok(())
    }
}
