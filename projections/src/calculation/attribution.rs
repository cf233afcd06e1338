//! A second calculation of each level: the level before it, plus what each member contributed.
//!
//! It watches the holdings and their prices, and reads the divisor only to allow for its rounding. Time is cut into *stretches* in which the
//! holdings stay the same. In each, a member's contribution is its gain over the reference value of all members.

use std::collections::BTreeMap;

use indexlog_model::rulebook::{FeeForm, Variant};
use indexlog_model::{Date, Decimal, Id, Num, num};

use super::Level;
use super::holdings::{Holdings, PerVariant, VARIANTS_WITH_SHARES};
use super::reference::Reference;
use crate::Result;
use crate::definition::IndexDay;

/// One member's part of a move, in index points.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Points {
    pub(crate) total: Num,
    pub(crate) fx: Num,
    pub(crate) dividend: Num,
}

impl Points {
    pub(crate) fn zero() -> Self {
        Self { total: num(0), fx: num(0), dividend: num(0) }
    }

    pub(crate) fn add(&mut self, other: Self, times: Num) {
        self.total += other.total * times;
        self.fx += other.fx * times;
        self.dividend += other.dividend * times;
    }
}

/// The step of one variant from one level to the next, and its parts in index points.
#[derive(Debug, Clone)]
pub(crate) struct LevelStep {
    pub(crate) previous: Level,
    pub(crate) level: Level,
    pub(crate) links: Num,
    pub(crate) members: Num,
    pub(crate) fee: Num,
    /// The most that the rounding of shares and of the divisor can have moved the level.
    pub(crate) rounding_limit: Num,
    /// Empty unless that was asked for.
    pub(crate) by_member: Vec<(Id, Points)>,
}

impl LevelStep {
    /// The level that the parts add up to.
    pub(crate) fn explained(&self) -> Num {
        num(self.previous.value) + self.links + self.members + self.fee
    }

    /// Whether more is left over than rounding accounts for. After a level of zero no weights exist, so nothing is.
    pub(crate) fn is_unexplained(&self) -> bool {
        let noise = num(self.level.value) * Decimal::new(1, 9);
        match ((self.explained() - self.level.value).get(), (self.rounding_limit + noise).get()) {
            (Ok(rest), Ok(limit)) => rest.abs() > limit,
            _ => false,
        }
    }
}

/// Follows a run from its next level on, and leaves a [`LevelStep`] for each level after that one.
pub(crate) struct Attribution {
    pub(crate) steps: Vec<LevelStep>,
    /// The last day's levels.
    previous: Vec<Level>,
    /// The date of the rates at which the open stretch started, and the value of the holdings then.
    stretch: Option<(Date, PerVariant<Decimal>)>,
    /// Each member's value then, where contributions are wanted by member.
    opening: Option<BTreeMap<Id, PerVariant<Num>>>,
    /// For the members whose reference value is not simply their value at the open.
    references: BTreeMap<Id, Reference>,
    since_level: SinceLevel,
}

/// What has happened since the last level, as fractions of that level.
struct SinceLevel {
    growth: PerVariant<Num>,
    rounding: PerVariant<Num>,
    /// What the trading fee has left of the holdings.
    after_costs: PerVariant<Num>,
    links: BTreeMap<Variant, Num>,
    by_member: BTreeMap<Id, PerVariant<Points>>,
}

impl Default for SinceLevel {
    fn default() -> Self {
        Self {
            growth: [num(1); VARIANTS_WITH_SHARES],
            rounding: [num(0); VARIANTS_WITH_SHARES],
            after_costs: [num(1); VARIANTS_WITH_SHARES],
            links: BTreeMap::new(),
            by_member: BTreeMap::new(),
        }
    }
}

impl SinceLevel {
    /// `gain` is in the index currency, and `base` is the value that the level stands for.
    fn credit(&mut self, id: &Id, variant_slot: usize, gain: Points, base: Num) {
        let own = self.by_member.entry(id.clone()).or_insert([Points::zero(); VARIANTS_WITH_SHARES]);
        own[variant_slot].add(gain, self.growth[variant_slot] / base);
    }
}

impl Attribution {
    pub(crate) fn new(by_member: bool) -> Self {
        Self {
            steps: Vec::new(),
            previous: Vec::new(),
            stretch: None,
            opening: by_member.then(BTreeMap::new),
            references: BTreeMap::new(),
            since_level: SinceLevel::default(),
        }
    }

    pub(super) fn has_started(&self) -> bool {
        !self.previous.is_empty()
    }

    /// Starts a stretch at the rates of a date, unless one is open.
    pub(super) fn start(
        &mut self,
        day: &IndexDay<'_>,
        holdings: &mut Holdings,
        rates_of: Date,
    ) -> Result<()> {
        if self.stretch.is_some() {
            return Ok(());
        }
        self.stretch = Some((rates_of, holdings.values(&day.pricer, rates_of)?));
        if let Some(opening) = &mut self.opening {
            opening.clear();
            for holding in holdings.members() {
                let worth = holding.share_value(&day.pricer, rates_of)?;
                opening.insert(holding.id.clone(), holding.shares.map(|shares| worth * shares));
            }
        }
        Ok(())
    }

    /// Ends the open stretch at the rates of a date. Returns the value of the holdings and the waiting cash.
    pub(super) fn finish(
        &mut self,
        day: &IndexDay<'_>,
        holdings: &mut Holdings,
        rates_of: Date,
    ) -> Result<PerVariant<Num>> {
        let mut end = holdings.values(&day.pricer, rates_of)?.map(num);
        let (since, start) =
            self.stretch.take().map_or((rates_of, end), |(since, start)| (since, start.map(num)));
        let (mut base, mut gains) = (start, Vec::new());
        for (id, reference) in &mut self.references {
            let cash = reference.cash_value(day, rates_of)?;
            for variant_slot in 0..holdings.variants.len() {
                base[variant_slot] += reference.extra[variant_slot] + reference.earlier_cash[variant_slot];
                end[variant_slot] += cash[variant_slot];
                let new_cash = cash[variant_slot] - reference.earlier_cash[variant_slot];
                let gain = Points {
                    total: new_cash - reference.extra[variant_slot],
                    fx: num(0),
                    dividend: new_cash + reference.reinvested[variant_slot],
                };
                gains.extend(self.opening.is_some().then(|| (id.clone(), variant_slot, gain)));
            }
            reference.carry_on(cash);
        }
        if let Some(opening) = self.opening.as_mut().map(std::mem::take) {
            for (holding, opening) in
                holdings.members().iter().filter_map(|holding| Some((holding, opening.get(&holding.id)?)))
            {
                let (price, rate) =
                    (num(holding.mark.price()), day.pricer.fx(holding.mark.currency(), rates_of)?);
                // A stock that changed its currency may have no earlier rate.
                let rate_change = num(rate) - day.pricer.fx(holding.mark.currency(), since).unwrap_or(rate);
                for (variant_slot, shares) in holding.shares.iter().enumerate().take(holdings.variants.len())
                {
                    let (total, fx) =
                        (price * rate * *shares - opening[variant_slot], price * rate_change * *shares);
                    gains.push((holding.id.clone(), variant_slot, Points { total, fx, dividend: num(0) }));
                }
            }
        }
        gains.into_iter().for_each(|(id, variant_slot, gain)| {
            self.since_level.credit(&id, variant_slot, gain, base[variant_slot])
        });
        for variant_slot in 0..holdings.variants.len() {
            self.since_level.growth[variant_slot] =
                self.since_level.growth[variant_slot] * (end[variant_slot] / base[variant_slot]);
        }
        Ok(end)
    }

    /// Takes in a morning's references. `value` is that of the holdings and the waiting cash before the morning.
    pub(super) fn open(&mut self, variants: usize, value: PerVariant<Num>, references: Vec<(Id, Reference)>) {
        for (variant_slot, value) in value.into_iter().enumerate().take(variants) {
            let mut after = value;
            for (id, step) in
                references.iter().filter_map(|(id, reference)| Some((id, reference.exit_step?[variant_slot])))
            {
                after += step;
                if self.opening.is_some() {
                    self.since_level.credit(
                        id,
                        variant_slot,
                        Points { total: step, ..Points::zero() },
                        value,
                    );
                }
            }
            if after.get() != value.get() {
                self.since_level.growth[variant_slot] =
                    self.since_level.growth[variant_slot] * (after / value);
            }
        }
        for (id, reference) in references {
            self.references.entry(id).or_default().join(reference);
        }
    }

    /// Follows a step that may have scaled or rounded all shares. `before` is the value of the holdings before it.
    pub(super) fn rescale(
        &mut self,
        day: &IndexDay<'_>,
        holdings: &mut Holdings,
        before: PerVariant<Decimal>,
    ) -> Result<()> {
        let after = holdings.values(&day.pricer, day.date - 1)?;
        for variant_slot in
            (0..holdings.variants.len()).filter(|variant_slot| after[*variant_slot] != before[*variant_slot])
        {
            let factor = num(after[variant_slot]) / before[variant_slot];
            self.references.values_mut().for_each(|reference| reference.scale(variant_slot, factor));
        }
        self.allow_for_rounding(day, holdings, day.date - 1)
    }

    pub(super) fn allow_for_rounding(
        &mut self,
        day: &IndexDay<'_>,
        holdings: &mut Holdings,
        rates_of: Date,
    ) -> Result<()> {
        self.allow_for_rounded_divisors(day, holdings);
        let Some(decimals) = day.rules.rounding.shares else { return Ok(()) };
        let one_of_each: Num = holdings
            .members()
            .iter()
            .map(|holding| holding.share_value(&day.pricer, rates_of))
            .sum::<Result<_>>()?;
        for (limit, value) in
            self.since_level.rounding.iter_mut().zip(holdings.values(&day.pricer, rates_of)?)
        {
            *limit += one_of_each * Decimal::new(1, decimals.min(28)) / value;
        }
        Ok(())
    }

    fn allow_for_rounded_divisors(&mut self, day: &IndexDay<'_>, holdings: &Holdings) {
        let rules = day.rules;
        for (limit, state) in self.since_level.rounding.iter_mut().zip(&holdings.variants) {
            if let Some(decimals) = rules.rounding.divisor {
                *limit += num(Decimal::new(1, decimals)) / state.divisor;
            }
            // A stated divisor need only give the base level as that is shown.
            if day.date == rules.base_date && rules.base_divisor_of(state.variant).is_some() {
                *limit += num(Decimal::new(5, rules.rounding.level + 1)) / rules.base_level_of(state.variant);
            }
        }
    }

    /// Takes in the fraction of each variant's holdings that a rebalance cost.
    pub(super) fn charge(&mut self, costs: PerVariant<Decimal>) {
        self.since_level
            .after_costs
            .iter_mut()
            .zip(costs)
            .for_each(|(left, cost)| *left = *left * (num(1) - cost));
    }

    pub(super) fn link(&mut self, factors: &BTreeMap<Variant, Decimal>) {
        for (variant, factor) in factors {
            let so_far = self.since_level.links.entry(*variant).or_insert(num(1));
            *so_far = *so_far * *factor;
        }
    }

    /// Takes a day's levels. All waiting cash has been reinvested by then.
    pub(super) fn record(&mut self, day: &IndexDay<'_>, holdings: &Holdings, levels: &[Level]) {
        let since = std::mem::take(&mut self.since_level);
        for (previous, level) in self.previous.iter().zip(levels) {
            let variant_slot = holdings.variant_slot(level.variant.of_holdings()).unwrap_or_default();
            let start = since
                .links
                .get(&level.variant)
                .map_or(num(previous.value), |factor| *factor * previous.value);
            let (growth, fee) = (since.growth[variant_slot], &day.rules.fee);
            let invested = start * since.after_costs[variant_slot];
            let charged = match (level.variant, fee.form) {
                (Variant::Adjusted, FeeForm::Subtractive) => Some(start),
                (Variant::Adjusted, FeeForm::Multiplicative) => Some(invested * growth),
                (Variant::Adjusted, FeeForm::Points) => Some(num(1)),
                _ => None,
            };
            let points = |(id, fractions): (&Id, &PerVariant<Points>)| {
                let mut points = Points::zero();
                points.add(fractions[variant_slot], invested);
                (id.clone(), points)
            };
            self.steps.push(LevelStep {
                previous: *previous,
                level: *level,
                links: start - previous.value,
                members: invested * (growth - 1),
                fee: invested - start
                    + charged.map_or(num(0), |amount| {
                        amount * fee.yearly() * (previous.date - level.date) / fee.day_count
                    }),
                rounding_limit: since.rounding[variant_slot] * level.value,
                by_member: since.by_member.iter().map(points).collect(),
            });
        }
        // The divisor may have been rounded after a reinvestment.
        self.allow_for_rounded_divisors(day, holdings);
        self.references.clear();
        self.previous.clear();
        self.previous.extend_from_slice(levels);
    }
}
