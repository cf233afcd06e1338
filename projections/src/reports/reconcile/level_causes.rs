//! Names the likely cause of a gap between two levels.
//!
//! What the gap does afterwards tells the kind of cause. A wrong close or rate is gone with the next one. A missing
//! action leaves the divisors apart, so the gap stays. Other holdings move in another way each day. The size of the gap
//! then points to the stock, the currency or the action.

use std::collections::BTreeMap;

use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, Num, num, precise};

use super::member_moves::{DayOfMoves, MemberMove, Moves, moves};
use super::{about, is_near, listing};
use crate::calculation::{Cause, Change};
use crate::definition::Index;
use crate::{Error, Known, Result};

/// One variant's two levels on one day. Sizes are fractions of our level.
pub(super) struct Gap {
    pub(super) date: Date,
    pub(super) ours: Decimal,
    pub(super) theirs: Decimal,
    pub(super) size: Decimal,
    /// How much of the size is new on this day.
    pub(super) step: Decimal,
    /// The size that rounding and the tolerance can account for.
    pub(super) noise: Decimal,
    pub(super) agrees: bool,
}

impl Gap {
    pub(super) fn is_last_digit(&self) -> bool {
        self.ours.saturating_sub(self.theirs).abs() <= Decimal::new(1, self.theirs.scale())
    }

    /// Whether a cause that would give a step of this size accounts for the day's.
    fn fits(&self, step: Num) -> bool {
        let is_visible = step.get().is_ok_and(|step| step.abs() > self.noise);
        let rest = (step - self.step).get().map_or(Decimal::MAX, |rest| rest.abs());
        is_visible && (rest <= self.noise || is_near(step, self.step, Decimal::new(3, 2)))
    }
}

/// What a gap does after its first day.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Course {
    /// There is no later day to tell by.
    Unknown,
    Closes,
    Stays,
    Drifts,
}

impl Course {
    pub(super) fn of(gaps: &[Gap]) -> Self {
        let is_still = |gap: &Gap| gap.step.abs() <= gap.noise.saturating_mul(2.into());
        match gaps {
            [] | [_] => Self::Unknown,
            [_, between @ .., last]
                if last.agrees && between.len() < 3 && (between.is_empty() || !is_still(last)) =>
            {
                Self::Closes
            }
            [_, later @ ..] if later.iter().all(is_still) => Self::Stays,
            _ => Self::Drifts,
        }
    }
}

/// `gaps` start with the day on which the two sides part. `unaffected` are the variants that do not part then.
pub(super) fn causes(
    known: &Known,
    index: &Index,
    (variant, gaps): (Variant, &[Gap]),
    unaffected: &[Variant],
) -> Result<Vec<String>> {
    const DAYS: usize = 20;
    let (gap, course) = (&gaps[0], Course::of(gaps));
    if gap.date <= index.original().base_date {
        let what = if gap.date < index.original().base_date {
            "That level was imported as history"
        } else {
            "That is the base_level of the rule book"
        };
        return Ok(vec![format!("{what}, and is not calculated.")]);
    }
    let dates: Vec<Date> =
        gaps.iter().take(if course == Course::Drifts { DAYS } else { 1 }).map(|own| own.date).collect();
    let moves = match moves(known, index, variant, &dates) {
        Err(damaged @ Error::Damaged(_)) => return Err(damaged),
        Err(error) => return Ok(vec![format!("Our side of that day cannot be worked out: {error}.")]),
        Ok(moves) => moves,
    };
    let (today, mut found) = (&moves.days[0], Vec::new());
    if course != Course::Closes {
        found.extend(events_that_fit(gap, &moves, known));
        found.extend(missing_action(gap, today));
    }
    if found.is_empty() && course == Course::Drifts {
        found.extend(other_weight(gaps, &moves));
    }
    if found.is_empty() && course != Course::Stays {
        found.extend(stale_inputs(gap, today));
    }
    if found.is_empty() {
        found.push(by_course(course, variant != Variant::Price && unaffected.contains(&Variant::Price)));
    }
    found.extend(events(&moves, known).filter(|_| course != Course::Closes));
    Ok(found)
}

fn by_course(course: Course, is_total_return_only: bool) -> String {
    match course {
        _ if is_total_return_only => "Likely cause: a dividend or its tax rate, because the price index does not part on this day.",
        Course::Closes => "Likely cause: a close or a rate of this day, because the holdings give the same level again afterwards. To find a close, compare theirs with: indexlog reconcile prices FILE",
        Course::Stays => "Likely cause: an action or a decision that moved only one side's divisor, because both sides have the same returns afterwards.",
        Course::Drifts => "Likely cause: a member or a share count, because the two sides have different returns from this day on. To find it, use: indexlog reconcile constituents FILE",
        Course::Unknown => "One day alone does not show the cause. Compare their closes with `indexlog reconcile prices`, and their holdings with `indexlog reconcile constituents`.",
    }
    .into()
}

/// The actions and decisions of our morning that would open just this gap if the other side lacked them.
fn events_that_fit(gap: &Gap, moves: &Moves, known: &Known) -> Vec<String> {
    let today = &moves.days[0];
    let fits = |change: &&Change| {
        let member = today.members.iter().find(|member| Some(&member.id) == change.id.as_ref());
        let (Some((price, ex_price)), Some((held, shares))) = (change.price, change.shares) else {
            return false;
        };
        let rate = member.map_or(Decimal::ONE, |member| member.rates.0);
        let fall = (num(price) - ex_price) * held * rate / today.value;
        // Without the event, they keep the old divisor or the old shares, or take the fall in price as a loss.
        let steps = [
            num(change.divisor.1) / change.divisor.0 - 1,
            member.map_or(num(0), |member| (num(held) / shares - 1) * member.weight),
            num(0) - fall,
            fall,
        ];
        steps.into_iter().any(|step| gap.fits(step))
    };
    let cause = |change: &Change| {
        format!(
            "Likely cause: {}. Its effect has the size of the gap, so they lack it or treat it in another way.",
            event(change, known)
        )
    };
    moves.changes.iter().filter(fits).take(3).map(cause).collect()
}

/// A member whose large move has no action here, and would be an ordinary move if it had opened the gap.
fn missing_action(gap: &Gap, today: &DayOfMoves) -> Option<String> {
    let rest = |member: &MemberMove| (member.growth() * (num(gap.step) / member.weight + 1) - 1).get().ok();
    let is_suspect = |member: &&MemberMove| {
        let own = (member.growth() - 1).get().unwrap_or_default().abs();
        own > Decimal::new(8, 2)
            && rest(member)
                .is_some_and(|rest| rest.abs().saturating_mul(3.into()) < own.min(Decimal::new(3, 1)))
    };
    let member =
        today.members.iter().filter(is_suspect).min_by_key(|member| rest(member).map(|rest| rest.abs()))?;
    Some(format!(
        "Likely cause: an action of {} that we lack, such as a split or a spin-off. Its price goes from {} to {}, and their level behaves as if it were worth {} times that.",
        member.id,
        precise(member.prices.0),
        precise(member.prices.1),
        about(num(gap.step) / member.weight + 1)
    ))
}

/// The member whose returns, beyond those of the index, account for nearly all the daily steps of a gap.
fn other_weight(gaps: &[Gap], moves: &Moves) -> Option<String> {
    let mut sums: BTreeMap<_, (Num, Num, Decimal)> = BTreeMap::new();
    let steps = || gaps.iter().map(|gap| num(gap.step)).zip(&moves.days);
    for (step, day) in steps() {
        let before: Num = day
            .members
            .iter()
            .map(|member| (num(member.weight) / member.growth()).get().unwrap_or_default())
            .sum();
        for member in &day.members {
            let excess = num((member.growth() * before - 1).get().unwrap_or_default());
            let (product, square, _) = sums.entry(&member.id).or_insert((num(0), num(0), member.weight));
            (*product, *square) = (*product + excess * step, *square + excess * excess);
        }
    }
    let total: Num = steps().map(|(step, _)| step * step).sum();
    let fits = sums.into_iter().filter_map(|(id, (product, square, weight))| {
        Some(((product / square * product / total).get().ok()?, id, product / square, weight))
    });
    let (fit, id, slope, weight) = fits.max_by_key(|(fit, ..)| *fit)?;
    (moves.days.len() >= 4 && fit > Decimal::new(9, 1)).then(|| {
        let [ours, theirs] = [num(weight), slope * (num(1) - weight) + weight].map(|weight| about(weight * 100).round_dp(2));
        format!("Likely cause: the share count of {id}. The gap follows that stock from day to day, as if it weighed about {theirs}% on their side. It weighs {ours}% on ours.")
    })
}

/// A close or a rate that one side has carried from an earlier day.
fn stale_inputs(gap: &Gap, today: &DayOfMoves) -> Vec<String> {
    let (mut found, mut currencies) = (Vec::new(), BTreeMap::new());
    for member in &today.members {
        currencies.entry(member.currency).or_insert((num(0), member)).0 += member.weight;
    }
    for (currency, (weight, member)) in currencies {
        if member.fixed_on < gap.date {
            let rate = about((num(gap.step) / weight + 1) * member.rates.1);
            found.push(format!("Likely cause: the rate of {currency}. We have no fixing of this day, and use that of {}. A rate of about {rate} would close the gap.", member.fixed_on));
        } else if gap.fits((num(member.rates.0) / member.rates.1 - 1) * weight) {
            found.push(format!("Likely cause: the rate of {currency}. The gap has the size of that day's change in the rate, so they may use the rate of the day before."));
        }
    }
    let carried: Vec<&MemberMove> =
        today.members.iter().filter(|member| member.priced_on < gap.date).collect();
    match carried[..] {
        [] => {}
        [member] => found.push(format!(
            "Likely cause: the close of {}. We use its price of {}, which is {}. A close of about {} would close the gap.",
            member.id,
            member.priced_on,
            precise(member.prices.1),
            about((num(gap.step) / member.weight + 1) * member.prices.1)
        )),
        _ => found.push(format!("Likely cause: a close. We have none of this day for {}.", listing(carried.iter().map(|own| own.id.to_string())))),
    }
    // Among many members some move fits by chance, so only an exact fit that no other shares is named.
    let is_exact = |member: &&MemberMove| {
        let step = (num(member.prices.0) / member.prices.1 - 1) * member.weight;
        gap.step.abs() > gap.noise.saturating_mul(50.into())
            && (step - gap.step).get().is_ok_and(|rest| rest.abs() <= gap.noise)
    };
    if let [member] = today.members.iter().filter(is_exact).collect::<Vec<_>>()[..] {
        found.push(format!("Likely cause: the close of {}. The gap is just that stock's move of the day, so they may have kept its earlier close.", member.id));
    }
    found
}

fn event(change: &Change, known: &Known) -> String {
    format!(
        "{}{}",
        change.cause,
        change.cause.entry().map(|entry| format!(" ({})", known.cite(entry))).unwrap_or_default()
    )
}

/// All that changed our holdings just before the gap opened.
fn events(moves: &Moves, known: &Known) -> Option<String> {
    let rebalance = moves.rebalance.iter().map(|done| {
        let named = |ids: &[indexlog_model::Id], verb| {
            (!ids.is_empty()).then(|| format!(", {verb} {}", listing(ids.iter().map(ToString::to_string))))
        };
        let members = named(&done.added, "adding")
            .into_iter()
            .filter(|_| !done.is_base())
            .chain(named(&done.deleted, "deleting"));
        let what = if done.is_base() {
            "base composition"
        } else if done.list.is_some() {
            "list"
        } else {
            "rebalance"
        };
        format!("the {what} of {}{}", done.dates.rebalance, members.collect::<String>())
    });
    let own = moves.changes.iter().filter(|change| {
        matches!(
            change.cause,
            Cause::Action(..)
                | Cause::Decision(_)
                | Cause::Link(_)
                | Cause::Parent(_)
                | Cause::Refill(_)
                | Cause::Units
        )
    });
    let mut all: Vec<String> = rebalance.chain(own.map(|change| event(change, known))).collect();
    all.dedup();
    let more = all.split_off(all.len().min(6)).len();
    all.extend((more > 0).then(|| format!("and {more} more, which `indexlog explain` lists")));
    (!all.is_empty()).then(|| format!("Just before this day's close we had: {}.", all.join("; ")))
}
