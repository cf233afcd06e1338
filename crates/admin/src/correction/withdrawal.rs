//! Takes back days that should not have been published.

use indexlog_model::event::{Draft, ErrorKind, Event, Scope, Withdrawal};
use indexlog_model::{Date, Text};
use indexlog_projections::Known;
use indexlog_projections::publication::{Effect, LevelChange};

use super::Opened;
use super::propose::open;
use crate::import::NewEvents;
use crate::state::drafts::events_of;
use crate::{Plan, Refusal};

/// Proposes to withdraw the levels of a day, and those of all later days, which rest on it.
pub fn withdraw_days(known: &Known, index: &str, from: Date, reason: &Text) -> Result<Plan<Opened>, Refusal> {
    let withdrawal = withdrawal(known, index, from)?;
    let drafts = vec![withdrawal.draft(Scope::of_index(&withdrawal.index))?];
    open(known, ErrorKind::Publication, NewEvents { drafts, ..NewEvents::default() }, reason)
}

fn withdrawal(known: &Known, index: &str, from: Date) -> Result<Withdrawal, Refusal> {
    let id = known.index(index)?.id();
    let publication = known.publication(id)?;
    let Some(through) = publication.through().filter(|_| !publication.levels(from, Date::LAST).is_empty())
    else {
        return Refusal::invalid(format!("{id} has no published level on or after {from}"));
    };
    for derived in known
        .indices()?
        .all()?
        .into_iter()
        .filter(|other| other.underlying() == Some(id) && known.sees(other.id()))
    {
        if !known.publication(derived.id())?.levels(from, Date::LAST).is_empty() {
            return Refusal::invalid(format!(
                "{} is derived from those days of {id}; withdraw its days first",
                derived.id()
            ));
        }
    }
    let stands_through = publication.levels(Date::FIRST, from - 1).last().map(|level| level.date);
    Ok(Withdrawal { index: id.clone(), stands_through, through })
}

/// A stored withdrawal must be one that could have been proposed.
pub(crate) fn check_withdrawal(known: &Known, drafts: &[Draft]) -> Result<(), Refusal> {
    match &events_of::<Withdrawal>(drafts)?[..] {
        [stored] if *stored == withdrawal(known, &stored.index, stored.first_date())? => Ok(()),
        _ => Refusal::invalid("a correction of a publication withdraws the last published days of one index"),
    }
}

pub(super) fn effects(known: &Known, drafts: &[Draft]) -> Result<Vec<Effect>, Refusal> {
    let effect = |withdrawal: Withdrawal| {
        let publication = known.publication(&withdrawal.index)?;
        let gone = publication.levels(withdrawal.first_date(), Date::LAST).iter().map(|level| level.fact);
        Ok(Effect { levels: LevelChange::between(gone, []), ..Effect::none(withdrawal.index) })
    };
    events_of::<Withdrawal>(drafts)?.into_iter().map(effect).collect()
}
