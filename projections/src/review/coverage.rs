//! Selects one group's stocks until they cover a share of some total.

use indexlog_model::rulebook::expression::{Node, Value, Variable};
use indexlog_model::rulebook::{CountLimit, Cover};
use indexlog_model::{Decimal, Num, num, round};

use super::caps::percent;
use super::evaluate::{Evaluator, or_lacking};
use super::places::Seat;
use super::select::EligibleStock;
use super::stand_ins::broken_limit;
use crate::Result;

/// The sum of `by` over the candidates of a group that meet `of`.
pub(super) fn total<'k>(evaluator: &Evaluator<'_, 'k>, cover: &'k Cover, group: Option<&str>) -> Result<Num> {
    let (key, mut total) =
        (evaluator.review.rules.selection.as_ref().and_then(|own| own.group.as_ref()), num(0));
    for stock in evaluator.candidates()?.iter().map(|stock| stock.listing) {
        let own = key.map(|key| or_lacking(evaluator.value(key.term(), stock))).transpose()?;
        if own.and_then(|own| own.ok()).map(|own| own.to_string()).as_deref() != group {
            continue;
        }
        let counts = cover
            .of
            .as_ref()
            .map_or_else(|| evaluator.is_eligible(stock), |of| evaluator.holds(of.term(), stock));
        if or_lacking(counts)? == Ok(true) {
            total += or_lacking(evaluator.number(cover.by.term(), stock))?.unwrap_or_default();
        }
    }
    Ok(total)
}

/// One seat for each of `ranked`, with a remark on the share that is covered. Also returns the share in the end.
pub(super) fn walk<'k>(
    evaluator: &Evaluator<'_, 'k>,
    (cover, total): (&'k Cover, Num),
    limits: &[CountLimit],
    ranked: &[EligibleStock<'k>],
    count: usize,
) -> Result<(Vec<(Seat, String)>, Decimal)> {
    let first_seat = |own: &EligibleStock<'_>| own.sure_seat().unwrap_or(Seat::Covered);
    let mut seats: Vec<(Seat, String)> = ranked.iter().map(|own| (first_seat(own), String::new())).collect();
    let sure = || ranked.iter().filter(|own| own.sure_seat().is_some());
    let mut taken: Vec<&[Value<'k>]> = sure().map(|own| &own.limit_values[..]).collect();
    let mut sum: Num = sure().map(|own| own.covers).sum();
    // Nothing is all of nothing.
    let share = |sum: Num| (sum / total).get().map_or(Decimal::ONE, |share| round(share, 22));
    for (own, seat) in ranked.iter().zip(&mut seats).filter(|(own, _)| own.sure_seat().is_none()) {
        let (without, with, is_needed) = (share(sum), share(sum + own.covers), taken.len() < count);
        if !is_needed && without >= cover.share.0 {
            break;
        }
        if let Some(limit) = broken_limit(limits, &taken, &own.limit_values[..]) {
            seat.0 = Seat::Capped(limit);
            continue;
        }
        let is_last = !is_needed && with >= cover.share.0;
        let mut remark =
            format!("; it takes the share covered from {} to {}", percent(without), percent(with));
        let mut is_taken = true;
        if let Some(last) = cover.last.as_ref().filter(|_| is_last) {
            evaluator.covered.set([without, with]);
            evaluator
                .forget(|node| matches!(node, Node::Variable(Variable::Covered | Variable::CoveredWith)));
            is_taken = or_lacking(evaluator.holds(last.term(), own.stock))? == Ok(true);
            if !is_taken {
                remark = format!(
                    "; it would take the share covered from {} to {}",
                    percent(without),
                    percent(with)
                );
            }
            if !last.term().is_literal() {
                remark += &format!(", and {}", evaluator.why(last.term(), own.stock)?);
            }
        }
        *seat = (if is_taken { Seat::Ranked } else { Seat::LastLeftOut }, remark);
        if is_taken {
            taken.push(&own.limit_values);
            sum += own.covers;
        }
        if is_last {
            break;
        }
    }
    Ok((seats, share(sum)))
}
