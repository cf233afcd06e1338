//! The open of a date: any link, then the actions, the committee's decisions, and what the rules change.

use indexlog_model::facts::{Decision, Fact};
use indexlog_model::rulebook::Variant;
use indexlog_model::{Decimal, num};

use super::attribution::Attribution;
use super::divisor::{positive_divisor, set_divisor};
use super::evening::ReviewCycle;
use super::fee::AdjustedReturn;
use super::holdings::Holdings;
use super::journal::{Cause, Journal};
use super::opening_adjustment::OpeningAdjustment;
use super::succession::{Succession, may_replace};
use super::units::updates;
use crate::Result;
use crate::definition::IndexDay;
use crate::state::{Link, Sourced};

/// Scales the index on the morning after the last level that was published before a link.
pub(super) fn link(
    day: &IndexDay<'_>,
    link: &Link,
    (holdings, adjusted): (&mut Holdings, &mut AdjustedReturn),
    journal: &mut Journal,
    mut attribution: Option<&mut Attribution>,
) -> Result<()> {
    let mut before = Default::default();
    if let Some(attribution) = &mut attribution {
        _ = attribution.finish(day, holdings, day.date - 1)?;
        attribution.link(&link.factors);
        before = holdings.values(&day.pricer, day.date - 1)?;
    }
    for slot in 0..holdings.variants.len() {
        let (variant, divisor) = (holdings.variants[slot].variant, holdings.variants[slot].divisor);
        let Some(factor) = link.factors.get(&variant) else { continue };
        let after = positive_divisor(num(divisor) / *factor)?;
        journal.note(day.date, variant, Cause::Link(link.entry), Decimal::ZERO, (divisor, after));
        set_divisor(day, holdings, slot, after, journal)?;
    }
    let factor = |variant| link.factors.get(&variant).copied().unwrap_or(Decimal::ONE);
    adjusted.level = (num(adjusted.level) * factor(Variant::Adjusted)).get()?;
    adjusted.net = (num(adjusted.net) * factor(Variant::Net)).get()?;
    holdings.round_shares(day.rules.rounding.shares)?;
    attribution.map_or(Ok(()), |attribution| attribution.rescale(day, holdings, before))
}

/// Applies this morning's actions, decisions, replacements and new units to the holdings, and moves the divisor once.
/// Returns the replacements, which also reach the waiting reviews.
pub(super) fn adjust<'k>(
    day: &IndexDay<'k>,
    decisions: &[Sourced<Decision>],
    (holdings, reviews): (&mut Holdings, &mut ReviewCycle<'k>),
    journal: &mut Journal,
    attribution: Option<&mut Attribution>,
) -> Result<Vec<Succession>> {
    let (actions, parent) = (holdings.actions(day)?, reviews.sources.parent_changes(day)?);
    let changes_members = !decisions.is_empty() || !parent.leavers.is_empty() || !parent.joiners.is_empty();
    if actions.is_empty() && !changes_members && updates(day, holdings)?.is_empty() {
        return Ok(Vec::new());
    }
    let has_endings = actions.iter().flat_map(|(_, own)| own).any(|action| action.is_ending());
    let before = if (changes_members || has_endings) && may_replace(day, &parent) {
        holdings.clone()
    } else {
        Holdings::new([])
    };
    // The second calculation needs the members as they stood before the morning.
    let mut watched = None;
    if let Some(attribution) = attribution {
        let acting: Vec<_> =
            actions.iter().map(|(slot, own)| (holdings.members()[*slot].clone(), own.clone())).collect();
        watched = Some((attribution.finish(day, holdings, day.date - 1)?, acting, attribution));
    }
    let mut opening = OpeningAdjustment::begin(day, holdings, Some(journal))?;
    opening.departing = &parent.leavers;
    opening.apply_actions(&actions, decisions)?;
    opening.apply_decisions(decisions)?;
    let successions = opening.follow_rules(reviews, (&parent, decisions), &before)?;
    opening.update_units()?;
    let Some((value, acting, attribution)) = watched else { return opening.settle().map(|()| successions) };
    let (references, unsettled) =
        (opening.references(&acting)?, opening.holdings.values(&day.pricer, day.date - 1)?);
    opening.settle()?;
    attribution.open(holdings.variants.len(), value, references);
    attribution.rescale(day, holdings, unsettled).map(|()| successions)
}
