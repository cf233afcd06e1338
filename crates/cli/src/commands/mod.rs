//! Each command's arguments, and how its answer is laid out. No rule of the business lives here.

pub(crate) mod audit;
pub(crate) mod definition;
pub(crate) mod governance;
pub(crate) mod market;
pub(crate) mod publication;
pub(crate) mod reports;
pub(crate) mod setup;
pub(crate) mod state;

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
