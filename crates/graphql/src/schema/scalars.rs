//! Scalars, enums and inputs.

use async_graphql::{Enum, InputValueError, InputValueResult, OneofObject, Scalar, ScalarType, Value};
use indexlog_model::event::Position;
use indexlog_model::{self as model, fixed};

use crate::fault::{BAD_REQUEST, Fault, Result};

/// A scalar that travels as the text of a type of the model.
macro_rules! text_scalar {
    ($description:tt, $name:ident, $inner:ty, $parse:expr) => {
        #[derive(Debug, Clone, Copy, PartialEq)]
        pub(crate) struct $name(pub(crate) $inner);

        #[doc = $description]
        #[Scalar]
        impl ScalarType for $name {
            fn parse(value: Value) -> InputValueResult<Self> {
                match &value {
                    Value::String(text) => $parse(text).map(Self).map_err(InputValueError::custom),
                    _ => Err(InputValueError::expected_type(value)),
                }
            }

            fn to_value(&self) -> Value {
                Value::String(self.0.to_string())
            }
        }

        impl From<$inner> for $name {
            fn from(inner: $inner) -> Self {
                Self(inner)
            }
        }
    };
}

text_scalar!("A day, as YYYY-MM-DD.", Date, model::Date, str::parse);
text_scalar!("An instant, in RFC 3339.", DateTime, model::Timestamp, str::parse);
text_scalar!(
    "An exact decimal number. It is always a string, so that no client takes it through a float.",
    Decimal,
    model::Decimal,
    model::parse_decimal
);

/// A number that the rule book does not round, with the digits that the command line shows.
pub(crate) fn precise(number: model::Decimal) -> Decimal {
    Decimal(model::precise(number))
}

pub(crate) fn weight(fraction: model::Decimal) -> Decimal {
    Decimal(fixed(fraction, 10))
}

/// Both ends of a span. One that is not given is open.
pub(crate) fn span(from: Option<Date>, to: Option<Date>) -> Result<(model::Date, model::Date)> {
    match (from.map_or(model::Date::FIRST, |date| date.0), to.map_or(model::Date::LAST, |date| date.0)) {
        (from, to) if from > to => Err(Fault::new(BAD_REQUEST, format!("from, {from}, is after to, {to}"))),
        dates => Ok(dates),
    }
}

/// What an index does with dividends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Enum)]
#[graphql(remote = "model::rulebook::Variant")]
pub(crate) enum Variant {
    /// Price return.
    #[graphql(name = "PR")]
    Price,
    /// Gross total return.
    #[graphql(name = "GTR")]
    Gross,
    /// Net total return.
    #[graphql(name = "NTR")]
    Net,
    /// Adjusted return: NTR less a fee.
    #[graphql(name = "AR")]
    Adjusted,
}

/// A moment of a day.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Enum)]
#[graphql(remote = "indexlog_projections::At")]
pub(crate) enum Moment {
    /// Behind the day's closing level, before any rebalance that evening.
    #[default]
    Close,
    /// After the morning's actions and decisions, at the last prices before the day.
    Open,
    /// What the next list, or the review that is waiting for its rebalance, would hold at the day's close.
    Proforma,
}

/// A point of knowledge. A command counts from its last entry, never in part.
#[derive(Debug, Clone, Copy, OneofObject)]
pub(crate) enum KnownAt {
    /// The log as it stood at this position.
    Position(u64),
    /// The log as it stood at this instant.
    Time(DateTime),
}

impl From<KnownAt> for indexlog_projections::KnownAt {
    fn from(at: KnownAt) -> Self {
        match at {
            KnownAt::Position(position) => Self::Position(Position(position)),
            KnownAt::Time(time) => Self::Time(time.0),
        }
    }
}
