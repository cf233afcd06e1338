//! Why a projection has no answer. A projection never guesses.

use indexlog_model::event::{Position, ReadError};
use indexlog_model::rulebook::Variant;
use indexlog_model::{CalendarName, Country, Currency, Date, Id, OutOfRange, Timestamp};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, Clone, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("{}", .0.verdict())]
    Damaged(#[from] ReadError),
    #[error("there is no position {asked}: the log ends at {head}")]
    BeyondHead { asked: Position, head: Position },
    #[error("nothing was known at {asked}: the log starts at {first}")]
    BeforeStart { asked: Timestamp, first: Timestamp },
    #[error("there is no index {name} at position {position}{suggestion}")]
    UnknownIndex { name: String, position: Position, suggestion: String },
    #[error("there is no instrument {name}{suggestion}")]
    UnknownInstrument { name: String, suggestion: String },
    #[error("the ISIN {isin} belongs to several instruments ({ids}); name one by its id")]
    AmbiguousIsin { isin: String, ids: String },
    #[error("{index} has no variant {variant}; it has {known}")]
    UnknownVariant { index: Id, variant: Variant, known: String },
    #[error("there is no proposal or correction {0}")]
    UnknownProposal(Position),
    #[error("there is no calendar {0}")]
    UnknownCalendar(CalendarName),
    #[error("the calendar {calendar} does not cover {date}; it covers {covered}")]
    OutsideCalendar { calendar: CalendarName, date: Date, covered: String },
    #[error("{id} has no close on or before {date}")]
    MissingPrice { id: Id, date: Date },
    #[error("there is no FX rate from {from} to {to} on or before {date}{of_source}")]
    MissingFx { from: Currency, to: Currency, date: Date, of_source: String },
    #[error("there is no {0}")]
    MissingRate(String),
    #[error("the sources {sources} give different rates for {base}/{quote} on {date}")]
    AmbiguousFx { base: Currency, quote: Currency, date: Date, sources: String },
    #[error("there is no withholding tax rate for {country}, which the dividend of {id} needs")]
    MissingTaxRate { country: Country, id: Id },
    #[error("{id} has no {what}, which {purpose} needs")]
    MissingValue { id: Id, what: String, purpose: String },
    #[error("{fact} (entry {entry}) cannot apply: {why}")]
    Inapplicable { fact: String, entry: Position, why: String },
    #[error("the review cannot go on: {0}")]
    ReviewStopped(String),
    #[error("{0}")]
    Impossible(String),
    #[error("{0}")]
    NoAnswer(String),
    #[error(transparent)]
    OutOfRange(#[from] OutOfRange),
    #[error("{index} on {date}: {cause}")]
    On { index: Id, date: Date, cause: Box<Error> },
}

impl Error {
    /// Says which index met the error, and on which date.
    pub(crate) fn on(self, index: &Id, date: Date) -> Self {
        match self {
            Self::Damaged(_) | Self::On { .. } => self,
            cause => Self::On { index: index.clone(), date, cause: Box::new(cause) },
        }
    }

    /// Whether it is of a kind that, met in a review, blocks only that review's rebalance.
    pub(crate) fn stops_a_review(&self) -> bool {
        matches!(self.cause(), Self::ReviewStopped(_) | Self::MissingValue { .. })
    }

    /// The error without its place.
    pub fn cause(&self) -> &Self {
        if let Self::On { cause, .. } = self { cause } else { self }
    }
}
