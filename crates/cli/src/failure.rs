//! How a command ends when it cannot do its job: what went wrong, where, and what to do next.

use std::io::{self, Write};
use std::process::ExitCode;

use indexlog_admin::Refusal;
use indexlog_log::{LogError, hide_passwords};
use indexlog_model::Invalid;
use indexlog_model::event::{Check, Kind};
use indexlog_projections::Error;
use indexlog_projections::publication::by_cause;

use crate::output::escape_control_chars;

pub(crate) type CommandResult = Result<(), Failure>;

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

    /// The answer has said what is wrong, so only the exit status is left to give.
    pub(crate) fn already_shown() -> Self {
        Self::new("")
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
        if self.status != 0 && !self.message.is_empty() {
            let text = hide_passwords(&format!("Error: {}\n{hint}", self.message));
            let _ = io::stderr().write_all(escape_control_chars(&text, true).as_bytes());
        }
        self.status.into()
    }
}

/// The parser quotes a misplaced argument, which may be a URL with a password.
pub(crate) fn report_usage(error: &clap::Error) -> ExitCode {
    let text = error.to_string();
    let _ = match hide_passwords(&text) {
        hidden if hidden != text && error.use_stderr() => io::stderr().write_all(hidden.as_bytes()),
        _ => error.print(),
    };
    if error.use_stderr() { 2 } else { 0 }.into()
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
            LogError::Damaged(error) if error.is_damage => DAMAGED,
            LogError::InDoubt { hash, .. } => &format!(
                "once the store is back, it is recorded if this passes: indexlog verify --head {hash}"
            ),
            _ => return Self::new(error),
        };
        Self::new(&error).hint(hint)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let hint = match error.cause() {
            Error::Damaged(error) if error.is_damage => DAMAGED.into(),
            Error::UnknownIndex { .. } => "`indexlog indices` lists them, and `indexlog define` adds one".into(),
            Error::UnknownInstrument { .. } => "`indexlog instruments` lists them, and `indexlog import instruments` adds more".into(),
            Error::UnknownProposal(_) => "`indexlog proposals` lists them".into(),
            Error::UnknownCalendar(calendar) => extend(calendar, "FIRST", "LAST"),
            Error::OutsideCalendar { calendar, date, .. } => extend(calendar, &format!("{}-01-01", date.year()), &format!("{}-12-31", date.year())),
            Error::MissingPrice { .. } => "add the close with: indexlog import prices FILE".into(),
            Error::MissingFx { .. } => "add the rate, direct or through a common currency, with: indexlog import fx FILE".into(),
            Error::AmbiguousFx { .. } => "name the source in the rule book: fx_source, under [calculation]".into(),
            Error::MissingRate(_) => "add interest rates with `indexlog import rates FILE`, and forward rates with `indexlog import fx FILE` and the tenor 1M".into(),
            Error::MissingTaxRate { .. } => "add it with `indexlog import tax-rates FILE` (columns date,country,rate); a rate of zero must be given too".into(),
            Error::Inapplicable { .. } => "correct or withdraw that fact: indexlog correction propose KIND [--withdraw] FILE --reason \"...\"".into(),
Error::ReviewStopped(_) => "add the missing data, or record a decision that the rule book allows: include, exclude, lift or waive, dated on or before the rebalance".into(),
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

/// The command that puts these files in force as a correction.
fn correct(kind: Kind, files: &[String]) -> String {
    let is_plain = |name: &str| name.chars().all(|c| c.is_alphanumeric() || "/._-".contains(c));
    let quote = |name: &String| {
        if is_plain(name) { name.clone() } else { format!("'{}'", name.replace('\'', r"'\''")) }
    };
    let kind = if kind == Kind::RuleBooks { "rulebook" } else { kind.as_str() };
    format!(
        "indexlog correction propose {kind} {} --reason \"...\"",
        files.iter().map(quote).collect::<Vec<_>>().join(" ")
    )
}

/// The ways in which two people can resolve what `verify` has found.
fn resolve(found: &Refusal) -> String {
    let problems = if let Refusal::Unresolved(all) = found { &all[..] } else { std::slice::from_ref(found) };
    let acknowledge = "to let it stand, with a reason: indexlog acknowledge ENTRY --reason \"...\"";
    match problems.iter().any(|problem| matches!(problem, Refusal::Differs(_))) {
        true => format!(
            "to put levels or reviews right: indexlog correction propose calculation --reason \"...\"\nHint: {acknowledge}"
        ),
        false => acknowledge.into(),
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        let hint = match refusal {
            Refusal::Projection(error) => return error.into(),
            Refusal::Log(error) => return error.into(),
            Refusal::AlreadyDefined { ref file, .. } => format!(
                "to change the rules from a date, give the new version a key `effective`\nHint: to mend a mistake: {}",
                correct(Kind::RuleBooks, std::slice::from_ref(file))
            ),
            Refusal::Faulty { kind, ref faults, .. } if faults.contradictions() > 0 => correct(kind, faults.files()),
            Refusal::Faulty { ref faults, .. } if faults.has_repetitions() => {
                "skip the wrong rows with --skip-line, or all that contradict one another with --skip-repeated".into()
            }
            Refusal::Faulty { ref faults, .. } if faults.has_unknown_instruments() => {
                "import those instruments first, or leave their rows out with --skip-unknown".into()
            }
            Refusal::Guarded { kind, ref files, .. } if !files.is_empty() => correct(kind, files),
            Refusal::Blocked(ref findings) if findings.iter().any(|finding| finding.check == Check::FutureDate) => {
                "that finding cannot be accepted. Name an earlier day; or, if a close has a wrong date, find it with: indexlog status".into()
            }
            Refusal::Unpriced { ref index, date } => format!(
                "reject this correction, and first withdraw the day: indexlog correction propose publication --index {index} --date {date} --reason \"...\""
            ),
            Refusal::Blocked(ref findings) => {
                let key = by_cause(findings).first()
                    .map(|first| format!("{}:{}", first.check, first.subject))
                    .unwrap_or_default();
                format!("fix the inputs, or let a finding through with: --accept '{key}' --reason \"...\"")
            }
            Refusal::Moved { proposal, .. } => {
                format!("indexlog reject {proposal} --reason \"...\", and have it proposed again")
            }
            Refusal::Unsigned(_) => "name your key file with --key or INDEXLOG_KEY".into(),
            Refusal::Differs(_) | Refusal::Unauthorised { .. } | Refusal::Unresolved(_) => resolve(&refusal),
            _ => return Self::new(refusal),
        };
        Self::new(refusal).hint(hint)
    }
}
