use indexlog_import::{Faults, Report};
use indexlog_log::LogError;
use indexlog_model::event::{Finding, Hash, Kind, Position, Rule};
use indexlog_model::rulebook::RuleBookError;
use indexlog_model::{Date, Id, Invalid, counted};
use indexlog_projections::Error;
use indexlog_projections::publication::{Difference, Effect, by_cause};

/// Why a command did nothing.
#[derive(Debug, thiserror::Error)]
pub enum Refusal {
    #[error("{}, so nothing was recorded{faults}", headline(faults))]
    Faulty { kind: Kind, faults: Box<Faults>, reports: Vec<Report> },
    #[error("{file} has {}, so nothing was recorded{}", counted(error.0.len(), "fault"), listing(error))]
    RuleBook { file: String, error: RuleBookError },
    #[error("{index} is defined already ({cited}), and {file} differs from that")]
    AlreadyDefined { index: Id, file: String, cited: String },
    #[error(
        "the log does not hold an entry with the hash {hash}: it was cut short or rewritten, or is another log; it ends at {head}"
    )]
    HeadNotFound { hash: Hash, head: Position },
    #[error(
        "that would change what has been published or announced, so nothing was recorded{}",
        effects_listing(effects)
    )]
    Guarded { kind: Kind, files: Vec<String>, effects: Vec<Effect> },
    #[error(
        "with that, what has been published could no longer be calculated, so nothing was recorded\n  {0}"
    )]
    Unpublishable(Error),
    #[error("{}", blocked(.0))]
    Blocked(Vec<Finding>),
    #[error("the impact has changed since proposal {proposal} was made, so nothing was approved{how}")]
    Moved { proposal: Position, how: String },
    #[error("{0}")]
    NotAllowed(String),
    #[error("it is not signed with the registered key of {0}")]
    Unsigned(Id),
    #[error("entry {entry} should not be in the log: {cause}")]
    Unauthorised { entry: Position, cause: Box<Refusal> },
    #[error("it breaks the rule {rule}. The command line would answer: {cause}")]
    Breach { rule: Rule, cause: Box<Refusal> },
    #[error("the log has {} that nobody has resolved{}", counted(.0.len(), "problem"), lines(.0))]
    Unresolved(Vec<Refusal>),
    #[error(
        "{index} cannot be restated: with the correction no member has a close on {date}, so that day has no level"
    )]
    Unpriced { index: Id, date: Date },
    #[error("{}", difference(.0))]
    Differs(Box<Difference>),
    #[error("other writers kept getting in first, so nothing was recorded")]
    Busy,
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error(transparent)]
    Projection(#[from] Error),
    #[error(transparent)]
    Log(#[from] LogError),
}

impl Refusal {
    pub(crate) fn invalid<T>(why: impl Into<String>) -> Result<T, Self> {
        Err(Invalid(why.into()).into())
    }

    /// Whether the log could not be read. That says nothing about the command.
    pub(crate) fn is_of_the_store(&self) -> bool {
        matches!(self, Self::Log(_) | Self::Projection(Error::Damaged(_)))
    }

    /// For an error in a calculation over days that have been published.
    pub(crate) fn unpublishable(error: Error) -> Self {
        if matches!(error, Error::Damaged(_)) { error.into() } else { Self::Unpublishable(error) }
    }
}

fn lines(items: &[impl std::fmt::Display]) -> String {
    const SHOWN: usize = 100;
    let more = (items.len() > SHOWN).then(|| format!("\n  and {} more", items.len() - SHOWN));
    items.iter().take(SHOWN).map(|item| format!("\n  {item}")).chain(more).collect()
}

fn blocked(findings: &[Finding]) -> String {
    let causes = by_cause(findings);
    let verb = if causes.len() == 1 { "is" } else { "are" };
    format!(
        "{} {verb} in the way, so nothing was recorded{}",
        counted(causes.len(), "finding"),
        lines(&causes)
    )
}

fn effects_listing(effects: &[Effect]) -> String {
    let each = effects.iter().flat_map(|Effect { index, levels, reviews, holdings }| {
        let levels = levels.first().map(|first| {
            format!("{index}: {}, starting with {first}", counted(levels.len(), "published level"))
        });
        let holdings = holdings.map(|change| format!("{index}: {change}"));
        levels.or(holdings).into_iter().chain(reviews.first().map(|first| format!("{index}: {first}")))
    });
    lines(&each.collect::<Vec<_>>())
}

fn difference(Difference { entry, index, engine, is_engine_error, what, .. }: &Difference) -> String {
    let verdict = match is_engine_error {
        true => format!("It is just what version {engine} calculates from those inputs. So it is an error of that version, and of no person"),
        false => "No version that could have written it calculates that. Either a spoilt snapshot was used, or the entry or its inputs have been tampered with".into(),
    };
    format!(
        "entry {entry} ({index}) does not follow from the inputs that were known then, and so breaks the rule replay: {what}.\n  {verdict}"
    )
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
