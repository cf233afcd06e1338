//! Keeps what was published and announced from being changed by anything but a correction.

use indexlog_import::Input;
use indexlog_model::Date;
use indexlog_model::event::{Draft, Kind, Scope};
use indexlog_projections::publication::{Effect, effects};
use indexlog_projections::{Error, Known};

use crate::Refusal;

/// Whether an event may bear on anything up to a date. Its header alone tells.
pub(crate) fn may_reach(kind: Kind, scope: &Scope, last_published_or_announced: Option<Date>) -> bool {
    let reaches_all_dates =
        matches!(kind, Kind::Instruments | Kind::Calendars | Kind::RuleBooks | Kind::Reviews);
    kind.is_input()
        && last_published_or_announced.is_some_and(|last| reaches_all_dates || scope.first_date() <= last)
}

/// What these events would do to published levels, to the holdings that follow from them, and to recorded reviews.
pub(crate) fn effects_of(known: &Known, drafts: &[Draft]) -> Result<Vec<Effect>, Error> {
    let last_published_or_announced = known.last_published_or_announced();
    if !drafts.iter().any(|draft| may_reach(draft.kind, &draft.scope, last_published_or_announced)) {
        return Ok(Vec::new());
    }
    let inputs: Vec<Draft> = drafts.iter().filter(|draft| draft.kind.is_input()).cloned().collect();
    known.remembered("effects", inputs.clone(), || effects(known, &known.with(&inputs)?))
}

pub(crate) fn protect(known: &Known, drafts: &[Draft], kind: Kind, inputs: &[Input]) -> Result<(), Refusal> {
    let effects = effects_of(known, drafts).map_err(Refusal::unpublishable)?;
    match effects.is_empty() {
        true => Ok(()),
        false => Err(Refusal::Guarded { kind, files: inputs.iter().map(Input::name).collect(), effects }),
    }
}
