//! The measures that are derived from closes, volumes and actions.

use indexlog_model::facts::{ActionType, AttributeValue, Terms};
use indexlog_model::rulebook::expression::{Measure, Value};
use indexlog_model::rulebook::{FORWARD_DIVIDEND, ISSUER_MARKET_CAP, SHARES_OUTSTANDING};
use indexlog_model::{CalendarName, Date, Decimal, Num, num, parse_decimal};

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
        ListingAge => Needs::Nothing,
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
                Ok((cap, since)) => {
                    num(cap) * self.review.day.pricer.fx(stock.unit(since).currency, self.date())?
                }
                Err(_) => self.line_market_cap(stock)?,
            },
            Measure::LineMarketCap => self.line_market_cap(stock)?,
            Measure::ForwardYield => self.forward_yield(stock)?,
            Measure::ListingAge => num(self.listing_age(stock)?),
            Measure::Liquidity { months, full_sessions_only } => {
                self.trading(stock, months, full_sessions_only)?.0
            }
            Measure::TradedShare { months } => self.trading(stock, months, false)?.1,
            Measure::Volatility { months } => self.volatility(stock, months)?,
        };
        Ok(number.get()?)
    }

    fn date(&self) -> Date {
        self.review.day.date
    }

    fn mark(&self, stock: &Listing) -> Result<Mark> {
        let held = self.prices.and_then(|members| members.mark(stock.id()));
        held.map_or_else(|| self.review.day.pricer.needed_at_close(stock, self.date()), Ok)
    }

    fn price(&self, stock: &Listing) -> Result<Num> {
        let mark = self.mark(stock)?;
        Ok(num(mark.price()) * self.review.day.pricer.fx(mark.currency(), self.date())?)
    }

    /// A standard attribute, and the date that it is as of.
    fn standard(&self, name: &str, stock: &Listing) -> Evaluated<(Decimal, Date)> {
        let dated = |fact: Option<&Sourced<AttributeValue>>| fact.map_or(self.date(), |fact| fact.date);
        if let Some((name, declared)) = self.review.rules.attributes.get_key_value(name)
            && let (Value::Number(number), fact) = self.attribute(name, &declared.0, stock)?
        {
            return Ok((number, dated(fact)));
        }
        let fact = self.review.day.known.attributes().on(stock.number(), name, self.date())?;
        let fact = fact.ok_or_else(|| NoValue::Lacks(name.into()))?;
        Ok((parse_decimal(&fact.value).map_err(|cause| fact.inapplicable(cause))?, fact.date))
    }

    fn line_market_cap(&self, stock: &Listing) -> Evaluated<Num> {
        let (shares, since) = self.standard(SHARES_OUTSTANDING, stock)?;
        let shares = self
            .dilutions(stock, since)?
            .iter()
            .fold(num(shares), |shares, dilution| shares * dilution.shares);
        Ok(shares * self.price(stock)?)
    }

    fn forward_yield(&self, stock: &Listing) -> Evaluated<Num> {
        let (dividend, since) = self.standard(FORWARD_DIVIDEND, stock)?;
        let (unit, mark) = (stock.unit(since), self.mark(stock)?);
        if mark.price().is_zero() {
            return Err(NoValue::Lacks("forward_yield, since its price is zero".into()));
        }
        let dividend = num(dividend)
            * unit.size()
            * self.review.day.pricer.convert(unit.currency, mark.currency(), self.date())?;
        Ok(self
            .dilutions(stock, since)?
            .iter()
            .fold(dividend, |dividend, dilution| dividend * dilution.per_share)
            / mark.price())
    }

    /// The actions after a date that outdate a count of shares or an amount per share.
    fn dilutions(&self, stock: &Listing, since: Date) -> Result<Vec<Dilution>> {
        let (day, mut dilutions) = (self.review.day, Vec::new());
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

    fn first_close(&self, stock: &Listing) -> Evaluated<Date> {
        self.review
            .day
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

    /// The first date of "the last N months".
    fn window(&self, months: u32) -> Date {
        self.date().plus_months(-(months as i32)) + 1
    }

    /// The value traded in an average session, and the part of the sessions that had volume.
    fn trading(&self, stock: &'k Listing, months: u32, full_sessions_only: bool) -> Evaluated<(Num, Num)> {
        let (day, window) = (self.review.day, self.window(months));
        let is_older = day.known.closes().last(stock.number(), window)?.is_some();
        let from = if is_older { window } else { self.first_close(stock)? };
        let exchange = stock
            .on(day.date)
            .exchange
            .as_ref()
            .ok_or_else(|| NoValue::Lacks("exchange, whose sessions are to be counted".into()))?;
        let calendars = day.known.calendars()?;
        let calendar = calendars.get(exchange).ok();
        if calendar.is_none() && &**exchange != CalendarName::WEEKDAYS {
            return Err(NoValue::Lacks(format!(
                "the calendar of {exchange}, whose sessions are to be counted"
            )));
        }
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
    fn volatility(&self, stock: &Listing, months: u32) -> Evaluated<Num> {
        let (day, from) = (self.review.day, self.window(months));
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
        if returns.len() < MIN_RETURNS {
            return Err(NoValue::Lacks(format!(
                "daily_volatility({months} months), with {} of the {MIN_RETURNS} returns needed",
                returns.len()
            )));
        }
        Ok(Num::deviation(&returns))
    }
}
