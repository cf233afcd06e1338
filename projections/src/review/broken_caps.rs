//! Finds the caps that a composition breaks because of what happened to it after its weighting.

use std::collections::BTreeMap;

use indexlog_model::facts::{Ruling, SelectedStock, Waiver};
use indexlog_model::rulebook::Hold;
use indexlog_model::{Date, Decimal, Id, Num, num, quoted, round};

use super::ReviewInputs;
use super::caps::percent;
use super::evaluate::{Evaluator, or_lacking};
use crate::Result;

/// Each broken cap on the day of a rebalance, with the name of its stock or group.
///
/// The weights are those of the weighting day. Fixed shares drift with prices after it, which the rule book accepts.
/// For the same reason a cap that only a leaver's weight has lifted the others over has a twentieth of tolerance.
pub(crate) fn broken_caps(
    review: ReviewInputs<'_, '_>,
    weighted_on: Date,
    selected_stocks: &[SelectedStock],
) -> Result<Vec<(Id, String)>> {
    let (day, weighting) = (review.day, &review.rules.weighting);
    let cap = weighting.cap.filter(|_| !review.waives(Waiver::Cap));
    let groups = weighting.group.as_ref().filter(|_| !review.waives(Waiver::GroupCap));
    // Steps and targets come after the caps and may lift a weight over them, and held weights were never capped.
    let has_last_word = weighting.steps.is_empty() && !review.context.starts_from_held_weights(review.rules);
    let groups = groups.filter(|_| weighting.targets.is_empty());
    if (cap.is_none() && groups.is_none()) || weighted_on == day.date || !has_last_word {
        return Ok(Vec::new());
    }
    let (mut traded, mut factors) = (Vec::new(), Vec::new());
    for ruling in
        day.index.decisions(weighted_on + 1, day.date).iter().filter_map(|own| own.fact.ruling().ok())
    {
        match ruling {
            Ruling::Add(id, _) | Ruling::Replace { successor: id, .. } => traded.push(id),
            Ruling::Shares(id, factor) if weighting.hold == Hold::FixedShares => factors.push((id, factor)),
            _ => {}
        }
    }
    let tolerance = if traded.is_empty() && factors.is_empty() { Decimal::new(105, 2) } else { Decimal::ONE };
    let is_over = |weight, cap: Decimal| round(weight, 10) > cap.saturating_mul(tolerance);

    // A stock that the committee added has the weight that it was given, and the others share the rest.
    let sum = |is_sized| {
        selected_stocks
            .iter()
            .filter(|chosen| chosen.size.is_some() == is_sized)
            .map(|chosen| chosen.weight)
            .sum::<Num>()
    };
    let scale = (num(1) - sum(false)) / sum(true);
    let value = |chosen: &SelectedStock| {
        let own = factors.iter().filter(|(id, _)| **id == chosen.id);
        own.fold(
            if chosen.size.is_some() { scale * chosen.weight } else { num(chosen.weight) },
            |value, (_, factor)| value * *factor,
        )
    };
    let (total, evaluator) = (selected_stocks.iter().map(value).sum::<Num>(), Evaluator::new(review));
    let (mut broken, mut by_group) = (Vec::new(), BTreeMap::<String, Vec<(Decimal, &Id)>>::new());
    for chosen in selected_stocks {
        let Ok(weight) = (value(chosen) / total).get() else { continue };
        if let Some(cap) = cap.filter(|cap| is_over(weight, cap.0)) {
            let text = format!(
                "the rebalance leaves {} at {}, above the cap of {}",
                chosen.id,
                percent(weight),
                percent(cap.0)
            );
            broken.push((chosen.id.clone(), text));
        }
        let group = match groups {
            Some(groups) if traded.contains(&&chosen.id) => {
                or_lacking(evaluator.value(groups.by.term(), day.listing(&chosen.id)?))?
                    .ok()
                    .map(|own| own.to_string())
            }
            _ => chosen.capped_group.clone(),
        };
        group.into_iter().for_each(|group| by_group.entry(group).or_default().push((weight, &chosen.id)));
    }
    for (group, members) in by_group {
        let weight = members.iter().map(|(weight, _)| *weight).sum::<Num>().get()?;
        let cap = groups.and_then(|groups| groups.of(&group)).filter(|cap| is_over(weight, *cap));
        if let Some((cap, (_, heaviest))) = cap.zip(members.iter().max()) {
            let text = format!(
                "the rebalance leaves the group {} at {}, above its cap of {}",
                quoted(&group),
                percent(weight),
                percent(cap)
            );
            broken.push((group.parse().unwrap_or_else(|_| (*heaviest).clone()), text));
        }
    }
    Ok(broken)
}
