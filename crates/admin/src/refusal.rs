use indexlog_import::Faults;
use indexlog_log::LogError;
use indexlog_model::event::{Hash, Kind, Position};
use indexlog_model::rulebook::RuleBookError;
use indexlog_model::{Id, Invalid, counted};

/// Why a command did nothing.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("{}, so nothing was recorded{faults}", headline(faults))]
    Faulty { kind: Kind, faults: Faults },
    #[error("{file} has {}, so nothing was recorded{}", counted(error.0.len(), "fault"), listing(error))]
    RuleBook { file: String, error: RuleBookError },
    #[error("{index} is defined already ({cited}), and {file} differs from that")]
    AlreadyDefined { index: Id, file: String, cited: String },
    #[error(
        "the log does not hold an entry with the hash {hash}: it was cut short or rewritten, or is another log; it ends at {head}"
    )]
    HeadNotFound { hash: Hash, head: Position },
    #[error("other writers kept getting in first, so nothing was recorded")]
    Busy,
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Projection(#[from] indexlog_projections::Error),
    #[error(transparent)]
    Log(#[from] LogError),
}

fn headline(faults: &Faults) -> String {
    let (subject, ending, have) = match faults.files() {
        [file] => (file.as_str(), "s", "has"),
        _ => ("the files", "", "have"),
    };
    match faults.count() {
        count if count == faults.contradictions() => {
            format!("{subject} contradict{ending} the log in {}", counted(count, "row"))
        }
        count => format!("{subject} {have} {}", counted(count, "fault")),
    }
}

fn listing(error: &RuleBookError) -> String {
    let quote = |text: &str| if text.is_empty() { String::new() } else { format!("\n    | {text}") };
    error
        .0
        .iter()
        .map(|fault| format!("\n  line {}: {}{}", fault.line, fault.cause, quote(&fault.text)))
        .collect()
}
