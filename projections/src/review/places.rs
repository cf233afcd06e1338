//! Fills one group's places from its ranked stocks, under the rank buffer and the limits on counts.

use indexlog_model::counted;
use indexlog_model::rulebook::expression::Value;
use indexlog_model::rulebook::{CountLimit, Selection};

use super::floors;
use super::select::EligibleStock;
use crate::{Error, Result};

/// What became of a ranked stock. A limit is named by its place in the rule book.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Seat {
    Included,
    /// It meets the selection's `always`.
    Always,
    Buffered,
    Ranked,
    /// The stocks before it cover the share.
    Covered,
    /// It would reach the share, and the cover's `last` leaves it out.
    LastLeftOut,
    NoPlace,
    Capped(usize),
    /// The places left are needed for a floor that it does not count towards.
    Reserved(usize),
}

impl Seat {
    pub(super) fn is_taken(self) -> bool {
        matches!(self, Self::Included | Self::Always | Self::Buffered | Self::Ranked)
    }

    /// What to say after the stock's rank.
    pub(super) fn remark(
        self,
        selection: &Selection,
        eligible: &EligibleStock<'_>,
        count: Option<usize>,
    ) -> String {
        let subject = |limit: &CountLimit| limit.subject().map(ToString::to_string).unwrap_or_default();
        match self {
            Self::Included => eligible
                .included
                .map(|decision| {
                    format!("; included by the committee on {}: {}", decision.date, decision.reason)
                })
                .unwrap_or_default(),
            Self::Buffered => {
                format!("; a member within the buffer of {}", selection.buffer.unwrap_or_default())
            }
            Self::Ranked | Self::LastLeftOut => String::new(),
            Self::Always => "; always selected".into(),
            Self::Covered => "; the selection ends before it".into(),
            Self::NoPlace if count == Some(0) => "; that group has no places".into(),
            Self::NoPlace => format!("; no place is left of {}", count.unwrap_or_default()),
            Self::Capped(slot) => {
                let limit = &selection.limits[slot];
                let value = limit
                    .each
                    .as_ref()
                    .map(|_| format!(" {}", eligible.limit_values[slot]))
                    .unwrap_or_default();
                format!(
                    "; there are already {} with {}{value}",
                    limit.at_most.unwrap_or_default(),
                    subject(limit)
                )
            }
            Self::Reserved(slot) => {
                let limit = &selection.limits[slot];
                format!(
                    "; the places left are kept for at least {} with {}",
                    limit.at_least.unwrap_or_default(),
                    subject(limit)
                )
            }
        }
    }
}

/// One seat for each of `ranked`. `within` names the group in messages. `may_search` is false in calculation 1.
pub(super) fn fill(
    selection: &Selection,
    limits: &[CountLimit],
    ranked: &[EligibleStock<'_>],
    count: Option<usize>,
    may_fall_short: bool,
    may_search: bool,
    within: &str,
) -> Result<Vec<Seat>> {
    let mut group =
        Group { limits, ranked, count, taken: Vec::new(), seats: vec![Seat::NoPlace; ranked.len()] };
    for (slot, seat) in ranked.iter().enumerate().filter_map(|(slot, own)| Some((slot, own.sure_seat()?))) {
        group.take(slot, seat);
    }
    let buffered = (0..ranked.len().min(selection.buffer.unwrap_or(0))).filter(|slot| ranked[*slot].member);
    let offers: Vec<(usize, Seat)> = buffered
        .map(|slot| (slot, if Some(slot) < count { Seat::Ranked } else { Seat::Buffered }))
        .chain((0..ranked.len()).map(|slot| (slot, Seat::Ranked)))
        .collect();
    offers.iter().for_each(|(slot, seat)| group.offer(*slot, *seat));
    let is_short = group.floors().any(|(_, needed)| needed > 0) || Some(group.taken.len()) < count;
    if may_search && is_short && group.floors().next().is_some() {
        group.search(&offers, may_fall_short)?;
    }
    if may_fall_short {
        return Ok(group.seats);
    }
    check_count(group.taken.len(), count, ranked.len(), within)?;
    let unmet = group.floors().find(|(_, needed)| *needed > 0);
    match unmet {
        Some((limit, needed)) => {
            let subject = selection.limits[limit].subject().map(ToString::to_string).unwrap_or_default();
            let at_least = selection.limits[limit].at_least.unwrap_or_default();
            Err(Error::ReviewStopped(format!(
                "it finds {} of at least {at_least} with {subject}{within}",
                at_least - needed
            )))
        }
        None => Ok(group.seats),
    }
}

/// Stops the review if too few of a group's places are filled.
pub(super) fn check_count(filled: usize, count: Option<usize>, eligible: usize, within: &str) -> Result<()> {
    let Some(count) = count.filter(|count| filled < *count) else { return Ok(()) };
    let skipped = if filled < eligible {
        format!(", and its limits skip {}", eligible - filled)
    } else {
        String::new()
    };
    Err(Error::ReviewStopped(format!(
        "it fills {filled} of {}{within}: {eligible} eligible{skipped}",
        counted(count, "place")
    )))
}

struct Group<'a, 'k> {
    limits: &'a [CountLimit],
    ranked: &'a [EligibleStock<'k>],
    count: Option<usize>,
    taken: Vec<usize>,
    seats: Vec<Seat>,
}

impl Group<'_, '_> {
    fn take(&mut self, slot: usize, seat: Seat) {
        self.taken.push(slot);
        self.seats[slot] = seat;
    }

    fn offer(&mut self, slot: usize, seat: Seat) {
        if self.seats[slot] != Seat::NoPlace || self.count.is_some_and(|count| self.taken.len() >= count) {
            return;
        }
        match self.obstacle(slot) {
            Some(obstacle) => self.seats[slot] = obstacle,
            None => self.take(slot, seat),
        }
    }

    /// Starts again with the best choice that meets every limit, if there is one.
    fn search(&mut self, offers: &[(usize, Seat)], may_fall_short: bool) -> Result<()> {
        let included = self.taken.iter().filter(|slot| self.ranked[**slot].sure_seat().is_some());
        let mut order: Vec<(usize, Seat)> = included.map(|slot| (*slot, self.seats[*slot])).collect();
        let (included, mut is_listed) = (order.len(), vec![false; self.ranked.len()]);
        order.extend(offers);
        order.retain(|(slot, _)| !std::mem::replace(&mut is_listed[*slot], true));
        let values: Vec<_> = order.iter().map(|(slot, _)| &self.ranked[*slot].limit_values[..]).collect();
        let search = |fewest| {
            floors::search(self.limits, &values, included, (fewest, self.count.unwrap_or(usize::MAX)))
        };
        let found = match search(self.count.unwrap_or(0)) {
            Ok(None) | Err(_) if may_fall_short => search(0).unwrap_or(None),
            found => found?,
        };
        let Some(selected) = found else { return Ok(()) };
        self.taken.clear();
        for ((slot, seat), is_selected) in order.into_iter().zip(selected) {
            if is_selected {
                self.take(slot, seat);
            } else if self.count.is_some_and(|count| self.taken.len() >= count) {
                self.seats[slot] = Seat::NoPlace;
            } else {
                let unserved =
                    self.floors().min_by_key(|(limit, needed)| (*needed == 0, self.meets(slot, *limit)));
                let reserved = unserved.map_or(Seat::NoPlace, |(limit, _)| Seat::Reserved(limit));
                self.seats[slot] = self.obstacle(slot).unwrap_or(reserved);
            }
        }
        Ok(())
    }

    fn obstacle(&self, slot: usize) -> Option<Seat> {
        for (limit, CountLimit { each, at_most, .. }) in self.limits.iter().enumerate() {
            let counts = each.is_some() || self.meets(slot, limit);
            if counts
                && at_most.is_some_and(|at_most| {
                    self.taken_with(limit, self.ranked[slot].limit_values[limit]) >= at_most
                })
            {
                return Some(Seat::Capped(limit));
            }
        }
        let left_after = self.count? - self.taken.len() - 1;
        let needs: Vec<(usize, usize)> = self
            .floors()
            .map(|(limit, needed)| (limit, needed.saturating_sub(self.meets(slot, limit).into())))
            .collect();
        // Floors that no stock serves two of need places of their own; others may share them.
        let shared = needs.len() > 1
            && (0..self.ranked.len())
                .any(|other| needs.iter().filter(|(limit, _)| self.meets(other, *limit)).count() > 1);
        let each = needs.iter().map(|(_, needed)| *needed);
        let needed = if shared { each.max().unwrap_or(0) } else { each.sum() };
        let unserved = needs.iter().find(|(limit, needed)| *needed > 0 && !self.meets(slot, *limit));
        unserved.filter(|_| needed > left_after).map(|(limit, _)| Seat::Reserved(*limit))
    }

    /// Each floor, and how many more stocks it needs.
    fn floors(&self) -> impl Iterator<Item = (usize, usize)> {
        let floors = self.limits.iter().enumerate().filter_map(|(slot, limit)| Some((slot, limit.at_least?)));
        floors.map(|(limit, at_least)| {
            (limit, at_least.saturating_sub(self.taken_with(limit, Value::Flag(true))))
        })
    }

    fn meets(&self, slot: usize, limit: usize) -> bool {
        self.ranked[slot].limit_values[limit] == Value::Flag(true)
    }

    fn taken_with(&self, limit: usize, value: Value<'_>) -> usize {
        self.taken.iter().filter(|slot| self.ranked[**slot].limit_values[limit] == value).count()
    }
}
