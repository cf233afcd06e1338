//! The underlying's official levels on the days of a derived index, in that index's currency.

use indexlog_model::event::{Check, Position};
use indexlog_model::rulebook::Variant;
use indexlog_model::{Currency, Date, Decimal, counted, num, significant};

use super::{Workings, calculated};
use crate::definition::{Index, IndexDay};
use crate::market::Pricer;
use crate::{Error, Known, Result};

pub(super) struct Day {
    pub(super) date: Date,
    /// In the underlying's own currency.
    pub(super) level: Decimal,
    /// A level that is not published yet has none.
    entry: Option<Position>,
    /// In the derived index's currency.
    pub(super) value: Decimal,
}

pub(super) struct Series {
    /// The days before the base date are only those that a volatility target needs.
    pub(super) days: Vec<Day>,
    /// The place of the base date.
    pub(super) base: usize,
    pub(super) currency: Currency,
}

impl Series {
    pub(super) fn read(known: &Known, index: &Index, variant: Variant, through: Date) -> Result<Self> {
        known.sources(index)?;
        let (rules, ours) = (index.original(), known.underlying_of(index)?);
        let underlying =
            rules.underlying.as_ref().ok_or_else(|| Error::Impossible("it has no underlying".into()))?;
        let (id, publication) = (&underlying.index, known.publication(&underlying.index)?);
        let official = publication
            .inherited(Date::FIRST, through)
            .iter()
            .chain(publication.levels(Date::FIRST, through));
        let mut levels: Vec<_> = official
            .filter(|own| own.variant == variant)
            .map(|own| (own.date, own.level, Some(own.entry)))
            .collect();
        if let Some(ours) = ours {
            ours.variants(Some(variant))?;
            let from = publication.through().map_or(ours.original().base_date, |through| through + 1);
            levels.extend(
                calculated(known, ours, variant, from, through)?
                    .iter()
                    .map(|own| (own.date, own.rounded(), None)),
            );
        }
        let is_open = |date| known.calendars()?.trading_days(index.rules_on(date)).includes(date);
        let wanted =
            rules.exposure.as_ref().map_or(0, |own| own.lag.unwrap_or(0) + own.start_days.unwrap_or(0))
                as usize;
        let (earlier, later) = levels.split_at(levels.partition_point(|(date, ..)| *date < rules.base_date));
        let mut days = Vec::new();
        for own in earlier.iter().rev() {
            if days.len() == wanted {
                break;
            }
            days.extend(is_open(own.0)?.then_some(*own));
        }
        if days.len() < wanted {
            let (needed, lacking) = (counted(wanted, "day"), wanted - days.len());
            return Err(Error::Impossible(format!(
                "its volatility target needs {variant} of {id} on {needed} before the base date, and lacks {lacking}; import earlier history, or start later"
            )));
        }
        days.reverse();
        for own in later {
            days.extend(is_open(own.0)?.then_some(*own));
        }
        if days.get(wanted).is_none_or(|(date, ..)| *date != rules.base_date) {
            return Err(Error::Impossible(format!(
                "its underlying {id} has no {variant} level on the base date"
            )));
        }
        // Nothing follows from a level of zero.
        match days
            .iter()
            .position(|(_, level, _)| level.is_zero())
            .filter(|_| rules.dividend_points.is_none())
        {
            Some(zero) if zero < wanted => {
                return Err(Error::Impossible(format!("its underlying {id} is 0 on {}", days[zero].0)));
            }
            Some(zero) => days.truncate(zero + 1),
            None => {}
        }
        let currency =
            ours.map(|ours| ours.original().currency).or(underlying.currency).unwrap_or(rules.currency);
        let day = |(date, level, entry)| {
            let rate = Pricer::new(known, index.rules_on(date))
                .fx(currency, date)
                .map_err(|error| error.on(index.id(), date))?;
            Ok(Day { date, level, entry, value: (num(level) * rate).get()? })
        };
        Ok(Self { days: days.into_iter().map(day).collect::<Result<_>>()?, base: wanted, currency })
    }

    /// Notes the level of one of its days and the rate that converts it. `suffix` tells the days apart in the formula.
    pub(super) fn note(
        &self,
        day: &IndexDay<'_>,
        slot: usize,
        suffix: &str,
        workings: &mut Workings,
    ) -> Result<()> {
        let (Day { date, level, entry, value }, home) = (&self.days[slot], day.rules.currency);
        let Some(id) = day.index.underlying() else { return Ok(()) };
        if self.currency == home {
            workings.input(format_args!("U{suffix}, the level of {id}"), *level, *date, *entry);
        } else {
            let route = day.known.fx()?.route(
                self.currency,
                home,
                *date,
                day.rules.calculation.fx_source.as_ref(),
            )?;
            workings.input(format_args!("The level of {id}, in {}", self.currency), *level, *date, *entry);
            workings.rate(
                day,
                ("FX", &format!("{}/{home}", self.currency)),
                (day.pricer.fx(self.currency, *date)?, &route),
                *date,
            );
            workings.input(format_args!("U{suffix}, that level in {home}"), *value, *date, None);
        }
        let before = self.days[slot.saturating_sub(1)].value;
        if *date == day.date && (num(*value) / before - 1).get()?.abs() > day.rules.publication.move_limit.0 {
            let [before, after] = [before, *value].map(|own| significant(own, 8).normalize());
            workings.suspicions.push((
                Check::Move,
                id.to_string(),
                format!("its underlying {id} moves from {before} to {after} in {home}"),
            ));
        }
        Ok(())
    }
}
