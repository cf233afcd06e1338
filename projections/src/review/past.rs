//! Values from earlier dates: windows of sessions, and the returns in them.

use std::collections::BTreeMap;
use std::rc::Rc;

use indexlog_model::facts::ActionType;
use indexlog_model::rulebook::expression::{Past, Statistic, Term, Value, Window};
use indexlog_model::{CalendarName, Date, Decimal, Num, num, round};

use super::evaluate::{Evaluated, Evaluator, NoValue, or_lacking};
use super::measures::deviation;
use crate::Result;
use crate::market::{Listing, Session};

impl<'a, 'k> Evaluator<'a, 'k> {
    pub(super) fn past(
        &self,
        past: Past,
        window: Window,
        of: &'k Term,
        stock: &'k Listing,
    ) -> Evaluated<Value<'k>> {
        if past == Past::Ago {
            let date = match window {
                Window::Months(_) => self.window_start(stock, window)? - 1,
                Window::TradingDays(days) => self.window_start(stock, Window::TradingDays(days + 1))?,
            };
            return self.earlier(date).value(of, stock);
        }
        let (is_session, mut values) = (self.sessions(stock)?, Vec::new());
        for date in self.since_first_close(stock, window)?.through(self.day.date) {
            if is_session(date)? {
                values.extend(or_lacking(self.earlier(date).number(of, stock))?);
            }
        }
        let count = values.len();
        let number = match past {
            _ if count == 0 => return Err(NoValue::Lacks(format!("{} in the last {window}", of.text))),
            Past::Median => {
                values.sort_unstable();
                (num(values[(count - 1) / 2]) + values[count / 2]) / 2
            }
            _ => values.into_iter().sum::<Num>() / count,
        };
        Ok(Value::Number(number.get()?))
    }

    /// The same review on the data of another date. Who is a member or eligible stays as it is today.
    fn earlier(&self, date: Date) -> Rc<Self> {
        let new = || Rc::new(self.on_earlier_date(date));
        self.earlier.borrow_mut().entry(date).or_insert_with(new).clone()
    }

    /// Tells whether the stock's exchange has a session on a date.
    fn sessions(&self, stock: &'k Listing) -> Evaluated<impl Fn(Date) -> Result<bool> + use<'k>> {
        let (exchange, calendars) = (self.exchange(stock)?, self.day.known.calendars()?);
        let settled = calendars.get(exchange).ok().filter(|_| stock.descriptions().nth(1).is_none());
        Ok(move |date| {
            let session = match settled {
                Some(calendar) => calendar.session(date)?,
                None => calendars.session(stock.on(date).exchange.as_ref().unwrap_or(exchange), date)?,
            };
            Ok(session != Session::Closed)
        })
    }

    /// The exchange whose sessions count for a stock.
    pub(super) fn exchange(&self, stock: &'k Listing) -> Evaluated<&'k CalendarName> {
        let lacks = |what: String| NoValue::Lacks(format!("{what}, whose sessions are to be counted"));
        let exchange = stock.on(self.day.date).exchange.as_ref().ok_or_else(|| lacks("exchange".into()))?;
        match self.day.known.calendars()?.get(exchange).is_ok() || &**exchange == CalendarName::WEEKDAYS {
            true => Ok(exchange),
            false => Err(lacks(format!("the calendar of {exchange}"))),
        }
    }

    /// The first date of a window. Sessions are not counted back beyond a calendar that starts before the stock's first close.
    pub(super) fn window_start(&self, stock: &'k Listing, window: Window) -> Evaluated<Date> {
        let (mut date, mut left) = match window {
            Window::Months(months) => return Ok(self.day.date.plus_months(-(months as i32)) + 1),
            Window::TradingDays(days) => (self.day.date + 1, days),
        };
        let is_session = self.sessions(stock)?;
        while left > 0 && date > Date::FIRST {
            date = date - 1;
            match is_session(date) {
                Err(_) if date < self.first_close(stock)? => break,
                is_session => left -= u32::from(is_session?),
            }
        }
        Ok(date)
    }

    /// The first date of a window, or the stock's first close if that is later.
    pub(super) fn since_first_close(&self, stock: &'k Listing, window: Window) -> Evaluated<Date> {
        let start = self.window_start(stock, window)?;
        match self.day.known.closes().last(stock.number(), start)? {
            Some(_) => Ok(start),
            None => self.first_close(stock),
        }
    }

    /// The statistics for which an ordinary dividend is a fall in price.
    pub(super) fn of_price_returns(
        &self,
        statistic: Statistic,
        window: Window,
        stock: &'k Listing,
    ) -> Evaluated<Num> {
        let (had_a_close, ratios) = self.price_ratios(stock, self.window_start(stock, window)?)?;
        match statistic {
            Statistic::PriceReturn if !had_a_close => {
                Err(NoValue::Lacks(format!("price_return({window}), since it had no close before then")))
            }
            Statistic::PriceReturn => {
                let growth = ratios.iter().fold(num(1), |growth, (_, ratio)| growth * *ratio);
                // A price that is back where it started has a return of exactly 0.
                Ok(num(round((growth - 1).get()?, 22)))
            }
            Statistic::WeeklyVolatility => {
                let mut weeks: BTreeMap<Date, Num> = BTreeMap::new();
                for (date, ratio) in ratios {
                    let growth =
                        weeks.entry(date - date.weekday().num_days_from_monday() as i32).or_insert(num(1));
                    *growth = *growth * ratio;
                }
                let returns: Vec<Num> = weeks.into_values().map(|growth| growth - 1).collect();
                deviation(&returns, format_args!("weekly_volatility({window})"))
            }
            _ => {
                let returns: Vec<Num> = ratios.into_iter().map(|(_, ratio)| ratio - 1).collect();
                deviation(&returns, format_args!("daily_volatility({window}, price)"))
            }
        }
    }

    /// Whether there is a close before a date, and each close from that date on over the price before it.
    fn price_ratios(&self, stock: &Listing, from: Date) -> Result<(bool, Vec<(Date, Num)>)> {
        let day = &self.day;
        let close = |(date, price)| day.pricer.close(stock.id(), price, stock.unit(date), date);
        let mut before = day.pricer.last_close(stock, from - 1)?.map(close).transpose()?;
        let (had_a_close, start) = (before.is_some(), before.map_or(from, |mark| mark.date + 1));
        let mut mornings =
            day.known.actions().mornings(stock.number(), start, day.date)?.into_iter().peekable();
        // What undoes the ordinary dividends since the last close.
        let (mut undo, mut ratios) = (None, Vec::new());
        day.known.closes().each_day(stock.number(), start, day.date, |date, price, _| {
            if let (Some(morning), Some(mark)) =
                (mornings.next_if(|morning| morning[0].ex_date == date), before)
            {
                for step in day.pricer.adjust(stock, mark, morning)? {
                    if step.action.r#type == ActionType::Dividend && step.after.price() > Decimal::ZERO {
                        undo = Some(undo.unwrap_or(num(1)) * step.before.price() / step.after.price());
                    }
                    before = Some(step.after);
                }
            }
            if let Some(close) = price.map(|price| close((date, price))).transpose()? {
                let comparable = before
                    .replace(close)
                    .filter(|mark| mark.currency() == close.currency() && !mark.price().is_zero());
                let ratio = comparable.map(|mark| num(close.price()) / mark.price());
                let undo = undo.take();
                ratios.extend(ratio.map(|ratio| (date, undo.map_or(ratio, |undo| ratio / undo))));
            }
            Ok(())
        })?;
        Ok((had_a_close, ratios))
    }
}
