//! Turns what was seen day by day into findings, with one line for one cause.

use std::collections::BTreeMap;

use indexlog_model::event::{Accepted, Check, Finding};
use indexlog_model::{Date, Id, counted};

use crate::{Known, Result};

/// One thing that a check saw on one date.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Observation {
    /// The day with whose publication it is reported. An evening usually shows only in the next day's level.
    pub(super) day: Date,
    pub(super) date: Date,
    pub(super) check: Check,
    pub(super) subject: String,
    pub(super) text: String,
}

/// Days that are at most this far apart make one finding.
const RUN: i32 = 4;

/// Whether the same thing on the following days has the same cause. Each move has its own.
fn recurs(check: Check) -> bool {
    check != Check::Move
}

/// By date.
pub(super) fn findings<'a>(
    index: &Id,
    observations: impl IntoIterator<Item = &'a Observation>,
) -> Vec<Finding> {
    // Each with the further days on which it recurs, and the last of them.
    let mut found: Vec<(&Observation, usize, Date)> = Vec::new();
    let mut newest: BTreeMap<(Check, &str), usize> = BTreeMap::new();
    for seen in observations {
        let earlier = newest.get(&(seen.check, &seen.subject)).map(|place| &mut found[*place]);
        match earlier.filter(|(.., last)| recurs(seen.check) && seen.date - *last <= RUN) {
            Some((_, more, last)) => (*more, *last) = (*more + 1, seen.date),
            None => {
                newest.insert((seen.check, &seen.subject), found.len());
                found.push((seen, 0, seen.date));
            }
        }
    }
    found.sort_by_key(|(first, ..)| first.date);
    let whole = |(first, more, last): (&Observation, usize, Date)| Finding {
        index: index.clone(),
        date: first.date,
        check: first.check,
        subject: first.subject.clone(),
        text: match more {
            0 => first.text.clone(),
            _ => format!("{}; likewise on {} through {last}", first.text, counted(more, "more day")),
        },
    };
    found.into_iter().map(whole).collect()
}

/// Whether a finding that was accepted stands for this one too. The wording does not matter.
pub fn is_accepted(finding: &Finding, accepted: &[Finding]) -> bool {
    accepted.iter().any(|other| {
        (&other.index, other.check, &other.subject) == (&finding.index, finding.check, &finding.subject)
            && (other.date == finding.date || (other.date < finding.date && recurs(finding.check)))
    })
}

/// Every finding of an index that has been accepted.
pub(super) fn accepted(known: &Known, index: &Id) -> Result<Vec<Finding>> {
    let all = known.events_about::<Accepted>(index)?.into_iter().flat_map(|event| event.fact.findings);
    Ok(all.filter(|finding| finding.index == *index).collect())
}
