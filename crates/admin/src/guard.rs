//! Keeps what was published and announced from being changed by anything but a correction.

use indexlog_import::Input;
use indexlog_model::event::{Draft, Kind};
use indexlog_projections::publication::{Effect, effects};
use indexlog_projections::{Error, Known};

use crate::Refusal;

/// What these events would do to published levels and recorded reviews.
pub(crate) fn effects_of(known: &Known, drafts: &[Draft]) -> Result<Vec<Effect>, Error> {
    if drafts.iter().any(|draft| draft.kind.is_input()) {
        effects(known, &known.with(drafts)?)
    } else {
        Ok(Vec::new())
    }
}

pub(crate) fn protect(known: &Known, drafts: &[Draft], kind: Kind, inputs: &[Input]) -> Result<(), Refusal> {
    let effects = effects_of(known, drafts).map_err(Refusal::unpublishable)?;
    match effects.is_empty() {
        true => Ok(()),
        false => Err(Refusal::Guarded { kind, files: inputs.iter().map(Input::name).collect(), effects }),
    }
}
