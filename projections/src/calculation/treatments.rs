//! What each treatment of a corporate action does to the holdings.

use indexlog_model::event::Check;
use indexlog_model::facts::{Action, ActionType, Decision, Ratio, Terms, Treatment};
use indexlog_model::{Currency, Decimal, Id, Num, num};

use super::book::{MAX_TRACKS, Standing};
use super::journal::Cause;
use super::morning::{Morning, Outcome};
use crate::market::{Adjustment, Effect, Listing, Mark};
use crate::{Error, Result, Sourced};

impl Morning<'_, '_> {
    /// Applies the actions of these lines: by type, and within a type by id. The decisions say who else will leave.
    pub(super) fn apply_actions(
        &mut self,
        actions: &[(usize, Vec<Sourced<Action>>)],
        decisions: &[Sourced<Decision>],
    ) -> Result<()> {
        let mut adjustments = Vec::new();
        for (place, actions) in actions {
            let line = &self.book.lines()[*place];
            let listing = self.day.known.instruments().by_number(line.number)?;
            let forgoes = self.leaves_before_distributions(actions, decisions);
            let taken = actions.iter().filter(|action| !(forgoes && action.r#type.is_distribution()));
            let own = self.day.pricer.adjust(listing, line.mark, taken)?;
            self.note_distributions(&own)?;
            adjustments.extend(own);
        }
        // An acquirer that is itself acquired this morning first gains its target's shares.
        let acquirer = |id: &&Id| {
            let mut all = actions.iter().flat_map(|(_, actions)| actions);
            all.find(|action| action.r#type == ActionType::Acquisition && action.id == **id)?
                .other_id
                .as_ref()
        };
        adjustments.sort_by_cached_key(|Adjustment { action, .. }| {
            let target = Some(&action.id).filter(|_| action.r#type == ActionType::Acquisition);
            (
                action.r#type,
                std::cmp::Reverse(std::iter::successors(target, acquirer).take(actions.len() + 1).count()),
            )
        });
        adjustments.iter().try_for_each(|adjustment| {
            self.apply(adjustment).map_err(|error| match error {
                Error::OutOfRange(cause) => adjustment.action.inapplicable(cause),
                other => other,
            })
        })
    }

    fn apply(&mut self, adjustment: &Adjustment<'_>) -> Result<()> {
        let Adjustment { action, before, after, effect } = *adjustment;
        let Some(place) = self.book.place(&action.id) else { return Ok(()) };
        let treatment = self.treatment(action);
        let cause = &|| Cause::Action(action.clone(), treatment);
        let (p, ex) = (self.worth(before)?, self.worth(after)?);
        if let Some(journal) = self.journal.as_mut().filter(|_| action.r#type != ActionType::Dividend) {
            journal.adjustments.push(action.clone());
        }
        let absorb_fall = |_, n| Outcome { shares: n, delta: n * (ex - p) };
        match (effect, treatment) {
            (Effect::Cash { .. }, _) => self.distribute(place, adjustment),
            (Effect::Lapsed, _) | (_, Some(Treatment::Ignore)) => self.change(place, after, cause, |_, n| Outcome::holding(n)),
            (Effect::Resize(_), _) if self.day.rules.is_price_weighted() => self.change(place, after, cause, absorb_fall),
            (Effect::Resize(ratio), _) => self.change(place, after, cause, |_, n| Outcome::holding(ratio.times(n))),
            (_, Some(Treatment::Divisor)) => self.change(place, after, cause, absorb_fall),
            (_, Some(Treatment::KeepWeight)) => {
                self.change(place, after, cause, |_, n| Outcome::holding(n * before.price() / after.price()))
            }
            (Effect::Rights(ratio), _) => self.change(place, after, cause, |_, n| {
                let shares = ratio.on_top().times(n);
                Outcome { shares, delta: shares * ex - n * p }
            }),
            (Effect::SpinOff(Some((child, ratio, price))), _) => {
                let parent = self.book.lines()[place].shares.map(num);
                self.change(place, after, cause, |_, n| Outcome::holding(n))?;
                self.add_child(child, parent.map(|n| ratio.times(n)), price, cause)
            }
            (Effect::SpinOff(None), _) => Err(action.inapplicable(
                "the treatment add-child needs the child's other_id, new, old and price; give them, or decide another treatment",
            )),
            (Effect::Acquisition(acquirer), _) => self.end(place, adjustment, treatment, acquirer),
            (Effect::Buyback(_), _) => self.change(place, after, cause, |_, n| Outcome::holding(n)),
            (Effect::Exit, _) => self.end(place, adjustment, treatment, None),
        }
    }

    pub(super) fn treatment(&self, action: &Action) -> Option<Treatment> {
        match self.day.index.treatment(action) {
            // A stock that ends before its rebalance never joins the index.
            Some(Treatment::Freeze | Treatment::Stay) if self.journal.is_none() => Some(Treatment::Remove),
            treatment => treatment,
        }
    }

    /// The price that a spin-off states for its child, in the child's own currency.
    pub(super) fn child_mark(&self, child: &Listing, (price, currency): (Decimal, Currency)) -> Result<Mark> {
        let (date, own_currency) = (self.day.date, child.unit(self.day.date).currency);
        let price = (num(price) * self.day.pricer.convert(currency, own_currency, date - 1)?).get()?;
        Ok(Mark::theoretical(price, own_currency, date))
    }

    /// Whether an action ends a member and revalues it at a price of its own.
    pub(super) fn ends_at_stated_price(&self, action: &Action) -> bool {
        matches!(action.terms(), Ok(Terms::Exit { price: Some(_) }))
            && self.treatment(action) != Some(Treatment::Freeze)
    }

    /// A child that is a member already has a price of its own; the gap to the stated one is Δ.
    fn add_child(
        &mut self,
        child: &Id,
        shares: [Num; MAX_TRACKS],
        price: (Decimal, Currency),
        cause: &dyn Fn() -> Cause,
    ) -> Result<()> {
        let listing = self.day.listing(child)?;
        let stated = self.child_mark(listing, price)?;
        self.children.extend(self.book.place(child).is_none().then(|| child.clone()));
        let place = self.book.place(child).unwrap_or_else(|| self.admit(listing, stated));
        self.spun_off.push((child.clone(), shares));
        let mark = self.book.lines()[place].mark;
        let gap = self.worth(mark)? - self.worth(stated)?;
        self.change(place, mark, cause, |track, n| Outcome {
            shares: n + shares[track],
            delta: shares[track] * gap,
        })
    }

    fn end(
        &mut self,
        place: usize,
        adjustment: &Adjustment<'_>,
        treatment: Option<Treatment>,
        acquirer: Option<(Ratio, &Id)>,
    ) -> Result<()> {
        let Adjustment { action, before, after, .. } = *adjustment;
        let cause = &|| Cause::Action(action.clone(), treatment);
        let held = self.book.lines()[place].shares;
        if treatment == Some(Treatment::Freeze) {
            self.book.lines_mut()[place].standing = Standing::Frozen(self.day.date);
            return self.change(place, before, cause, |_, n| Outcome::holding(n));
        }
        self.ended.push((action.id.clone(), held.map(num)));
        // The step to the exit price is a real gain or loss, so it goes into V and not into Δ.
        let revaluation = self.worth(after)? - self.worth(before)?;
        self.value.iter_mut().zip(held).for_each(|(value, n)| *value += revaluation * n);
        if treatment == Some(Treatment::Stay) {
            self.book.lines_mut()[place].standing = Standing::Staying;
            return self.change(place, after, cause, |_, n| Outcome::holding(n));
        }
        if let (Some(journal), ActionType::Insolvency, None) =
            (&mut self.journal, action.r#type, action.price)
        {
            let text = format!(
                "{} is insolvent and has no price, so it leaves at its last close and the index escapes the loss",
                action.id
            );
            journal.block(self.day.date, action.entry, (Check::UnpricedInsolvency, action.id.clone()), text);
        }
        self.remove(place, after, cause)?;
        let acquirer = acquirer.filter(|_| treatment == Some(Treatment::AcquirerShares));
        if let Some((ratio, place)) = acquirer.and_then(|(ratio, id)| Some((ratio, self.book.place(id)?))) {
            self.gain_shares(place, held.map(|n| ratio.times(n)), cause)?;
        }
        Ok(())
    }
}
