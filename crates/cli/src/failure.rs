//! How a command ends when it cannot do its job: what went wrong, where, and what to do next.

use std::io::{self, Write};
use std::process::ExitCode;

use indexlog_admin::Refusal;
use indexlog_log::LogError;
use indexlog_model::Invalid;
use indexlog_projections::Error;

use crate::output::inert;

pub(crate) type Outcome = Result<(), Failure>;

#[derive(Debug)]
pub(crate) struct Failure {
    status: u8,
    message: String,
    hint: Option<String>,
}

impl Failure {
    pub(crate) fn new(message: impl ToString) -> Self {
        Self { status: 1, message: message.to_string(), hint: None }
    }

    pub(crate) fn usage(message: impl ToString) -> Self {
        Self { status: 2, ..Self::new(message) }
    }

    pub(crate) fn hint(self, hint: impl ToString) -> Self {
        Self { hint: Some(hint.to_string()), ..self }
    }

    /// Adds to the hint.
    pub(crate) fn also(self, more: impl std::fmt::Display) -> Self {
        let hint =
            self.hint.as_ref().map_or_else(|| more.to_string(), |hint| format!("{hint}\nHint: {more}"));
        self.hint(hint)
    }

    pub(crate) fn report(self) -> ExitCode {
        let hint = self.hint.map(|hint| format!("Hint: {hint}\n")).unwrap_or_default();
        if self.status != 0 {
            let _ =
                io::stderr().write_all(inert(&format!("Error: {}\n{hint}", self.message), true).as_bytes());
        }
        self.status.into()
    }
}

impl From<io::Error> for Failure {
    /// A reader that has seen enough, such as `head`, is no failure.
    fn from(error: io::Error) -> Self {
        let status = u8::from(error.kind() != io::ErrorKind::BrokenPipe);
        Self { status, ..Self::new(format_args!("the output cannot be written: {error}")) }
    }
}

impl From<Invalid> for Failure {
    fn from(error: Invalid) -> Self {
        Self::new(error)
    }
}

const DAMAGED: &str = "restore the log from a backup, and check that with: indexlog verify";

impl From<LogError> for Failure {
    fn from(error: LogError) -> Self {
        let hint = match &error {
            LogError::Missing(_) => {
                "name another with --log, start one with `indexlog import`, or try `indexlog demo`"
            }
            LogError::Newer(_) => "install a newer indexlog",
            LogError::Damaged(_) => DAMAGED,
            _ => return Self::new(error),
        };
        Self::new(error).hint(hint)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let hint = match error.cause() {
            Error::Damaged(_) => DAMAGED.into(),
            Error::UnknownIndex { .. } => "`indexlog indices` lists them, and `indexlog define` adds one".into(),
            Error::UnknownInstrument { .. } => "`indexlog instruments` lists them, and `indexlog import instruments` adds more".into(),
            Error::UnknownCalendar(calendar) => extend(calendar, "FIRST", "LAST"),
            Error::OutsideCalendar { calendar, date, .. } => extend(calendar, &format!("{}-01-01", date.year()), &format!("{}-12-31", date.year())),
            Error::MissingPrice { .. } => "add the close with: indexlog import prices FILE".into(),
            Error::MissingFx { .. } => "add the rate, direct or through a common currency, with: indexlog import fx FILE".into(),
            Error::AmbiguousFx { .. } => "name the source in the rule book: fx_source, under [calculation]".into(),
            Error::MissingTaxRate { .. } => "add it with `indexlog import tax-rates FILE` (columns date,country,rate); a rate of zero must be given too".into(),
            Error::ReviewStopped(_) => "add the missing data, or, if the rule book allows discretion, record a decision of the type include, exclude or waive, dated on or before that day".into(),
            _ => return Self::new(error),
        };
        Self::new(error).hint(hint)
    }
}

fn extend(calendar: &str, first: &str, last: &str) -> String {
    format!(
        "extend it with `indexlog import calendars FILE`, where the file gives the span and each of its holidays:\n  \
         calendar,date,status,through\n  {calendar},{first},covers,{last}\n  {calendar},HOLIDAY,closed,"
    )
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Projection(error) => error.into(),
            Refusal::Log(error) => error.into(),
            Refusal::AlreadyDefined { .. } => Self::new(refusal)
                .hint("to change the rules from a date, give the new version a key `effective`"),
            _ => Self::new(refusal),
        }
    }
}
