//! The open of one date: whatever happens in it, the divisor moves once, by `(V + Δ) / V`.

use indexlog_model::{Decimal, Id, Num, num};

use super::distributions::Distribution;
use super::divisor::{positive_divisor, set_divisor};
use super::holdings::{Holding, Holdings, PerVariant, VARIANTS_WITH_SHARES};
use super::journal::{Cause, Change, Journal};
use super::treatments::needs_a_price;
use super::units::with_units;
use crate::definition::IndexDay;
use crate::market::{ActionEffect, Listing, Mark};
use crate::{Error, Result};

/// The changes that one morning makes to some holdings, while they are being made.
///
/// The open begins one on a day with actions or decisions, applies them in turn, and settles it. Each change adds either to
/// `V`, as a real gain or loss, or to `Δ`. The divisor stays as it is until the end, and then moves once.
pub(super) struct OpeningAdjustment<'a, 'k> {
    pub(super) day: &'a IndexDay<'k>,
    pub(super) holdings: &'a mut Holdings,
    /// `None` for a composition that is waiting for its rebalance, which has no level to keep.
    pub(super) journal: Option<&'a mut Journal>,
    /// `V`: the value before this morning, with waiting cash.
    pub(super) value: PerVariant<Num>,
    /// `Δ`: the changes of value that must not move the level.
    delta: PerVariant<Num>,
    /// Members that left this morning, with the value that they took out.
    pub(super) leavers: Vec<(Id, PerVariant<Num>)>,
    /// Stocks that joined this morning.
    pub(super) newcomers: Vec<Id>,
    /// Those of them that joined by a spin-off.
    pub(super) children: Vec<Id>,
    /// Shares that the index was given by a spin-off. They come after the distributions, and take none.
    pub(super) spun_off: Vec<(Id, PerVariant<Num>)>,
    /// The shares that were held of each stock when it ended.
    pub(super) ended: Vec<(Id, PerVariant<Num>)>,
    /// The members that a decision removed at a price, each with the step of one share to that price.
    pub(super) exits: Vec<(Id, Num)>,
    /// The stocks that leave with the parent this morning.
    pub(super) departing: &'a [Id],
    /// The cash distributions of the members and newcomers, in the order in which they apply.
    pub(super) distributions: Vec<Distribution>,
    changes: Vec<(usize, Change)>,
}

/// How much of a stock to buy, in the index currency. The two differ on the ex-date of a cash distribution.
#[derive(Clone, Copy)]
pub(super) enum Order {
    /// Shares that cost this much, at the price before the distributions.
    Spend(PerVariant<Num>),
    /// Shares that are worth this much after them.
    Hold(PerVariant<Num>),
}

/// What one step does to a member in one variant.
pub(super) struct HoldingUpdate {
    pub(super) shares: Num,
    /// In the index currency.
    pub(super) delta: Num,
}

impl HoldingUpdate {
    pub(super) fn shares(shares: impl Into<Num>) -> Self {
        Self { shares: shares.into(), delta: num(0) }
    }
}

impl<'a, 'k> OpeningAdjustment<'a, 'k> {
    pub(super) fn begin(
        day: &'a IndexDay<'k>,
        holdings: &'a mut Holdings,
        journal: Option<&'a mut Journal>,
    ) -> Result<Self> {
        let mut value = holdings.values(&day.pricer, day.date - 1)?.map(num);
        for (variant_slot, value) in value.iter_mut().enumerate().take(holdings.variants.len()) {
            *value += holdings.cash(variant_slot, &day.pricer, day.date - 1)?;
        }
        Ok(Self {
            day,
            holdings,
            journal,
            value,
            delta: [num(0); VARIANTS_WITH_SHARES],
            leavers: Vec::new(),
            newcomers: Vec::new(),
            children: Vec::new(),
            spun_off: Vec::new(),
            ended: Vec::new(),
            exits: Vec::new(),
            departing: &[],
            distributions: Vec::new(),
            changes: Vec::new(),
        })
    }

    /// One share at a price, in the index currency, at the rates last known before today.
    pub(super) fn worth(&self, mark: Mark) -> Result<Num> {
        Ok(num(mark.price()) * self.day.pricer.fx(mark.currency(), self.day.date - 1)?)
    }

    /// Gives a member a new price, and in each variant the outcome that follows from its shares.
    pub(super) fn change(
        &mut self,
        slot: usize,
        mark: Mark,
        cause: &dyn Fn() -> Cause,
        mut outcome: impl FnMut(usize, Num) -> HoldingUpdate,
    ) -> Result<()> {
        let keep = self.journal.as_ref().is_some_and(|journal| journal.keeps(self.day.date));
        let before = std::mem::replace(&mut self.holdings.members_mut()[slot].mark, mark);
        for variant_slot in 0..self.holdings.variants.len() {
            let variant = self.holdings.variants[variant_slot].variant;
            let holding = &mut self.holdings.members_mut()[slot];
            let held = holding.shares[variant_slot];
            let HoldingUpdate { shares, delta } = outcome(variant_slot, num(held));
            holding.set_shares(variant_slot, shares)?;
            self.delta[variant_slot] += delta;
            if keep {
                let change = Change {
                    date: self.day.date,
                    variant,
                    cause: cause(),
                    id: Some(holding.id.clone()),
                    price: Some((before.price(), mark.price())),
                    shares: Some((held.into(), holding.shares[variant_slot].into())),
                    delta: delta.get()?,
                    divisor: Default::default(),
                };
                self.changes.push((variant_slot, change));
            }
        }
        Ok(())
    }

    /// Takes a member out at a price. Its value is Δ.
    pub(super) fn remove(&mut self, slot: usize, mark: Mark, cause: &dyn Fn() -> Cause) -> Result<()> {
        let worth = self.worth(mark)?;
        let value = self.holdings.members()[slot].shares.map(|shares| worth * shares);
        if let Some(lost) = self.shortfall(slot) {
            self.value.iter_mut().zip(lost).for_each(|(value, lost)| *value -= lost);
        }
        self.change(slot, mark, cause, |variant_slot, _| HoldingUpdate {
            shares: num(0),
            delta: num(0) - value[variant_slot],
        })?;
        let id = self.holdings.remove(slot).id;
        self.journal.iter_mut().for_each(|journal| journal.moved(self.day.date, &id, false));
        self.leavers.push((id, value));
        Ok(())
    }

    /// The slot of a stock that is to get shares, which joins at its opening price if it is no member.
    pub(super) fn seat(&mut self, listing: &Listing) -> Result<usize> {
        if let Some(slot) = self.holdings.slot_of(listing.id()) {
            return Ok(slot);
        }
        let missing = || Error::MissingPrice { id: listing.id().clone(), date: self.day.date - 1 };
        let mark = self.day.pricer.at_open(listing, self.day.date)?.ok_or_else(missing)?;
        let adjustments = self.day.pricer.adjustments_since_close(listing, self.day.date)?;
        if let Some(unpriced) =
            adjustments.iter().find(|each| matches!(each.effect, ActionEffect::UnpricedSpinOff(..)))
        {
            let why =
                format!("{} joins before a close shows what it is worth without its child", listing.id());
            return Err(needs_a_price(unpriced.action, &why));
        }
        if self.day.known.versions().trades_before_distributions() {
            self.note_distributions(&self.day.pricer.adjustments_on(listing, self.day.date)?)?;
        }
        Ok(self.admit(listing, mark))
    }

    /// Gives a newcomer a member with no shares. Returns its slot.
    pub(super) fn admit(&mut self, listing: &Listing, mark: Mark) -> usize {
        self.journal.iter_mut().for_each(|journal| journal.moved(self.day.date, listing.id(), true));
        self.newcomers.push(listing.id().clone());
        self.holdings.insert(Holding::new(listing, mark))
    }

    /// Buys shares of a stock in each variant, as Δ. A price-weighted index buys one share, and one that holds units buys
    /// the units of a stock that has no shares yet.
    pub(super) fn buy(
        &mut self,
        listing: &'k Listing,
        order: Order,
        cause: &dyn Fn() -> Cause,
    ) -> Result<()> {
        let slot = self.seat(listing)?;
        let Holding { mark, shares: held, .. } = self.holdings.members()[slot];
        let worth = self.worth(mark)?;
        let value = match (order, self.premium(listing.id())) {
            (Order::Spend(value), Some(premium)) => std::array::from_fn(|variant_slot| {
                value[variant_slot] * worth / (worth + premium[variant_slot])
            }),
            (Order::Spend(value), None) | (Order::Hold(value), _) => value,
        };
        let count = match Decimal::from(held[0]) {
            _ if self.day.rules.is_price_weighted() => Some(Decimal::ONE),
            held if held.is_zero() => with_units(self.day, self.day.rules, |units| units.needed(listing))?,
            held => self.day.rules.units().map(|_| held),
        };
        let bought: PerVariant<Num> = std::array::from_fn(|variant_slot| {
            count.map_or(value[variant_slot] / worth, |count| num(count) - held[variant_slot])
        });
        self.change(slot, mark, cause, |variant_slot, held| HoldingUpdate {
            shares: held + bought[variant_slot],
            delta: if count.is_some() { worth * bought[variant_slot] } else { value[variant_slot] },
        })?;
        self.settle_distributions(slot, bought)
    }

    /// Moves the divisor, and rounds the shares.
    pub(super) fn settle(self) -> Result<()> {
        let Self { day, holdings, journal, value, delta, mut changes, .. } = self;
        let Some(journal) = journal else { return Ok(()) };
        if holdings.members().is_empty() {
            return Err(Error::Impossible("the index has no member left".into()));
        }
        for variant_slot in 0..holdings.variants.len() {
            let before = holdings.variants[variant_slot].divisor;
            let moved = |delta: Num| match delta.get()?.is_zero() {
                true => Ok(before),
                false => positive_divisor((value[variant_slot] + delta) / value[variant_slot] * before),
            };
            let mut so_far = num(0);
            for (_, mut change) in changes.extract_if(.., |(of, _)| *of == variant_slot) {
                // On the way the divisor may touch zero, when the only member is replaced.
                change.divisor =
                    (moved(so_far).unwrap_or_default(), moved(so_far + change.delta).unwrap_or_default());
                so_far += change.delta;
                journal.changes.push(change);
            }
            let after = moved(delta[variant_slot])?;
            set_divisor(day, holdings, variant_slot, after, journal)?;
        }
        holdings.round_shares(day.rules.rounding.shares)
    }
}
