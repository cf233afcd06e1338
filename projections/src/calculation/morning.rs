//! The open of one date: whatever happens in it, the divisor moves once, by `(V + Δ) / V`.

use indexlog_model::rulebook::Formula;
use indexlog_model::{Decimal, Id, Num, num};

use super::Day;
use super::book::{Book, Line, MAX_TRACKS, PerTrack};
use super::distributions::Distribution;
use super::journal::{Cause, Change, Journal};
use crate::market::{Listing, Mark};
use crate::{Error, Result};

pub(super) struct Morning<'a, 'k> {
    pub(super) day: &'a Day<'k>,
    pub(super) book: &'a mut Book,
    /// `None` for a composition that is waiting for its rebalance, which has no level to keep.
    pub(super) journal: Option<&'a mut Journal>,
    /// `V`: the value before this morning, with waiting cash.
    pub(super) value: PerTrack<Num>,
    /// `Δ`: the changes of value that must not move the level.
    delta: PerTrack<Num>,
    /// Members that left this morning, with the value that they took out.
    pub(super) leavers: Vec<(Id, PerTrack<Num>)>,
    /// Stocks that joined this morning.
    pub(super) newcomers: Vec<Id>,
    /// Those of them that joined by a spin-off.
    pub(super) children: Vec<Id>,
    /// Shares that the index was given by a spin-off. They come after the distributions, and take none.
    pub(super) spun_off: Vec<(Id, PerTrack<Num>)>,
    /// The shares that were held of each stock when it ended.
    pub(super) ended: Vec<(Id, PerTrack<Num>)>,
    /// The cash distributions of the members and newcomers, in the order in which they apply.
    pub(super) distributions: Vec<Distribution>,
    changes: Vec<(usize, Change)>,
}

/// How much of a stock to buy, in the index currency. The two differ on the ex-date of a cash distribution.
#[derive(Clone, Copy)]
pub(super) enum Order {
    /// Shares that cost this much, at the price before the distributions.
    Spend(PerTrack<Num>),
    /// Shares that are worth this much after them.
    Hold(PerTrack<Num>),
}

/// What one step does to a line in one track.
pub(super) struct Outcome {
    pub(super) shares: Num,
    /// In the index currency.
    pub(super) delta: Num,
}

impl Outcome {
    pub(super) fn holding(shares: impl Into<Num>) -> Self {
        Self { shares: shares.into(), delta: num(0) }
    }
}

impl<'a, 'k> Morning<'a, 'k> {
    pub(super) fn begin(
        day: &'a Day<'k>,
        book: &'a mut Book,
        journal: Option<&'a mut Journal>,
    ) -> Result<Self> {
        let mut value = book.values(&day.pricer, day.date - 1)?.map(num);
        for (track, value) in value.iter_mut().enumerate().take(book.tracks.len()) {
            *value += book.cash(track, &day.pricer, day.date - 1)?;
        }
        Ok(Self {
            day,
            book,
            journal,
            value,
            delta: [num(0); MAX_TRACKS],
            leavers: Vec::new(),
            newcomers: Vec::new(),
            children: Vec::new(),
            spun_off: Vec::new(),
            ended: Vec::new(),
            distributions: Vec::new(),
            changes: Vec::new(),
        })
    }

    /// One share at a price, in the index currency, at the rates last known before today.
    pub(super) fn worth(&self, mark: Mark) -> Result<Num> {
        Ok(num(mark.price()) * self.day.pricer.fx(mark.currency(), self.day.date - 1)?)
    }

    /// Gives a line a new price, and in each track the outcome that follows from its shares.
    pub(super) fn change(
        &mut self,
        place: usize,
        mark: Mark,
        cause: &dyn Fn() -> Cause,
        mut outcome: impl FnMut(usize, Num) -> Outcome,
    ) -> Result<()> {
        let keep = self.journal.as_ref().is_some_and(|journal| journal.keeps(self.day.date));
        let before = std::mem::replace(&mut self.book.lines_mut()[place].mark, mark);
        for track in 0..self.book.tracks.len() {
            let variant = self.book.tracks[track].variant;
            let line = &mut self.book.lines_mut()[place];
            let held = line.shares[track];
            let Outcome { shares, delta } = outcome(track, num(held));
            line.set_shares(track, shares)?;
            self.delta[track] += delta;
            if keep {
                let change = Change {
                    date: self.day.date,
                    variant,
                    cause: cause(),
                    id: Some(line.id.clone()),
                    price: Some((before.price(), mark.price())),
                    shares: Some((held.into(), line.shares[track].into())),
                    delta: delta.get()?,
                    divisor: Default::default(),
                };
                self.changes.push((track, change));
            }
        }
        Ok(())
    }

    /// Takes a line out at a price. Its value is Δ.
    pub(super) fn remove(&mut self, place: usize, mark: Mark, cause: &dyn Fn() -> Cause) -> Result<()> {
        let worth = self.worth(mark)?;
        let value = self.book.lines()[place].shares.map(|shares| worth * shares);
        if let Some(lost) = self.shortfall(place) {
            self.value.iter_mut().zip(lost).for_each(|(value, lost)| *value -= lost);
        }
        self.change(place, mark, cause, |track, _| Outcome { shares: num(0), delta: num(0) - value[track] })?;
        let id = self.book.remove(place).id;
        self.journal.iter_mut().for_each(|journal| journal.moved(self.day.date, &id, false));
        self.leavers.push((id, value));
        Ok(())
    }

    /// The place of a stock that is to get shares, which joins at its opening price if it is no member.
    pub(super) fn seat(&mut self, listing: &Listing) -> Result<usize> {
        if let Some(place) = self.book.place(listing.id()) {
            return Ok(place);
        }
        let missing = || Error::MissingPrice { id: listing.id().clone(), date: self.day.date - 1 };
        let mark = self.day.pricer.at_open(listing, self.day.date)?.ok_or_else(missing)?;
        if self.day.known.versions().trades_before_distributions() {
            self.note_distributions(&self.day.pricer.adjustments_on(listing, self.day.date)?)?;
        }
        Ok(self.admit(listing, mark))
    }

    /// Gives a newcomer a line with no shares. Returns its place.
    pub(super) fn admit(&mut self, listing: &Listing, mark: Mark) -> usize {
        self.journal.iter_mut().for_each(|journal| journal.moved(self.day.date, listing.id(), true));
        self.newcomers.push(listing.id().clone());
        self.book.insert(Line::new(listing, mark))
    }

    /// Buys shares of a stock in each track, as Δ. A price-weighted index buys one share.
    pub(super) fn buy(&mut self, listing: &Listing, order: Order, cause: &dyn Fn() -> Cause) -> Result<()> {
        let place = self.seat(listing)?;
        let Line { mark, shares: held, .. } = self.book.lines()[place];
        let worth = self.worth(mark)?;
        let value = match (order, self.premium(listing.id())) {
            (Order::Spend(value), Some(premium)) => {
                std::array::from_fn(|track| value[track] * worth / (worth + premium[track]))
            }
            (Order::Spend(value), None) | (Order::Hold(value), _) => value,
        };
        let one_share = self.day.rules.is_price_weighted();
        let bought: PerTrack<Num> =
            std::array::from_fn(|track| if one_share { num(1) - held[track] } else { value[track] / worth });
        self.change(place, mark, cause, |track, held| Outcome {
            shares: held + bought[track],
            delta: if one_share { worth * bought[track] } else { value[track] },
        })?;
        self.settle_distributions(place, bought)
    }

    /// Moves the divisor, and rounds the shares.
    pub(super) fn settle(self) -> Result<()> {
        let Self { day, book, journal, value, delta, mut changes, .. } = self;
        let Some(journal) = journal else { return Ok(()) };
        if book.lines().is_empty() {
            return Err(Error::Impossible("the index has no member left".into()));
        }
        for track in 0..book.tracks.len() {
            let (variant, before) = (book.tracks[track].variant, book.tracks[track].divisor);
            let moved = |delta: Num| match delta.get()?.is_zero() {
                true => Ok(before),
                false => positive_divisor((value[track] + delta) / value[track] * before),
            };
            let mut so_far = num(0);
            for (_, mut change) in changes.extract_if(.., |(of, _)| *of == track) {
                // On the way the divisor may touch zero, when the only member is replaced.
                change.divisor =
                    (moved(so_far).unwrap_or_default(), moved(so_far + change.delta).unwrap_or_default());
                so_far += change.delta;
                journal.changes.push(change);
            }
            let after = moved(delta[track])?;
            if let Some(divisor) = set_divisor(day, book, track, after)? {
                journal.note(day.date, variant, Cause::Rescaling, Decimal::ZERO, divisor);
            }
        }
        book.round_shares(day.rules.rounding.shares)
    }
}

pub(super) fn positive_divisor(divisor: Num) -> Result<Decimal> {
    let worthless =
        || Error::Impossible("the holdings are worth nothing, so no divisor can keep the level".into());
    divisor.get().ok().filter(|divisor| *divisor > Decimal::ZERO).ok_or_else(worthless)
}

/// In the standard formula the divisor stays 1, and the shares are divided instead.
/// Returns the divisor before and after where that happened.
pub(super) fn set_divisor(
    day: &Day<'_>,
    book: &mut Book,
    track: usize,
    divisor: Decimal,
) -> Result<Option<(Decimal, Decimal)>> {
    if day.rules.calculation.formula == Formula::Divisor || divisor == Decimal::ONE {
        book.tracks[track].divisor = divisor;
        return Ok(None);
    }
    book.tracks[track].divisor = Decimal::ONE;
    book.scale(track, num(1) / divisor)?;
    Ok(Some((divisor, Decimal::ONE)))
}
