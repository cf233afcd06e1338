//! A rebalance that moves to its target weights over several closes.

use std::collections::BTreeMap;

use indexlog_model::{Date, Decimal, Id, Num, num};

use super::holdings::{Holding, Holdings, PerVariant};
use crate::Result;
use crate::definition::IndexDay;
use crate::review::Figures;

/// How far such a rebalance has got.
#[derive(Debug, Clone)]
pub(super) struct Phasing {
    /// The number of steps that were taken, and the day of the last.
    pub(super) done: u32,
    pub(super) last: Date,
    /// Each variant's weights just before the first step.
    pub(super) from: Figures,
}

impl Phasing {
    pub(super) fn start(day: &IndexDay<'_>, holdings: &mut Holdings) -> Result<Self> {
        let mut from = Figures::new();
        for slot in 0..holdings.variants.len() {
            let weights = holdings.weights(slot, &day.pricer, day.date)?;
            let ids = holdings.members().iter().map(|holding| holding.id.clone());
            from.insert(holdings.variants[slot].variant.to_string(), ids.zip(weights).collect());
        }
        Ok(Self { done: 0, last: day.date, from })
    }

    /// A leaver's successors take its place among the old weights.
    pub(super) fn hand_over(&mut self, leaver: &Id, successors: &[(Id, Decimal)]) {
        for weights in self.from.values_mut() {
            let weight = weights.remove(leaver).unwrap_or_default();
            for (id, part) in successors {
                let own = weights.entry(id.clone()).or_default();
                *own = own.saturating_add(weight.saturating_mul(*part));
            }
        }
    }

    /// The members after the next of `steps` steps, with their weights in each variant.
    /// A stock that has left or ended drops out of the old weights, and the others are scaled up to 1.
    pub(super) fn next(
        &self,
        day: &IndexDay<'_>,
        held: &Holdings,
        target: Vec<(Holding, Decimal)>,
        steps: u32,
    ) -> Result<Vec<(Holding, PerVariant<Decimal>)>> {
        let mut staying = Vec::new();
        for holding in held.members().iter().filter(|holding| !holding.mark.price().is_zero()) {
            let listing = day.listing(&holding.id)?;
            staying.extend((!day.has_ended(listing)?).then(|| Holding::new(listing, holding.mark)));
        }
        let mut members: BTreeMap<Id, (Holding, PerVariant<Decimal>)> = BTreeMap::new();
        for (slot, state) in held.variants.iter().enumerate() {
            let from = self.from.get(state.variant.as_str());
            let old = || {
                staying.iter().filter_map(|holding| {
                    Some((holding, *from?.get(&holding.id).filter(|own| !own.is_zero())?))
                })
            };
            let total: Num = old().map(|(_, weight)| weight).sum();
            let progress = if old().next().is_some() { num(self.done + 1) / steps } else { num(1) };
            let old = old().map(|(holding, weight)| (holding, (num(1) - progress) * weight / total));
            for (holding, weight) in
                target.iter().map(|(holding, weight)| (holding, progress * *weight)).chain(old)
            {
                let (_, weights) = members
                    .entry(holding.id.clone())
                    .or_insert_with(|| (holding.clone(), Default::default()));
                weights[slot] = (weight + weights[slot]).get()?;
            }
        }
        Ok(members.into_values().collect())
    }
}
