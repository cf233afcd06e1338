//! `acknowledge`: two people let a breach or a difference stand, with a reason.

use indexlog_model::Text;
use indexlog_model::event::{Acknowledged, Event, Position, Proposed, Scope, Subject};
use indexlog_projections::Known;

use crate::audit::verify;
use crate::state::drafts::closing;
use crate::{Plan, Refusal};

/// Proposes to acknowledge what `verify` finds at some entries, or with none given, all that it finds.
pub fn acknowledge(
    known: &Known,
    entries: &[Position],
    reason: &Text,
) -> Result<Plan<Vec<Acknowledged>>, Refusal> {
    let mut problems = verify::unresolved(known)?;
    if let Some(sound) = entries.iter().find(|entry| problems.iter().all(|problem| problem.entry != **entry))
    {
        return Refusal::invalid(format!("verify finds nothing unresolved at entry {sound}"));
    }
    problems.retain(|problem| entries.is_empty() || entries.contains(&problem.entry));
    if problems.is_empty() {
        return Refusal::invalid("verify finds nothing unresolved, so there is nothing to acknowledge");
    }
    let event = |problem: &Acknowledged| {
        problem.draft(problem.index.as_ref().map(|index| Scope::of_index(index)).unwrap_or_default())
    };
    let mut drafts = problems.iter().map(event).collect::<Result<Vec<_>, _>>()?;
    drafts.push(closing(&Proposed::new(Subject::Acknowledgement, reason.clone(), Vec::new()))?);
    Ok(Plan::new(drafts, problems))
}
