//! The measures that are derived from closes, volumes and actions.

use indexlog_model::facts::{ActionType, AttributeValue, Terms};
use indexlog_model::rulebook::expression::{Measure, Statistic, Value, Window};
use indexlog_model::rulebook::{FORWARD_DIVIDEND, ISSUER_MARKET_CAP, SHARES_OUTSTANDING};
use indexlog_model::{Date, Decimal, Num, num, parse_decimal};

use super::evaluate::{Evaluated, Evaluator, NoValue, or_lacking};
use crate::Result;
use crate::market::{ActionEffect, Listing, Mark, Session};
use crate::state::Sourced;

const MIN_RETURNS: usize = 20;

/// How one action has changed a company's number of shares, and what is due to each share.
struct Dilution {
    shares: Num,
    per_share: Num,
}

/// What a term depends on, beside the stock and the date. A higher number includes the lower ones.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Needs {
    Nothing = 1,
    Pricing = 2,
    Currency = 3,
    Members = 4,
}

/// Indices share a measure's value only if they agree on all that it needs. So a new measure must be listed here.
pub(super) fn of_measure(measure: Measure) -> Needs {
    use Measure::*;
    match measure {
        ListingAge | Volume => Needs::Nothing,
        SharesOutstanding => Needs::Pricing,
        Over(Statistic::Liquidity { .. } | Statistic::TradedShare, _) => Needs::Currency,
        Over(..) => Needs::Pricing,
        Volatility { .. } | ForwardYield => Needs::Pricing,
        Price | MarketCap | LineMarketCap | Liquidity { .. } | TradedShare { .. } => Needs::Currency,
        Member => Needs::Members,
    }
}

impl<'k> Evaluator<'_, 'k> {
    pub(super) fn measure(&self, measure: Measure, stock: &'k Listing) -> Evaluated<Value<'k>> {
        match measure {
            Measure::Member => Ok(Value::Flag(self.is_member(stock))),
            _ => self.shared_measure(measure, stock, || self.work_out(measure, stock)).map(Value::Number),
        }
    }

    fn work_out(&self, measure: Measure, stock: &'k Listing) -> Evaluated<Decimal> {
        let number = match measure {
            Measure::Member => num(u8::from(self.is_member(stock))),
            Measure::Price => self.price(stock)?,
            Measure::MarketCap => match or_lacking(self.standard(ISSUER_MARKET_CAP, stock))? {
                Ok((cap, since)) => num(cap) * self.day.pricer.fx(stock.unit(since).currency, self.date())?,
                Err(_) => self.line_market_cap(stock)?,
            },
            Measure::LineMarketCap => self.line_market_cap(stock)?,
            Measure::ForwardYield => self.forward_yield(stock)?,
            Measure::ListingAge => num(self.listing_age(stock)?),
            Measure::Liquidity { months, full_sessions_only } => {
                self.statistic(Statistic::Liquidity { full_sessions_only }, Window::Months(months), stock)?
            }
            Measure::TradedShare { months } => {
                self.statistic(Statistic::TradedShare, Window::Months(months), stock)?
            }
            Measure::Volatility { months } => self.volatility(stock, Window::Months(months))?,
            Measure::Over(statistic, window) => self.statistic(statistic, window, stock)?,
            Measure::Volume => self.volume(stock)?,
            Measure::SharesOutstanding => self.shares_outstanding(stock)?,
        };
        Ok(number.get()?)
    }

    fn statistic(&self, statistic: Statistic, window: Window, stock: &'k Listing) -> Evaluated<Num> {
        match statistic {
            Statistic::Liquidity { full_sessions_only } => {
                Ok(self.trading(stock, window, full_sessions_only)?.0)
            }
            Statistic::TradedShare => Ok(self.trading(stock, window, false)?.1),
            Statistic::DailyVolatility => self.volatility(stock, window),
            _ => self.of_price_returns(statistic, window, stock),
        }
    }

    fn volume(&self, stock: &Listing) -> Evaluated<Num> {
        let mut traded = None;
        self.day.known.closes().each_day(stock.number(), self.date(), self.date(), |_, price, volume| {
            traded = price.map(|_| volume);
            Ok(())
        })?;
        match traded {
            Some(volume) => volume.map(num).ok_or_else(|| NoValue::Lacks("volume".into())),
            None => self.mark(stock).map(|_| num(0)),
        }
    }

    fn date(&self) -> Date {
        self.day.date
    }

    /// A stock lacks a price on an earlier date that is before its first close.
    fn mark(&self, stock: &Listing) -> Evaluated<Mark> {
        match self.prices.and_then(|members| members.mark(stock.id())) {
            Some(held) => Ok(held),
            None if self.is_earlier => {
                let mark = self.day.pricer.at_close(stock, self.date())?;
                mark.ok_or_else(|| NoValue::Lacks(format!("its price on {}", self.date())))
            }
            None => Ok(self.day.pricer.needed_at_close(stock, self.date())?),
        }
    }

    fn price(&self, stock: &Listing) -> Evaluated<Num> {
        let mark = self.mark(stock)?;
        Ok(num(mark.price()) * self.day.pricer.fx(mark.currency(), self.date())?)
    }

    /// A standard attribute, and the date that it is as of.
    fn standard(&self, name: &str, stock: &Listing) -> Evaluated<(Decimal, Date)> {
        let dated = |fact: Option<&Sourced<AttributeValue>>| fact.map_or(self.date(), |fact| fact.date);
        if let Some((name, declared)) = self.review.rules.attributes.get_key_value(name)
            && let (Value::Number(number), fact) = self.attribute(name, &declared.0, stock)?
        {
            return Ok((number, dated(fact)));
        }
        let fact = self.day.known.attributes().on(stock.number(), name, self.date())?;
        let fact = fact.ok_or_else(|| NoValue::Lacks(name.into()))?;
        Ok((parse_decimal(&fact.value).map_err(|cause| fact.inapplicable(cause))?, fact.date))
    }

    fn shares_outstanding(&self, stock: &Listing) -> Evaluated<Num> {
        let (shares, since) = self.standard(SHARES_OUTSTANDING, stock)?;
        Ok(self
            .dilutions(stock, since)?
            .iter()
            .fold(num(shares), |shares, dilution| shares * dilution.shares))
    }

    fn line_market_cap(&self, stock: &Listing) -> Evaluated<Num> {
        Ok(self.shares_outstanding(stock)? * self.price(stock)?)
    }

    fn forward_yield(&self, stock: &Listing) -> Evaluated<Num> {
        let (dividend, since) = self.standard(FORWARD_DIVIDEND, stock)?;
        let (unit, mark) = (stock.unit(since), self.mark(stock)?);
        if mark.price().is_zero() {
            return Err(NoValue::Lacks("forward_yield, since its price is zero".into()));
        }
        let dividend = num(dividend)
            * unit.size()
            * self.day.pricer.convert(unit.currency, mark.currency(), self.date())?;
        Ok(self
            .dilutions(stock, since)?
            .iter()
            .fold(dividend, |dividend, dilution| dividend * dilution.per_share)
            / mark.price())
    }

    /// The actions after a date that outdate a count of shares or an amount per share.
    fn dilutions(&self, stock: &Listing, since: Date) -> Result<Vec<Dilution>> {
        let (day, mut dilutions) = (&self.day, Vec::new());
        for morning in day.known.actions().mornings(stock.number(), since + 1, day.date)? {
            if morning.iter().all(|action| action.r#type == ActionType::Dividend) {
                continue;
            }
            let resized = |ratio: indexlog_model::facts::Ratio| Dilution {
                shares: ratio.times(1),
                per_share: ratio.divide(1),
            };
            let Some(before) = day.pricer.at_close(stock, morning[0].ex_date - 1)? else {
                // Before the first close, only the terms of a split are known.
                dilutions.extend(morning.iter().filter_map(|action| {
                    if let Ok(Terms::Resize(ratio)) = action.terms() { Some(resized(ratio)) } else { None }
                }));
                continue;
            };
            for adjustment in day.pricer.adjust(stock, before, morning)? {
                let per_share = num(adjustment.after.price()) / adjustment.before.price();
                dilutions.push(match adjustment.effect {
                    ActionEffect::Resize(ratio) => resized(ratio),
                    ActionEffect::Rights(ratio) => Dilution { shares: ratio.on_top().times(1), per_share },
                    ActionEffect::Buyback(ratio) => {
                        Dilution { shares: ratio.taken_out().times(1), per_share }
                    }
                    ActionEffect::SpinOff(_) => Dilution { shares: num(1), per_share },
                    _ => continue,
                });
            }
        }
        Ok(dilutions)
    }

    pub(super) fn first_close(&self, stock: &Listing) -> Evaluated<Date> {
        self.day
            .known
            .closes()
            .first(stock.number(), self.date())?
            .ok_or_else(|| NoValue::Lacks("close".into()))
    }

    fn listing_age(&self, stock: &Listing) -> Evaluated<i32> {
        let (first, today) = (self.first_close(stock)?, self.date());
        let months = (today.year() - first.year()) * 12 + today.month() as i32 - first.month() as i32;
        Ok(if first <= today.plus_months(-months) { months } else { months - 1 })
    }

    /// The value traded in an average session, and the part of the sessions that had volume.
    fn trading(&self, stock: &'k Listing, window: Window, full_sessions_only: bool) -> Evaluated<(Num, Num)> {
        let (day, from) = (&self.day, self.since_first_close(stock, window)?);
        let (exchange, calendars) = (self.exchange(stock)?, day.known.calendars()?);
        let calendar = calendars.get(exchange).ok();
        let settled = calendar.filter(|_| stock.descriptions().nth(1).is_none());
        let (mut value, mut sessions, mut traded, mut has_volumes, mut has_closes) =
            (num(0), 0, 0, false, false);
        day.known.closes().each_day(stock.number(), from, day.date, |date, price, volume| {
            let session = if let Some(calendar) = settled {
                calendar.session(date)?
            } else {
                calendars.session(stock.on(date).exchange.as_ref().unwrap_or(exchange), date)?
            };
            (has_closes, has_volumes) = (has_closes || price.is_some(), has_volumes || volume.is_some());
            if session == Session::EarlyClose && full_sessions_only {
                return Ok(());
            }
            let trade = price.zip(volume.filter(|volume| *volume > 0));
            if let Some((price, volume)) = trade {
                let close = day.pricer.close(stock.id(), price, stock.unit(date), date)?;
                value += num(close.price()) * volume * day.pricer.fx(close.currency(), date)?;
            }
            sessions += u32::from(session != Session::Closed);
            traded += u32::from(session != Session::Closed && trade.is_some());
            Ok(())
        })?;
        match sessions {
            0 => Err(NoValue::Lacks(format!("sessions of {exchange} since {from}"))),
            _ if has_closes && !has_volumes => Err(NoValue::Lacks("volume".into())),
            _ => Ok((value / sessions, num(traded) / sessions)),
        }
    }

    /// The sample standard deviation of daily returns, which actions do not disturb.
    fn volatility(&self, stock: &'k Listing, window: Window) -> Evaluated<Num> {
        let (day, from) = (&self.day, self.window_start(stock, window)?);
        let mut mornings =
            day.known.actions().mornings(stock.number(), from, day.date)?.into_iter().peekable();
        let (mut before, mut returns) = (day.pricer.at_close(stock, from - 1)?, Vec::new());
        day.known.closes().each_day(stock.number(), from, day.date, |date, price, _| {
            if let (Some(morning), Some(mark)) =
                (mornings.next_if(|morning| morning[0].ex_date == date), before)
            {
                before = day.pricer.adjust(stock, mark, morning)?.last().map(|adjustment| adjustment.after);
            }
            if let Some(close) =
                price.map(|price| day.pricer.close(stock.id(), price, stock.unit(date), date)).transpose()?
            {
                let comparable = before
                    .replace(close)
                    .filter(|mark| mark.currency() == close.currency() && !mark.price().is_zero());
                returns.extend(comparable.map(|mark| num(close.price()) / mark.price() - 1));
            }
            Ok(())
        })?;
        deviation(&returns, format_args!("daily_volatility({window})"))
    }
}

/// The sample standard deviation, if there are enough returns.
pub(super) fn deviation(returns: &[Num], name: std::fmt::Arguments<'_>) -> Evaluated<Num> {
    match returns.len() {
        count if count < MIN_RETURNS => {
            Err(NoValue::Lacks(format!("{name}, with {count} of the {MIN_RETURNS} returns needed")))
        }
        _ => Ok(Num::deviation(returns)),
    }
}
