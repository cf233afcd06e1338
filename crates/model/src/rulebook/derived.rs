//! The parts of a rule book that derive an index from another, and what they must satisfy.

use schemars::JsonSchema;
use serde::{Deserialize, Deserializer};

use super::check::Faults;
use super::{DayRule, Literal, Month, Number, RuleBook, Step, Variant};
use crate::{Currency, Decimal, Id, Invalid, parse_decimal};

/// The index that this one is derived from.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Underlying {
    /// One of ours, or an outside index whose history has been imported.
    pub index: Id,
    /// For an outside index: the currency of its levels. By default it is this index's own.
    pub currency: Option<Currency>,
}

/// How much of the underlying's move the index takes: a fixed leverage, or what a volatility target allows.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Exposure {
    /// A fixed exposure, such as 2 or -1.
    pub leverage: Option<Number>,
    /// The yearly volatility to aim at. It needs `decays`, `at_most`, `lag` and `start_days`.
    pub target_volatility: Option<Number>,
    /// How much of its last value each estimate of the variance keeps. The highest estimate counts.
    #[serde(default)]
    pub decays: Vec<Number>,
    /// The highest exposure.
    pub at_most: Option<Number>,
    /// A day's exposure follows from the variance of so many days before.
    pub lag: Option<u32>,
    /// The number of returns that make the first estimate.
    pub start_days: Option<u32>,
    /// The id of the interest rate that cash earns or costs.
    pub rate: Option<Id>,
    /// The days in a year of interest: 360 (default) or 365.
    pub day_count: Option<u32>,
    /// The part that earns interest: `rest` (default) is 1 less the exposure, `borrowed` is minus the exposure, or a number.
    #[serde(default)]
    #[schemars(with = "Number", !default)]
    pub cash: Cash,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Cash {
    #[default]
    Rest,
    Borrowed,
    Fixed(Decimal),
}

impl<'de> Deserialize<'de> for Cash {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match &*Literal::deserialize(deserializer)?.0 {
            "rest" => Ok(Self::Rest),
            "borrowed" => Ok(Self::Borrowed),
            other => parse_decimal(other).map(Self::Fixed).map_err(|_| {
                serde::de::Error::custom(Invalid::not(other, "\"rest\", \"borrowed\" or a number"))
            }),
        }
    }
}

/// Sells the underlying's foreign currencies one month forward, at each month's end.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Hedge {
    /// The part of each currency that is sold.
    pub ratio: Number,
}

/// Adds up the underlying's ordinary dividends, in its index points.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct DividendPoints {
    /// The day of each year after which the sum starts again, such as `third friday of december`.
    pub reset: DayRule,
}

/// `has_key` tells whether the file has a key at its top.
pub(super) fn check(rules: &RuleBook, has_key: &dyn Fn(&str) -> bool, faults: &mut Faults) {
    let kinds: Vec<&str> =
        ["exposure", "hedge", "dividend_points"].into_iter().filter(|key| has_key(key)).collect();
    let Some(underlying) = &rules.underlying else {
        faults.require(has_key("weighting"), "weighting", "the key \"weighting\" is missing");
        return kinds
            .into_iter()
            .for_each(|key| faults.add(key, format_args!("[{key}] needs an [underlying]")));
    };
    faults.require(
        underlying.index != rules.id,
        "underlying.index",
        "an index cannot be derived from itself",
    );
    let of_stocks = [
        "basket",
        "parent",
        "screens",
        "selection",
        "weighting",
        "schedule",
        "attributes",
        "measures",
        "lists",
        "actions",
        "withholding",
        "base_divisor",
    ];
    for key in of_stocks.into_iter().filter(|key| has_key(key)) {
        faults.add(key, format_args!("a derived index holds no stocks, so it takes no {key}"));
    }
    faults.require(rules.fee.trading.is_none(), "fee.trading", "a derived index has no rebalance to pay for");
    if let [first, second, ..] = kinds[..] {
        faults.add(
            second,
            format_args!("give [{first}] or [{second}]; for both, derive a second index from this one"),
        );
    }
    let takes_a_fee = rules.hedge.is_none() && rules.dividend_points.is_none();
    faults.require(
        takes_a_fee || !has_key("fee"),
        "fee",
        "this kind of index has no fee; derive a second index from it",
    );
    faults.fraction("hedge.ratio", rules.hedge.as_ref().map(|hedge| hedge.ratio));
    if let Some(DividendPoints { reset }) = &rules.dividend_points {
        faults.require(
            rules.variants == [Variant::Price],
            "variants",
            "dividend points have only the variant PR",
        );
        let names_a_month =
            reset.steps().iter().any(|step| matches!(step, Step::InMonth(_, _, Month::Named(_))));
        faults.require(
            names_a_month && reset.anchor().is_none(),
            "dividend_points.reset",
            "name one day of the year, such as \"third friday of december\"",
        );
    }
    rules.exposure.iter().for_each(|own| exposure(own, faults));
}

fn exposure(own: &Exposure, faults: &mut Faults) {
    let mut require =
        |holds: bool, key: &str, cause: &str| faults.require(holds, format_args!("exposure.{key}"), cause);
    let of_target = [
        own.target_volatility.is_some(),
        !own.decays.is_empty(),
        own.at_most.is_some(),
        own.lag.is_some(),
        own.start_days.is_some(),
    ];
    let has_target = of_target.contains(&true);
    require(
        !has_target || !of_target.contains(&false),
        "target_volatility",
        "a volatility target needs all of target_volatility, decays, at_most, lag and start_days",
    );
    require(
        !has_target || own.leverage.is_none(),
        "leverage",
        "give a leverage or a volatility target, not both",
    );
    let is_inside = |number: &Number| Decimal::ZERO < number.0 && number.0 < Decimal::ONE;
    require(
        own.target_volatility.as_ref().is_none_or(is_inside),
        "target_volatility",
        "it is not between 0 and 1 (write 10 per cent as \"10%\")",
    );
    require(
        own.decays.len() <= 10 && own.decays.iter().all(is_inside),
        "decays",
        "give at most 10 numbers between 0 and 1",
    );
    require(
        own.leverage.is_none_or(|own| own.0.abs() <= 100.into()),
        "leverage",
        "it is not from -100 to 100",
    );
    require(
        own.at_most.is_none_or(|own| Decimal::ZERO < own.0 && own.0 <= 100.into()),
        "at_most",
        "it is not above 0 and up to 100",
    );
    require(own.lag.is_none_or(|lag| (1..=250).contains(&lag)), "lag", "it is not from 1 to 250");
    require(
        own.start_days.is_none_or(|days| (1..=2520).contains(&days)),
        "start_days",
        "it is not from 1 to 2520",
    );
    require(
        own.day_count.is_none_or(|days| [360, 365].contains(&days)),
        "day_count",
        "a year has 360 or 365 days",
    );
}
