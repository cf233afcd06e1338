//! What an action does to a price. That is the same in every index, whatever the treatment.

use indexlog_model::facts::{Action, Basis, Ratio, Terms, Treatment};
use indexlog_model::{Currency, Date, Decimal, Id, Num, num, significant};

use super::{Listing, Mark, Pricer};
use crate::Result;
use crate::state::Sourced;

/// One action, worked out against the price that it met.
#[derive(Debug, Clone)]
pub(crate) struct Adjustment<'a> {
    pub(crate) action: &'a Sourced<Action>,
    pub(crate) before: Mark,
    pub(crate) after: Mark,
    pub(crate) effect: ActionEffect<'a>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum ActionEffect<'a> {
    Resize(Ratio),
    /// Per share: in the listing currency, and as it is paid.
    Cash {
        amount: Decimal,
        paid: (Decimal, Currency),
    },
    Rights(Ratio),
    Buyback(Ratio),
    /// An offer that nobody would take up.
    Lapsed,
    /// The child, its shares for the parent's, and its price.
    SpinOff(Option<(&'a Id, Ratio, (Decimal, Currency))>),
    /// A child that has no price yet, and its shares for the parent's. The parent keeps its price.
    UnpricedSpinOff(&'a Id, Ratio),
    /// The acquirer, and its shares for the target's.
    Acquisition(Option<(Ratio, &'a Id)>),
    Exit,
}

impl Adjustment<'_> {
    /// What a holding's share count is multiplied by. Cash that is reinvested in the stock is not counted here.
    pub(crate) fn share_factor(&self, treatment: Option<Treatment>, absorbs_splits: bool) -> Num {
        match (self.effect, treatment) {
            (ActionEffect::Resize(ratio), _) if !absorbs_splits => ratio.times(1),
            (ActionEffect::Rights(ratio), Some(Treatment::Subscribe)) => ratio.on_top().times(1),
            (
                ActionEffect::Rights(_) | ActionEffect::Buyback(_) | ActionEffect::SpinOff(_),
                Some(Treatment::KeepWeight),
            ) => num(self.before.price()) / self.after.price(),
            _ => num(1),
        }
    }
}

impl<'k> Pricer<'k> {
    /// The actions of a date, worked out for a stock that no index holds yet. There are none before its first close.
    pub(crate) fn adjustments_on(&self, listing: &Listing, date: Date) -> Result<Vec<Adjustment<'k>>> {
        let Some(morning) = self.known.actions().mornings(listing.number(), date, date)?.pop() else {
            return Ok(Vec::new());
        };
        self.at_close(listing, date - 1)?.map_or(Ok(Vec::new()), |mark| self.adjust(listing, mark, morning))
    }

    /// The actions after a stock's last close before a date, through that date's morning.
    pub(crate) fn adjustments_since_close(
        &self,
        listing: &Listing,
        date: Date,
    ) -> Result<Vec<Adjustment<'k>>> {
        let mut all: Vec<Adjustment<'k>> = Vec::new();
        if let Some((last, price)) = self.last_close(listing, date - 1)? {
            let close = self.close(listing.id(), price, listing.unit(last), last)?;
            for morning in self.known.actions().mornings(listing.number(), last + 1, date)? {
                all.extend(self.adjust(listing, all.last().map_or(close, |last| last.after), morning)?);
            }
        }
        Ok(all)
    }

    /// Takes a price through one instrument's actions of one morning.
    pub(crate) fn adjust<'a>(
        &self,
        listing: &Listing,
        mark: Mark,
        morning: impl IntoIterator<Item = &'a Sourced<Action>>,
    ) -> Result<Vec<Adjustment<'a>>> {
        let mut adjustments: Vec<Adjustment<'a>> = Vec::new();
        for action in morning {
            let before = adjustments.last().map_or(mark, |adjustment| adjustment.after);
            let money = Money::new(self, listing, action, before, &adjustments)?;
            let terms = action.terms().map_err(|cause| action.inapplicable(cause))?;
            let (ex_price, effect) = ex_price(terms, before.price(), &money)?;
            let after = match ex_price.map(Num::get).transpose()? {
                Some(price) if price < Decimal::ZERO => {
                    let show = |price| significant(price, 10).normalize();
                    let (from, to) = (show(before.price()), show(price));
                    return Err(action.inapplicable(format!(
                        "it would take the price from {from} to {to} {}",
                        before.currency()
                    )));
                }
                Some(price) => Mark::theoretical(price, before.currency(), action.ex_date),
                None => before,
            };
            adjustments.push(Adjustment { action, before, after, effect });
        }
        Ok(adjustments)
    }
}

/// The theoretical ex price, where there is one, from the price `p` before the action.
fn ex_price<'a>(terms: Terms<'a>, p: Decimal, money: &Money) -> Result<(Option<Num>, ActionEffect<'a>)> {
    Ok(match terms {
        Terms::Resize(ratio) => (Some(ratio.divide(p)), ActionEffect::Resize(ratio)),
        Terms::Cash(amount) => {
            let (paid, amount) = ((money.paid(amount) * money.rebase).get()?, money.amount(amount).get()?);
            (Some(num(p) - amount), ActionEffect::Cash { amount, paid: (paid, money.currency) })
        }
        // Global Demographic Trend guideline, 3.5.2: r = (p − B − N) / (old / new + 1).
        Terms::Rights { ratio, price, disadvantage } => {
            let ratio = money.terms(ratio)?;
            let right = ((num(p) - money.price(price) - money.amount(disadvantage)) * ratio.new
                / ratio.on_top().new)
                .get()?;
            if right > Decimal::ZERO {
                (Some(num(p) - right), ActionEffect::Rights(ratio))
            } else {
                (None, ActionEffect::Lapsed)
            }
        }
        Terms::Buyback { ratio, price } => match money.price(price).get()? {
            offer if offer > p => {
                (Some(ratio.taken_out().divide(num(p) - ratio.times(offer))), ActionEffect::Buyback(ratio))
            }
            _ => (None, ActionEffect::Lapsed),
        },
        Terms::SpinOffValue(amount) => (Some(num(p) - money.amount(amount)), ActionEffect::SpinOff(None)),
        Terms::SpinOff { ratio, price, child } => {
            let ratio = money.terms(ratio)?;
            let child_price = (money.paid(price).get()?, money.currency);
            (
                Some(num(p) - ratio.times(money.price(price))),
                ActionEffect::SpinOff(child.map(|id| (id, ratio, child_price))),
            )
        }
        Terms::UnpricedSpinOff { ratio, child } => {
            (Some(num(p)), ActionEffect::UnpricedSpinOff(child, money.terms(ratio)?))
        }
        Terms::Acquisition { shares } => (None, ActionEffect::Acquisition(shares)),
        Terms::Exit { price } => (price.map(|price| money.price(price)), ActionEffect::Exit),
    })
}

/// Turns an action's amounts into the listing currency, at the last fixing before the ex-date.
struct Money {
    currency: Currency,
    unit: Decimal,
    rate: Decimal,
    /// Turns an amount per old share into one per share after this morning's split.
    rebase: Num,
    /// This morning's splits and bonus issues, where the action's `old` counts the shares before them.
    resizes: Vec<Ratio>,
}

impl Money {
    fn new(
        pricer: &Pricer<'_>,
        listing: &Listing,
        action: &Action,
        mark: Mark,
        earlier: &[Adjustment<'_>],
    ) -> Result<Self> {
        let unit = action.currency.unwrap_or_else(|| listing.unit(action.ex_date));
        let has_money = !matches!(
            action.terms(),
            Ok(Terms::Resize(_)
                | Terms::UnpricedSpinOff { .. }
                | Terms::Acquisition { .. }
                | Terms::Exit { price: None })
        );
        let rate = if has_money {
            pricer.convert(unit.currency, mark.currency(), action.ex_date - 1)?
        } else {
            Decimal::ONE
        };
        let resize = |adjustment: &Adjustment<'_>| match (adjustment.effect, action.basis) {
            (ActionEffect::Resize(ratio), Some(Basis::Old)) => Some(ratio),
            _ => None,
        };
        let mut resizes: Vec<Ratio> = earlier.iter().filter_map(resize).collect();
        let rebase = resizes.iter().fold(num(1), |factor, ratio| ratio.divide(factor));
        resizes.retain(|_| pricer.known.versions().rebases_terms());
        Ok(Self { currency: unit.currency, unit: unit.size(), rate, rebase, resizes })
    }

    /// Terms for the shares as they stand after this morning's split.
    fn terms(&self, stated: Ratio) -> Result<Ratio> {
        self.resizes.iter().try_fold(stated, |terms, resize| {
            Ok(Ratio { new: (num(terms.new) * resize.old).get()?, old: (num(terms.old) * resize.new).get()? })
        })
    }

    fn paid(&self, value: Decimal) -> Num {
        num(value) * self.unit
    }

    fn price(&self, value: Decimal) -> Num {
        self.paid(value) * self.rate
    }

    fn amount(&self, value: Decimal) -> Num {
        self.price(value) * self.rebase
    }
}
