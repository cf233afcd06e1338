//! Turns what was seen day by day into findings, with one line for one cause.

use std::collections::BTreeMap;

use indexlog_model::event::{Accepted, Check, Finding};
use indexlog_model::{Date, Id, counted};

use crate::market::CHANGE_OF_UNIT;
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

/// Whether the same thing on the following days has the same cause. Each move, action or decision has its own.
fn recurs(check: Check) -> bool {
    use Check::*;
    !matches!(
        check,
        Move | RepeatedAction | LargeDividend | WeightJump | LimitBroken | MissingFixing | SkippedReview
    )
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
        let earlier = newest.get(&(seen.check, &seen.subject)).map(|slot| &mut found[*slot]);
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

/// The findings as a person should see them. Those of one day that have one cause become one, such as all the closes
/// that are missing. Its subject is then the date.
pub fn by_cause(findings: &[Finding]) -> Vec<Finding> {
    const NAMED: usize = 10;
    let (mut groups, mut slots) = (Vec::<Vec<&Finding>>::new(), BTreeMap::new());
    for finding in findings {
        let is_shared = match finding.check {
            Check::MissingClose | Check::StalePrice | Check::StaleFx | Check::MissingFixing => true,
            Check::Move => finding.text.ends_with(CHANGE_OF_UNIT),
            _ => false,
        };
        let key = (&finding.index, finding.date, finding.check);
        match if is_shared { *slots.entry(key).or_insert(groups.len()) } else { groups.len() } {
            slot if slot < groups.len() => groups[slot].push(finding),
            _ => groups.push(vec![finding]),
        }
    }
    let one = |group: Vec<&Finding>| match group[..] {
        [first, ref others @ ..] if !others.is_empty() => {
            let named: Vec<&str> = others.iter().take(NAMED).map(|other| &*other.subject).collect();
            let rest = if others.len() > NAMED {
                format!(" and {} more", others.len() - NAMED)
            } else {
                String::new()
            };
            let text = format!("{}. The same goes for {}{rest}", first.text, named.join(", "));
            Some(Finding { subject: first.date.to_string(), text, ..first.clone() })
        }
        _ => group.first().copied().cloned(),
    };
    groups.into_iter().filter_map(one).collect()
}

/// Whether a finding that was accepted stands for this one too. The wording does not matter.
pub fn is_accepted(finding: &Finding, accepted: &[Finding]) -> bool {
    accepted.iter().any(|other| {
        (&other.index, other.check, &other.subject) == (&finding.index, finding.check, &finding.subject)
            && (other.date == finding.date || (other.date < finding.date && recurs(finding.check)))
    })
}

/// Every finding of an index that has been accepted.
pub(crate) fn accepted(known: &Known, index: &Id) -> Result<Vec<Finding>> {
    let all = known.events_about::<Accepted>(index)?.into_iter().flat_map(|event| event.fact.findings);
    Ok(all.filter(|finding| finding.index == *index).collect())
}
