//! A synthetic stock market, as the CSV files that an administrator would get. Nothing in it is real.
//!
//! It is seeded, and uses only arithmetic that every machine rounds alike, so it is the same everywhere.

mod companies;
mod history;
mod profile;

use std::fmt::Write;

use fastrand::Rng;
use indexlog_model::event::Kind;
use indexlog_model::rulebook::StartPrice;
use indexlog_model::{Date, Id};

pub use companies::exchanges;
use companies::{Company, MARKETS};

pub struct Setup<'a> {
    pub seed: u64,
    pub first: Date,
    pub last: Date,
    pub companies: usize,
    /// Stocks that a basket names by ISIN, with the date and price at which each starts.
    pub named: &'a [(Id, Date, StartPrice)],
    /// Whether an exchange has a session on a date.
    pub is_open: &'a dyn Fn(&str, Date) -> bool,
}

/// The files, in an order in which they can be imported.
pub fn generate(setup: &Setup<'_>) -> Vec<(Kind, String)> {
    let mut random = Rng::with_seed(setup.seed);
    let companies = companies::invent(setup, &mut random);
    let mut files = history::Files::new();
    let market: Vec<f64> = setup.first.through(setup.last).map(|_| 0.007 * bell(&mut random)).collect();
    let mut attributes = profile::Attributes::default();
    for company in &companies {
        history::live(company, setup, &market, &mut random, &mut files, &mut attributes);
    }
    vec![
        (
            Kind::Instruments,
            companies.iter().fold(Company::HEADER.into(), |file, company| file + &company.row()),
        ),
        (Kind::Fx, fx(setup, &mut random)),
        (Kind::Prices, files.prices),
        (Kind::Actions, files.actions),
        (Kind::Attributes, attributes.file()),
        (Kind::Rates, rates(setup)),
    ]
}

/// Forward and interest rates start in this year.
const FIRST_YEAR_OF_RATES: i32 = 2020;

/// An overnight rate that rises by half a point a year.
fn rates(setup: &Setup<'_>) -> String {
    let days = setup
        .first
        .through(setup.last)
        .filter(|date| date.is_weekday() && date.year() >= FIRST_YEAR_OF_RATES);
    days.fold("date,id,rate\n".into(), |file, date| {
        file + &format!("{date},USD-ON,{:.3}\n", 0.005 * f64::from(date.year() - FIRST_YEAR_OF_RATES))
    })
}

/// Close to a standard normal, without a logarithm.
fn bell(random: &mut Rng) -> f64 {
    (random.f64() + random.f64() + random.f64() - 1.5) * 2.0
}

fn between(random: &mut Rng, low: f64, high: f64) -> f64 {
    low + (high - low) * random.f64()
}

fn fx(setup: &Setup<'_>, random: &mut Rng) -> String {
    let mut file = String::from("date,base,quote,rate,tenor\n");
    for market in MARKETS.iter().filter(|market| market.currency() != "EUR") {
        let (usual, mut drift) = (market.per_euro * market.unit_size(), 0.0);
        for date in setup.first.through(setup.last).filter(|date| date.is_weekday()) {
            drift = drift * 0.999 + 0.004 * bell(random);
            let (currency, spot) = (market.currency(), usual * (1.0 + drift));
            let _ = writeln!(file, "{date},EUR,{currency},{spot:.5},");
            if date.year() >= FIRST_YEAR_OF_RATES {
                let _ = writeln!(file, "{date},EUR,{currency},{:.5},1M", spot * 1.001);
            }
        }
    }
    file
}
