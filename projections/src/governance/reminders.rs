//! What the state of an index's holdings leaves for the committee to decide.

use indexlog_model::facts::ActionType;
use indexlog_model::{Date, Id, Timestamp};

use crate::calculation::{Phase, Run, TradingStatus, last_calculable_date};
use crate::definition::Index;
use crate::review::failed_screens;
use crate::{Known, Result};

/// Trades of a halted member are looked for this many days back.
const TICK_DAYS: i32 = 7;

/// Each with the date since which it has waited, or by which it must be settled.
pub(super) fn reminders(known: &Known, index: &Index, today: Date) -> Result<Vec<(Date, String)>> {
    let date = index.newest_date(known)?.min(today);
    if index.underlying().is_some()
        || today > index.last_date()
        || last_calculable_date(known, index, date).is_err()
    {
        return Ok(Vec::new());
    }
    let mut run = Run::start(known, index, &index.original().variants[..1], date)?;
    run.advance(date, Phase::Weighted)?;
    let (day, mut all) = (run.day(), Vec::new());
    let is_decided =
        |id: &Id| index.decisions(date + 1, Date::LAST).iter().any(|own| own.id.as_ref() == Some(id));
    for holding in run
        .holdings()
        .members()
        .iter()
        .filter(|holding| holding.standing != TradingStatus::Trading && !is_decided(&holding.id))
    {
        let id = &holding.id;
        let Some(ending) = day.known.actions().ending(holding.number, date)? else {
            all.extend(match holding.standing {
        TradingStatus::FrozenByDecision(since) => Some((since, format!("{id} is frozen, until the committee removes or replaces it, or until the next rebalance"))),
        TradingStatus::Unpriced => Some((holding.mark.date, format!("{id} was spun off, and counts as 0 until it has a close or a judged price"))),
        _ => None,
    });
            continue;
        };
        let state = match (holding.standing, ending.r#type) {
            (TradingStatus::Frozen(_), cause) => format!("is frozen after its {cause}"),
            (_, ActionType::Insolvency) => "is insolvent".into(),
            (_, cause) => format!("is still a member after its {cause}"),
        };
        all.push((
            ending.ex_date,
            format!("{} {state}, and waits for the committee to remove or replace it", holding.id),
        ));
    }
    for (left_on, id) in run.vacancies() {
        all.push((*left_on, format!("the place of {id} is empty, because no stock could replace it; a review that selects afresh will fill it")));
    }
    for pending in run.pending() {
        let rebalance = pending.dates.rebalance;
        if known.lists(index)?.on(rebalance)?.is_some() {
            continue;
        } else if let Some(error) = &pending.stop {
            all.push((rebalance, format!("{}; the committee must decide by the rebalance", error.cause())));
        } else if pending.dates.selection < date && pending.has_run_screens(day) {
            let failed = failed_screens(run.review_inputs(pending), &pending.selected_stocks)?.into_iter();
            all.extend(failed.filter(|(id, _)| !is_decided(id)).map(|(id, why)| {
                (rebalance, format!("{id} is selected for the rebalance, but now fails the screen {why}"))
            }));
        }
    }
    all.extend(traded_after_last_close(&run, today)?);
    Ok(all)
}

/// A halted or frozen member stands at its last close, although its last trade may be the better price.
fn traded_after_last_close(run: &Run<'_>, today: Date) -> Result<Vec<(Date, String)>> {
    let (day, mut halted, mut all) = (run.day(), Vec::new(), Vec::new());
    for holding in run.holdings().members().iter().filter(|holding| holding.mark.date < today) {
        let exchange = day.listing(&holding.id)?.on(day.date).exchange.as_ref();
        let mut is_halted = matches!(holding.standing, TradingStatus::Frozen(_));
        for date in (holding.mark.date + 1).max(today - TICK_DAYS).through(today.min(day.date + TICK_DAYS)) {
            let then = day.on(date);
            is_halted = is_halted
                || then.is_disrupted(None, Some(&holding.id))?
                || then.is_disrupted(exchange, None)?;
        }
        halted.extend(is_halted.then_some(holding));
    }
    if halted.is_empty() {
        return Ok(all);
    }
    let ticks = day.known.tick_cache().latest(day.known, today - TICK_DAYS, Timestamp::end_of(today))?;
    for (holding, tick) in halted.into_iter().filter_map(|holding| Some((holding, ticks.get(&holding.id)?))) {
        let (traded, closed) = (day.rules.intraday.time_zone.local(tick.time).0, holding.mark.date);
        if traded > closed {
            let text = format!(
                "{} stands at its price of {closed}, but traded at {} at {}; decide whether to record that as its close",
                holding.id, tick.price, tick.time
            );
            all.push((traded, text));
        }
    }
    Ok(all)
}
