//! The facts that an administrator records. Closes, which are stored in columns, are in [`crate::event`].

mod action;
mod attribute;
mod calendar;
mod composition;
mod decision;
mod definition;
mod disruption;
mod fx;
mod history;
mod instrument;
mod interest;
mod operator;
mod review;
mod tax;
mod termination;
mod tick;

pub use action::{Action, ActionType, Basis, Ratio, Terms, Treatment};
pub use attribute::AttributeValue;
pub use calendar::{CalendarFact, DayStatus, Week};
pub use composition::{CompositionList, ListBasis};
pub use decision::{Decision, DecisionType, Ruling, Waiver};
pub use definition::Definition;
pub use disruption::Disruption;
pub use fx::{Fixing, Tenor};
pub use history::HistoricalLevel;
pub use instrument::{Instrument, InstrumentType};
pub use interest::InterestRate;
pub use operator::{Operator, Role};
pub use review::{ReviewResult, ReviewStage, SelectedStock};
pub use tax::TaxRate;
pub use termination::Termination;
pub use tick::Tick;

#[allow(deprecated)]
pub use crate::deprecated::Pick;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::event::{Facts, Kind, from_json, to_json};
use crate::{Date, Decimal, Id, Invalid};

/// One statement about the world. Its `Display` is that statement, for messages.
pub trait Fact: Clone + PartialEq + std::fmt::Display + Stored + Send + Sync {
    const KIND: Kind;

    /// What the statement is about. Two facts with one key cannot both be in force.
    type Key: Ord + Clone + Send + Sync;

    fn key(&self) -> Self::Key;

    /// The first date that it bears on. `None` when it holds for all dates.
    fn date(&self) -> Option<Date>;

    /// The instrument that it is filed under.
    fn instrument(&self) -> Option<&Id> {
        None
    }

    /// A second instrument that it names.
    fn other_instrument(&self) -> Option<&Id> {
        None
    }

    /// The one index that it is about.
    fn index(&self) -> Option<&Id> {
        None
    }

    /// Refuses what is impossible whatever else is known.
    fn check(&self) -> Result<(), Invalid>;

    /// It in words, with enough to tell it from another fact with its key.
    fn beside(&self, _other: &Self) -> String {
        self.to_string()
    }

    /// The payload of an event of this type.
    #[doc(hidden)]
    fn payload_of(event: &Facts<Self>) -> Result<Vec<u8>, Invalid> {
        Self::encode(event)
    }

    #[doc(hidden)]
    fn event_of(payload: &[u8]) -> Result<Facts<Self>, Invalid> {
        Self::decode(payload)
    }

    /// Whether it ends an instrument.
    fn is_ending(&self) -> bool {
        false
    }

    /// This fact and a later one with the same key, as one; `None` when they contradict each other.
    fn merge(&self, later: &Self) -> Option<Self> {
        (self == later).then(|| self.clone())
    }
}

/// How a type of fact is stored: as JSON, unless it has columns of its own.
pub trait Stored: Sized {
    fn encode(event: &Facts<Self>) -> Result<Vec<u8>, Invalid>;

    fn decode(payload: &[u8]) -> Result<Facts<Self>, Invalid>;

    /// Its bytes in an event.
    fn stored_size(&self) -> usize;
}

impl<T: Serialize + DeserializeOwned> Stored for T {
    fn encode(event: &Facts<Self>) -> Result<Vec<u8>, Invalid> {
        to_json(event)
    }

    fn decode(payload: &[u8]) -> Result<Facts<Self>, Invalid> {
        from_json(payload)
    }

    fn stored_size(&self) -> usize {
        to_json(self).map_or(0, |bytes| bytes.len())
    }
}

/// Work that is the same for every type of fact.
pub trait ForFact {
    type Output;

    fn run<T: Fact>(self) -> Self::Output;
}

impl Kind {
    /// Does the work for the type of fact that events of this kind hold, if they hold one.
    pub fn for_fact<W: ForFact>(self, work: W) -> Option<W::Output> {
        macro_rules! dispatch {
            ($($fact:ty),+) => {
                match self {
                    $(<$fact>::KIND => Some(work.run::<$fact>()),)+
                    _ => None,
                }
            };
        }
        dispatch!(
            Instrument,
            Fixing,
            Action,
            AttributeValue,
            Decision,
            Disruption,
            CalendarFact,
            TaxRate,
            Definition,
            ReviewResult,
            Termination,
            Tick,
            Operator,
            CompositionList,
            HistoricalLevel,
            InterestRate
        )
    }
}

/// One optional field of two facts that are being merged; `None` when they differ.
fn agree<T: Clone + PartialEq>(earlier: &Option<T>, later: &Option<T>) -> Option<Option<T>> {
    match (earlier, later) {
        (Some(earlier), Some(later)) if earlier != later => None,
        _ => Some(earlier.clone().or_else(|| later.clone())),
    }
}

fn require(holds: bool, otherwise: impl FnOnce() -> String) -> Result<(), Invalid> {
    if holds { Ok(()) } else { Err(Invalid(otherwise())) }
}

/// Amounts, ratios and rates lie in this range, so that no single one can overflow a formula.
fn positive(name: &str, value: Decimal) -> Result<Decimal, Invalid> {
    require(value > Decimal::ZERO, || format!("{name} {value} is not above zero"))?;
    require((Decimal::new(1, 12)..=Decimal::from(10u64.pow(12))).contains(&value), || {
        format!("{name} {value} is not between 1e-12 and 1e12")
    })?;
    Ok(value)
}

/// The shares of the largest companies are counted in trillions, so this range is wider than that of an amount.
fn share_count(name: &str, value: Decimal) -> Result<Decimal, Invalid> {
    require(value > Decimal::ZERO, || format!("{name} {value} is not above zero"))?;
    require((Decimal::new(1, 12)..=Decimal::from(10u64.pow(14))).contains(&value), || {
        format!("{name} {value} is not between 1e-12 and 1e14")
    })?;
    Ok(value)
}

pub(crate) fn fraction(name: &str, value: Decimal) -> Result<Decimal, Invalid> {
    require((Decimal::ZERO..=Decimal::ONE).contains(&value), || {
        format!("{name} {value} is not a fraction from 0 to 1 (write 15% as 0.15)")
    })?;
    Ok(value)
}

/// Writes `, name value` for each field that is given.
macro_rules! write_given {
    ($formatter:expr, $fact:expr, $($field:ident),+) => {
        $(if let Some(value) = &$fact.$field {
            write!($formatter, ", {} {value}", stringify!($field).trim_start_matches("r#"))?;
        })+
    };
}
use write_given;
