//! Warns at once of an import that leaves an index unable to calculate.

use indexlog_model::event::{Draft, IndexKey, Kind};
use indexlog_model::facts::Action;
use indexlog_model::{Date, counted};
use indexlog_projections::{Error, Index, Known, first_obstacle};
use rayon::prelude::*;

use crate::Refusal;
use crate::state::drafts::facts_of;

/// Actions and decisions are tried out up to this many days beyond the newest close.
const DAYS_AHEAD: i32 = 366;

/// One warning for each cause that the log did not have before these events.
pub(super) fn warnings(known: &Known, drafts: &[Draft]) -> Result<Vec<String>, Refusal> {
    let indices = known.indices()?;
    if indices.ids().next().is_none()
        || drafts.iter().all(|draft| !draft.kind.is_input() || draft.kind == Kind::History)
    {
        return Ok(Vec::new());
    }
    let after = known.with(drafts)?;
    let Some(newest) = after.closes().newest()? else { return Ok(Vec::new()) };
    let mut through = newest;
    for draft in drafts.iter().filter(|draft| draft.kind == Kind::Actions && draft.scope.last_date() > newest)
    {
        let dates = facts_of::<Action>(std::slice::from_ref(draft))?.into_iter().map(|action| action.ex_date);
        through = dates.filter(|date| *date <= newest + DAYS_AHEAD).fold(through, Date::max);
    }
    let is_decided = drafts.iter().any(|draft| matches!(draft.kind, Kind::Decisions | Kind::Compositions));
    if !is_decided && after.changed_since(known.position())?.is_none_or(|first| first > through) {
        return Ok(Vec::new());
    }
    let obstacle = |index: &&Index| -> Result<Option<Error>, Error> {
        let own = after.index(index.id())?;
        if is_decided && drafts.iter().all(|draft| !draft.scope.touches_index(IndexKey::of(own.id()))) {
            return Ok(None);
        }
        // What is recorded now can make a decision or a list that lies ahead impossible.
        let through = own.decisions(through, newest + DAYS_AHEAD).last().map_or(through, |last| last.date);
        let lists = after.lists(own)?.between(through, newest + DAYS_AHEAD).next_back().transpose()?;
        let through = lists.map_or(through, |last| last.date + 1);
        let Some(found) = first_obstacle(&after, own, through)? else { return Ok(None) };
        // A new decision that cannot apply has had a warning with its line.
        let is_reported = drafts.iter().any(|draft| draft.kind == Kind::Decisions)
            && matches!(found.cause(), Error::Inapplicable { entry, .. } if *entry > known.position());
        Ok((!is_reported && first_obstacle(known, index, through)?.as_ref() != Some(&found)).then_some(found))
    };
    let mut causes: Vec<(Error, usize)> = Vec::new();
    for found in indices.all()?.par_iter().map(obstacle).collect::<Vec<_>>() {
        let Some(found) = found? else { continue };
        match causes.iter_mut().find(|(first, _)| first.cause() == found.cause()) {
            Some((_, others)) => *others += 1,
            None => causes.push((found, 0)),
        }
    }
    let warning = |(error, others): (Error, usize)| {
        let more = if others > 0 {
            format!(". The same stops {} more", counted(others, "index"))
        } else {
            String::new()
        };
        format!("as things stand, the calculation stops: {error}{more}")
    };
    Ok(causes.into_iter().map(warning).collect())
}
