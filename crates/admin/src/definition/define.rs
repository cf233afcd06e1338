//! `define`: records a rule book, or a later version of one.

use indexlog_import::Input;
use indexlog_model::event::{Draft, Hash, Kind, Proposed, Scope, SourceFile, Subject};
use indexlog_model::facts::{Definition, Fact};
use indexlog_model::rulebook::{MAX_RULE_BOOK, RuleBookError};
use indexlog_model::{Date, Id, Invalid, Text};
use indexlog_projections::{Error, Index, Known};
use rayon::prelude::*;

use super::changes;
use super::checker::Checker;
use crate::import::{NewEvents, calendars};
use crate::state::drafts::{closing, facts_of, pack};
use crate::state::{clock, guard};
use crate::{Plan, Refusal};

#[derive(Debug, Clone, PartialEq)]
pub struct Defined {
    pub index: Id,
    pub effective: Option<Date>,
    /// Whether it waits for approval.
    pub waits: bool,
}

/// A later version of a published index, or one that ends its sign-off, is only proposed, and needs a reason.
pub fn define(
    known: &Known,
    input: &Input,
    base_date: Option<Date>,
    reason: Option<&Text>,
    today: Date,
) -> Result<Plan<Defined>, Refusal> {
    let (definition, file) = read(input, base_date)?;
    let mut outcome =
        Defined { index: definition.index.clone(), effective: definition.effective, waits: false };
    if is_recorded(known, &definition, input)? {
        return Ok(Plan::new(Vec::new(), outcome));
    }
    let mut batch = admit(known, definition, file, input)?;
    if needs_oversight(known, &batch.drafts, &outcome.index, outcome.effective)? {
        changes::check(known, &batch.drafts, clock::notice_date(known, today))?;
        let reason = reason.ok_or_else(|| {
            Invalid(format!(
                "{} has been published or demands a sign-off, so a new version needs a --reason, and the approval of oversight",
                outcome.index
            ))
        })?;
        batch.drafts.push(closing(&Proposed::new(Subject::Version, reason.clone(), batch.files))?);
        outcome.waits = true;
        return Ok(Plan { drafts: batch.drafts, outcome, warnings: batch.warnings });
    }
    if outcome.effective.is_some() {
        guard::protect(known, &batch.drafts, Kind::RuleBooks, std::slice::from_ref(input))?;
    }
    let Plan { drafts, warnings, .. } = batch.commit(Kind::RuleBooks)?;
    Ok(Plan { drafts, outcome, warnings })
}

/// Whether the log has just this rule book. Another one for the same index and date is refused.
pub(super) fn is_recorded(known: &Known, definition: &Definition, input: &Input) -> Result<bool, Refusal> {
    match known.facts::<Definition>(Scope::of_index(&definition.index))?.get(&definition.key()) {
        Some(recorded) if recorded.merge(definition).is_none() => Err(Refusal::AlreadyDefined {
            index: definition.index.clone(),
            file: input.name(),
            cited: known.cite(recorded.entry),
        }),
        recorded => Ok(recorded.is_some()),
    }
}

/// Whether a new rule book is a later version of a published index, or one that ends a sign-off.
pub(crate) fn needs_oversight(
    known: &Known,
    drafts: &[Draft],
    index: &Id,
    effective: Option<Date>,
) -> Result<bool, Error> {
    let Some(date) = effective else { return Ok(false) };
    let demands = |known: &Known| Ok::<_, Error>(known.index(index)?.rules_on(date).publication.sign_off);
    Ok(known.has_been_published(index)? || (demands(known)? && !demands(&known.with(drafts)?)?))
}

/// Checks the rule books among a command's events, as `define` checks a file.
pub(crate) fn check_stored(known: &Known, drafts: &[Draft]) -> Result<(), Refusal> {
    let after = known.with(drafts)?;
    let check = |definition: &Definition| {
        definition.check()?;
        let faulty = |error| Refusal::RuleBook { file: definition.to_string(), error };
        let rules = definition.rules().map_err(faulty)?;
        let mut checker = Checker::new(known, &after, &rules, definition);
        checker.version()?;
        checker.members(false);
        checker.dates()?;
        if checker.faults.is_empty() { Ok(()) } else { Err(faulty(RuleBookError(checker.faults))) }
    };
    facts_of::<Definition>(drafts)?.par_iter().find_map_first(|own| check(own).err()).map_or(Ok(()), Err)
}

/// A rule book that is ready to run on a log's data, without being recorded.
pub struct Trial {
    pub known: Known,
    pub index: Index,
    pub warnings: Vec<String>,
}

pub fn try_out(known: &Known, input: &Input, base_date: Option<Date>) -> Result<Trial, Refusal> {
    try_out_with(known, input, base_date, &|_| None)
}

/// Where it reads an index that the log does not have, `shipped` may give a rule book that is then tried with it.
pub fn try_out_with(
    known: &Known,
    input: &Input,
    base_date: Option<Date>,
    shipped: &dyn Fn(&str) -> Option<&'static str>,
) -> Result<Trial, Refusal> {
    let (definition, _) = read(input, base_date)?;
    let index = Index::on_trial(definition.clone())?;
    let rules = index.original();
    let (mut after, mut notes) =
        (known.with(&calendars::copy_missing(known, rules.calendar.iter())?)?, Vec::new());
    for id in rules.sources.iter().chain(index.underlying()) {
        if let Some(text) = shipped(id).filter(|_| *id != rules.id && known.read_index(id).is_err()) {
            let input = Input::text(id, text);
            // An underlying keeps its own base date, since a derived index may need its earlier levels.
            let (definition, file) =
                read(&input, Some(rules.base_date).filter(|_| index.underlying().is_none()))?;
            after = after.with(&admit(&after, definition, file, &input)?.commit(Kind::RuleBooks)?.drafts)?;
            notes.push(format!(
                "{id} is not defined, so the shipped rule book of that name is tried in its place"
            ));
        }
    }
    let mut checker = Checker::new(known, &after, rules, &definition);
    checker.sources(&index)?;
    let warnings = [notes, checker.finish(input)?].concat();
    Ok(Trial { known: after, index, warnings })
}

pub(crate) fn read(input: &Input, base_date: Option<Date>) -> Result<(Definition, SourceFile), Refusal> {
    let unreadable =
        |cause: &dyn std::fmt::Display| Invalid(format!("{} cannot be read: {cause}", input.name()));
    let bytes = input.read_all(MAX_RULE_BOOK).map_err(|error| unreadable(&error))?;
    let source = std::str::from_utf8(&bytes).map_err(|_| unreadable(&"it is not text in UTF-8"))?;
    let definition = Definition::new(source.trim_start_matches('\u{feff}').into(), base_date);
    let file = SourceFile {
        name: input.file_name(),
        sha256: Hash::of(&bytes),
        rows: source.lines().count() as u64,
        reading: None,
    };
    Ok((definition.map_err(|error| Refusal::RuleBook { file: input.name(), error })?, file))
}

/// The events that record a rule book, once it has been checked against the log.
pub(crate) fn admit(
    known: &Known,
    definition: Definition,
    file: SourceFile,
    input: &Input,
) -> Result<NewEvents, Refusal> {
    let rules = definition.rules().map_err(|error| Refusal::RuleBook { file: input.name(), error })?;
    let mut drafts = calendars::copy_missing(known, rules.calendar.iter())?;
    drafts.extend(pack(vec![definition.clone()], &|_| None)?);
    let after = known.with(&drafts)?;
    let mut checker = Checker::new(known, &after, &rules, &definition);
    checker.version()?;
    Ok(NewEvents {
        warnings: checker.finish(input)?,
        drafts,
        files: vec![file],
        added: 1,
        ..NewEvents::default()
    })
}
