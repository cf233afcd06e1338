//! Puts the eligible stocks in order, gives out each group's places, and says why.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use indexlog_model::facts::Waiver;
use indexlog_model::quoted;
use indexlog_model::rulebook::expression::{Node, Term, Value};
use indexlog_model::rulebook::{RankKey, Refill, Selection};

use super::coverage;
use super::places::{self, Seat};
use super::reasons::short;
use super::select::{EligibleStock, Selector};
use crate::Result;

impl<'k> Selector<'_, '_, 'k> {
    pub(super) fn fill(
        &mut self,
        selection: &'k Selection,
        eligible_stocks: Vec<EligibleStock<'k>>,
    ) -> Result<()> {
        let by_rank = |a: &EligibleStock<'_>, b: &EligibleStock<'_>| by_rank(selection, a, b);
        let keeps_reserves = selection.replace_ended || selection.refill == Some(Refill::LastReview);
        let named = selection.counts.keys().map(|name| Some(name.to_string()));
        let mut groups: BTreeMap<Option<String>, Vec<EligibleStock<'k>>> =
            named.map(|name| (name, Vec::new())).collect();
        match selection.group.is_some() || eligible_stocks.is_empty() {
            true => eligible_stocks
                .into_iter()
                .for_each(|eligible| groups.entry(eligible.group.clone()).or_default().push(eligible)),
            false => drop(groups.insert(None, eligible_stocks)),
        }
        let may_fall_short = selection.allow_fewer || self.evaluator.review.waives(Waiver::Count);
        let limits = self.evaluator.review.limits(selection);
        let may_search = self.evaluator.review.day.known.versions().meets_overlapping_floors();
        for (group, mut ranked) in groups {
            let named = group.as_deref().and_then(|group| selection.counts.get(group));
            let count = named.copied().or(selection.count).or((!selection.counts.is_empty()).then_some(0));
            let within = group.as_deref().map(|group| format!(" in {}", quoted(group))).unwrap_or_default();
            // Where nothing can push a stock out of its place, those beyond the last place and the buffer need no order.
            let is_plain = !self.with_reasons
                && selection.limits.is_empty()
                && !keeps_reserves
                && selection.cover.is_none()
                && ranked.iter().all(|eligible| eligible.sure_seat().is_none());
            if let Some(reach) = count
                .map(|count| count.max(selection.buffer.unwrap_or(0)))
                .filter(|reach| is_plain && *reach < ranked.len())
            {
                ranked.select_nth_unstable_by(reach, by_rank);
                ranked.truncate(reach);
            }
            ranked.sort_by(by_rank);
            let seats = match selection.cover.as_ref().filter(|_| count != Some(0)) {
                Some(cover) => {
                    let total = coverage::total(self.evaluator, cover, group.as_deref())?;
                    let (seats, covered) =
                        coverage::walk(self.evaluator, (cover, total), &limits, &ranked, count.unwrap_or(0))?;
                    let filled = seats.iter().filter(|(seat, _)| seat.is_taken()).count();
                    places::check_count(filled, count.filter(|_| !may_fall_short), ranked.len(), &within)?;
                    self.selected.covered.push((group.clone(), covered));
                    seats
                }
                None => {
                    let seats = places::fill(
                        selection,
                        &limits,
                        &ranked,
                        count,
                        may_fall_short,
                        may_search,
                        &within,
                    )?;
                    seats.into_iter().map(|seat| (seat, String::new())).collect()
                }
            };
            let mut reserves = if keeps_reserves { selection.reserves.unwrap_or(usize::MAX) } else { 0 };
            for ((rank, eligible), (seat, remark)) in (1..).zip(&ranked).zip(seats) {
                let always = selection.always.as_ref().filter(|_| self.with_reasons && seat == Seat::Always);
                let always = always.map(|own| self.evaluator.why(own.term(), eligible.stock)).transpose()?;
                let reason = || {
                    let values = describe(&selection.rank, &eligible.rank_keys, |key| {
                        self.evaluator.why(key, eligible.stock).ok()
                    });
                    let standing = if values.is_empty() {
                        format!("passes every screen{within}")
                    } else {
                        format!("rank {rank}{within} ({values})")
                    };
                    let always = always.as_ref().map(|why| format!(": {why}")).unwrap_or_default();
                    format!("{standing}{}{always}{remark}", seat.remark(selection, eligible, count))
                };
                let reason = if self.with_reasons { reason() } else { String::new() };
                let rank = Some(rank).filter(|_| !eligible.rank_keys.is_empty());
                for line in &eligible.other_lines {
                    self.verdict(line, seat.is_taken(), rank, || {
                        format!("goes with {}, a line of the same issuer: {reason}", eligible.stock.id())
                    });
                }
                self.verdict(eligible.stock, seat.is_taken(), rank, || reason);
                if seat.is_taken() {
                    self.selected.selected_stocks.extend(eligible.lines());
                } else if reserves > 0 {
                    self.selected.reserves.extend(eligible.lines());
                    reserves -= 1;
                }
            }
        }
        Ok(())
    }
}

pub(super) fn by_rank(selection: &Selection, a: &EligibleStock<'_>, b: &EligibleStock<'_>) -> Ordering {
    order(&selection.rank, &a.rank_keys, &b.rank_keys).then_with(|| a.stock.id().cmp(b.stock.id()))
}

/// Best first. A stock without values comes last.
pub(super) fn order(keys: &[RankKey], a: &[Value<'_>], b: &[Value<'_>]) -> Ordering {
    let mut by_key = keys
        .iter()
        .zip(a.iter().zip(b))
        .map(|(key, (a, b))| if key.lowest_first { a.cmp(b) } else { b.cmp(a) });
    b.len().cmp(&a.len()).then_with(|| by_key.find(|order| order.is_ne()).unwrap_or(Ordering::Equal))
}

/// `why` gives the values behind a condition. That is shown where it rests on a function across stocks, such as a rank.
pub(super) fn describe<'k>(
    keys: &'k [RankKey],
    values: &[Value<'_>],
    why: impl Fn(&'k Term) -> Option<String>,
) -> String {
    let each = keys.iter().zip(values).map(|(key, value)| match value {
        Value::Flag(flag) => {
            let is_across = key.by.term().has(&|node| matches!(node, Node::Across(_)));
            let values = is_across.then(|| why(key.by.term())).flatten();
            format!("{} is {flag}{}", key.by, values.map(|values| format!(" [{values}]")).unwrap_or_default())
        }
        _ => format!("{} {}", key.by, short(*value)),
    });
    each.collect::<Vec<_>>().join(", ")
}
