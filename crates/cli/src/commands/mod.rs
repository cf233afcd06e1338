//! Each command's arguments, and how its answer is laid out. No rule of the business lives here.

pub(crate) mod audit;
pub(crate) mod backtest;
pub(crate) mod catalogue;
pub(crate) mod clients;
pub(crate) mod completions;
pub(crate) mod contributions;
pub(crate) mod corrections;
pub(crate) mod define;
pub(crate) mod demo;
pub(crate) mod explain;
pub(crate) mod governance;
pub(crate) mod history;
pub(crate) mod holdings;
pub(crate) mod import;
pub(crate) mod intraday;
pub(crate) mod market;
pub(crate) mod operators;
pub(crate) mod pack;
pub(crate) mod proposals;
pub(crate) mod publish;
mod report;
pub(crate) mod reviews;
pub(crate) mod serve;
mod stream;
pub(crate) mod transfer;

use std::str::FromStr;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use indexlog_model::{Decimal, Invalid, fixed};

/// Takes one of some words, and lists them in `--help`.
fn one_of<T: FromStr<Err = Invalid> + Clone + Send + Sync + 'static>(
    words: impl IntoIterator<Item = &'static str>,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(words).try_map(|word| word.parse::<T>())
}

fn percent(fraction: Decimal) -> String {
    format!("{}%", fixed(fraction.saturating_mul(Decimal::ONE_HUNDRED), 2))
}
