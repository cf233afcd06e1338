//! The synthetic companies, and where they are listed.

use fastrand::Rng;
use indexlog_model::Date;

use crate::{Setup, between};

pub(crate) struct Market {
    pub(crate) exchange: &'static str,
    country: &'static str,
    unit: &'static str,
    /// Quote units that a euro usually buys.
    pub(crate) per_euro: f64,
}

const fn market(exchange: &'static str, country: &'static str, unit: &'static str, per_euro: f64) -> Market {
    Market { exchange, country, unit, per_euro }
}

pub(crate) const MARKETS: [Market; 10] = [
    market("XNYS", "US", "USD", 1.2),
    market("XLON", "GB", "GBp", 85.0),
    market("XETR", "DE", "EUR", 1.0),
    market("XPAR", "FR", "EUR", 1.0),
    market("XSWX", "CH", "CHF", 1.15),
    market("XTKS", "JP", "JPY", 130.0),
    market("XSTO", "SE", "SEK", 10.0),
    market("XCSE", "DK", "DKK", 7.45),
    market("XMAD", "ES", "EUR", 1.0),
    market("XASX", "AU", "AUD", 1.5),
];

pub fn exchanges() -> impl Iterator<Item = &'static str> {
    MARKETS.iter().map(|market| market.exchange)
}

impl Market {
    pub(crate) fn currency(&self) -> &'static str {
        if self.unit == "GBp" { "GBP" } else { self.unit }
    }

    pub(crate) fn unit_size(&self) -> f64 {
        if self.unit == "GBp" { 0.01 } else { 1.0 }
    }
}

pub(crate) struct Company {
    pub(crate) id: String,
    /// Its place among the invented companies. One that a basket names has none, and gets no attributes.
    pub(crate) serial: Option<usize>,
    issuer: String,
    r#type: &'static str,
    pub(crate) market: &'static Market,
    pub(crate) listed: Date,
    /// The ex-date and type of the action that ends it.
    pub(crate) ending: Option<(Date, &'static str)>,
    pub(crate) price: f64,
    pub(crate) shares: f64,
}

impl Company {
    pub(crate) const HEADER: &str = "id,name,isin,currency,country,exchange,issuer,type\n";

    pub(crate) fn row(&self) -> String {
        let Self { id, issuer, r#type, market: Market { exchange, country, unit, .. }, .. } = self;
        let isin = if self.serial.is_none() { id } else { "" };
        format!("{id},Synthetic {id},{isin},{unit},{country},{exchange},{issuer},{type}\n")
    }
}

pub(crate) fn invent(setup: &Setup<'_>, random: &mut Rng) -> Vec<Company> {
    let span = setup.last - setup.first;
    let mut companies: Vec<Company> = Vec::new();
    for serial in 0..setup.companies {
        let market = &MARKETS[random.usize(..MARKETS.len() + 4).saturating_sub(4)];
        let (id, price, size) =
            (format!("SYN{serial:03}"), between(random, 20.0, 120.0) * market.per_euro, random.f64());
        let listed = if serial % 12 == 11 { setup.first + random.i32(0..span) } else { setup.first };
        let endings = ["acquisition", "acquisition", "delisting", "insolvency"];
        let ending = (serial % 15 == 7)
            .then(|| (listed + 400 + random.i32(0..span), endings[random.usize(..endings.len())]));
        let second_line = companies.last().filter(|_| serial % 40 == 39).map(|first| first.issuer.clone());
        let r#type = match serial % 40 {
            39 => "adr",
            20 => "reit",
            30 => "preferred",
            _ => "common",
        };
        // From 400m to 60bn euros, most of them a few billion.
        let shares = (4e8 + 1.2e10 * size + 5e10 * size * size * size * size) * market.per_euro / price;
        let issuer = second_line.unwrap_or_else(|| id.clone());
        companies.push(Company {
            id,
            serial: Some(serial),
            issuer,
            r#type,
            market,
            listed,
            ending,
            price,
            shares,
        });
    }
    for (isin, listed, start) in setup.named {
        let market = MARKETS
            .iter()
            .find(|market| market.currency() == start.unit.currency.as_str())
            .unwrap_or(&MARKETS[0]);
        let price = start.price.to_string().parse().unwrap_or(100.0) / market.unit_size();
        let (id, issuer) = (isin.to_string(), isin.to_string());
        companies.push(Company {
            id,
            serial: None,
            issuer,
            r#type: "common",
            market,
            listed: *listed,
            ending: None,
            price,
            shares: 1e8,
        });
    }
    companies
}
