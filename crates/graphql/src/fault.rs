//! Errors, each with a code for programs.

use async_graphql::ErrorExtensions;
use indexlog_admin::Refusal;
use indexlog_log::LogError;
use indexlog_model::Invalid;
use indexlog_projections::Error;

pub(crate) type Result<T, E = Fault> = std::result::Result<T, E>;

pub(crate) const BAD_REQUEST: &str = "BAD_REQUEST";
pub(crate) const LIMIT_EXCEEDED: &str = "LIMIT_EXCEEDED";
pub(crate) const NOT_FOUND: &str = "NOT_FOUND";
pub(crate) const NO_ANSWER: &str = "NO_ANSWER";
pub(crate) const UNAVAILABLE: &str = "UNAVAILABLE";
const LOG_DAMAGED: &str = "LOG_DAMAGED";

#[derive(Debug, Clone)]
pub(crate) struct Fault {
    pub(crate) code: &'static str,
    pub(crate) message: String,
}

impl Fault {
    pub(crate) fn new(code: &'static str, message: impl ToString) -> Self {
        Self { code, message: message.to_string() }
    }
}

impl From<Fault> for async_graphql::Error {
    fn from(fault: Fault) -> Self {
        Self::new(fault.message).extend_with(|_, extensions| extensions.set("code", fault.code))
    }
}

impl From<Fault> for async_graphql::ServerError {
    fn from(fault: Fault) -> Self {
        let error = async_graphql::Error::from(fault);
        Self { extensions: error.extensions, ..Self::new(error.message, None) }
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        let code = match &error {
            Error::Damaged(error) if error.is_damage => LOG_DAMAGED,
            Error::Damaged(_) => UNAVAILABLE,
            Error::BeyondHead { .. } | Error::BeforeStart { .. } => "UNKNOWN_POSITION",
            Error::UnknownIndex { .. }
            | Error::UnknownInstrument { .. }
            | Error::UnknownVariant { .. }
            | Error::UnknownProposal(_)
            | Error::UnknownCalendar(_) => NOT_FOUND,
            Error::AmbiguousIsin { .. } => BAD_REQUEST,
            Error::NoAnswer(_) => NO_ANSWER,
            _ => "CANNOT_CALCULATE",
        };
        Self::new(code, error)
    }
}

impl From<LogError> for Fault {
    fn from(error: LogError) -> Self {
        let is_damage = matches!(&error, LogError::Damaged(error) if error.is_damage);
        Self::new(if is_damage { LOG_DAMAGED } else { UNAVAILABLE }, error)
    }
}

impl From<Invalid> for Fault {
    fn from(error: Invalid) -> Self {
        Self::new(BAD_REQUEST, error)
    }
}

impl From<Refusal> for Fault {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Projection(error) => error.into(),
            Refusal::Log(error) => error.into(),
            Refusal::Differs(_)
            | Refusal::Unauthorised { .. }
            | Refusal::Unresolved(_)
            | Refusal::HeadNotFound { .. } => Self::new(LOG_DAMAGED, refusal),
            Refusal::Unpublishable(_) => Self::new("CANNOT_CALCULATE", refusal),
            _ => Self::new(BAD_REQUEST, refusal),
        }
    }
}
