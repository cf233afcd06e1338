//! One company's closes and corporate actions, from its listing to its end.

use std::fmt::Write;

use fastrand::Rng;

use crate::companies::Company;
use crate::profile::Attributes;
use crate::{Setup, bell, between};

pub(crate) struct Files {
    pub(crate) prices: String,
    pub(crate) actions: String,
}

impl Files {
    pub(crate) fn new() -> Self {
        Self {
            prices: "date,id,close,volume\n".into(),
            actions: "ex_date,id,type,amount,new,old,price\n".into(),
        }
    }
}

/// The price and share count as they move.
struct Stock {
    price: f64,
    shares: f64,
    /// How far the price has strayed from its trend. It is drawn back, so that no company withers away.
    stray: f64,
}

pub(crate) fn live(
    company: &Company,
    setup: &Setup<'_>,
    market: &[f64],
    random: &mut Rng,
    files: &mut Files,
    attributes: &mut Attributes,
) {
    let Company { id, listed, .. } = company;
    let (volatility, payout, turnover) =
        (between(random, 0.006, 0.018), between(random, 0.0, 0.05), between(random, 0.002, 0.008));
    let mut stock = Stock { price: company.price, shares: company.shares, stray: 0.0 };
    let sessions = listed.through(setup.last).filter(|date| (setup.is_open)(company.market.exchange, *date));
    let offset = random.usize(1..63);
    for (session, date) in sessions.enumerate() {
        if let Some((_, ending)) = company.ending.filter(|(end, _)| *end <= date) {
            let _ = match ending {
                "acquisition" => writeln!(files.actions, "{date},{id},{ending},{:.2},,,", stock.price),
                "insolvency" => writeln!(files.actions, "{date},{id},{ending},,,,{:.2}", stock.price * 0.2),
                _ => writeln!(files.actions, "{date},{id},{ending},,,,"),
            };
            return;
        }
        if session > 0 {
            let dividend = (session % 63 == offset).then_some(payout / 4.0);
            if let Some(terms) = stock.action(dividend, company.price, random) {
                let _ = writeln!(files.actions, "{date},{id},{terms}");
            }
            let surprise =
                market[(date - setup.first) as usize] + volatility * bell(random) - 0.003 * stock.stray;
            stock.stray += surprise;
            stock.price *= 1.0003 + surprise;
        }
        let (cents, volume) = (
            (stock.price * 100.0).round() as u64,
            (stock.shares * turnover * between(random, 0.5, 1.5)) as u64,
        );
        let _ = writeln!(files.prices, "{date},{id},{}.{:02},{volume}", cents / 100, cents % 100);
        if let Some(serial) = company.serial.filter(|_| session % 252 == 0) {
            attributes.report(date, id, serial, session == 0, (stock.shares, stock.price * payout), random);
        }
    }
}

impl Stock {
    /// Perhaps an action this morning: its row from the column `type` on.
    fn action(&mut self, dividend: Option<f64>, first_price: f64, random: &mut Rng) -> Option<String> {
        let part = |share: f64| (self.price * share * 100.0).round() / 100.0;
        let (terms, ex_price, shares) = match (dividend.map(part), random.u32(..25_000)) {
            (Some(amount), _) if amount > 0.0 => (format!("dividend,{amount},,,"), self.price - amount, 1.0),
            (_, 0..250) if self.price > 3.0 * first_price => ("split,,3,1,".into(), self.price / 3.0, 3.0),
            (_, 0) => ("bonus,,1,10,".into(), self.price / 1.1, 1.1),
            (_, 1 | 2) => (format!("special_dividend,{},,,", part(0.05)), self.price - part(0.05), 1.0),
            (_, 3) => (format!("return_of_capital,{},,,", part(0.03)), self.price - part(0.03), 1.0),
            (_, 4) => (format!("rights,,1,4,{}", part(0.7)), (4.0 * self.price + part(0.7)) / 5.0, 1.25),
            (_, 5) => (format!("buyback,,1,10,{}", part(1.15)), (10.0 * self.price - part(1.15)) / 9.0, 0.9),
            _ => return None,
        };
        (self.price, self.shares) = (ex_price, self.shares * shares);
        Some(terms)
    }
}
