//! The notices that follow from an index's calculation: adjustments for corporate actions, replacements, and suspensions.

use std::collections::BTreeMap;

use indexlog_model::event::{Facts, IndexKey, Kind, Position};
use indexlog_model::facts::{Action, ActionType, Fact};
use indexlog_model::{Date, Id, Versions, counted};

use super::Notice;
use crate::calculation::{Phase, Run, Suspension, last_calculable_date};
use crate::definition::Index;
use crate::market::Session;
use crate::state::Sourced;
use crate::{Error, Known, Result};

/// What the notices of all indices have in common.
pub(super) struct Adjustments<'k> {
    known: &'k Known,
    /// For each entry with actions, decisions or disruptions, the entry that put it in force.
    since: BTreeMap<Position, Position>,
    /// The actions that corrections have withdrawn, each with the entry that did so.
    withdrawn: Vec<Sourced<Action>>,
    /// The end of the first command of a version that gives these notices, and its date.
    upgrade: Option<(Position, Date)>,
}

impl<'k> Adjustments<'k> {
    pub(super) fn new(known: &'k Known) -> Result<Self> {
        let records = [Kind::Actions, Kind::Decisions, Kind::Disruptions]
            .into_iter()
            .flat_map(|kind| known.records(kind));
        let (since, mut withdrawn) =
            (records.map(|record| (record.position, record.since)).collect(), Vec::new());
        for record in known.records(Kind::Actions) {
            if known.entry(record.since).is_some_and(|entry| entry.header.kind != Kind::Imported) {
                let own = record.event::<Facts<Action>>()?.withdrawn.into_iter();
                withdrawn.extend(own.map(|fact| Sourced { fact, entry: record.since }));
            }
        }
        withdrawn.retain(|action| action.r#type != ActionType::Dividend && action.index.is_none());
        let mut headers = known.entries().iter().map(|entry| &entry.header);
        let upgrade = headers
            .find(|own| own.commit && Versions::FIRST.after(&own.engine, own.calculation) != Versions::FIRST);
        Ok(Self { known, since, withdrawn, upgrade: upgrade.map(|own| (own.position, own.time.date())) })
    }

    /// The notices of one index that matter from a date on, as far as the index can be calculated.
    pub(super) fn notices(&self, index: &Index, from: Date) -> Result<Vec<Notice>> {
        let Some((upgrade, upgraded_on)) = self.upgrade else { return Ok(Vec::new()) };
        let from = from.max(index.original().live_date.unwrap_or(Date::FIRST));
        let run = match self.run(index, from) {
            Err(damaged @ Error::Damaged(_)) => return Err(damaged),
            Err(_) => return Ok(Vec::new()),
            Ok(run) => run,
        };
        let mut all = Vec::new();
        let rule_books = self.known.in_force.about(Kind::RuleBooks, IndexKey::of(index.id()));
        let defined = rule_books.first().map_or(upgrade, |own| own.since);
        let mut give = |entry: Position, kind, date, text| {
            // 0.1.0 gave no such notices, so the record does not claim that it did. What still lay ahead gets one now.
            let is_given =
                (from..=index.last_date()).contains(&date) && (entry >= upgrade || date >= upgraded_on);
            let notice = Notice {
                entry: entry.max(upgrade).max(defined),
                index: Some(index.id().clone()),
                kind,
                date: Some(date),
                text,
            };
            all.extend(is_given.then_some(notice));
        };
        for action in run.journal.adjustments.iter().chain(&coming(&run)?) {
            let entry = self.in_force(action.entry);
            let treated =
                index.treatment(action).map(|own| format!(", treated as {own}")).unwrap_or_default();
            let late = self.short_notice(index, action, entry.max(upgrade))?.unwrap_or_default();
            give(entry, "action", action.ex_date, format!("{}{treated}.{late}", action.fact));
        }
        for action in self.withdrawn.iter().filter(|action| run.held_before(&action.id, action.ex_date)) {
            give(action.entry, "action", action.ex_date, format!("Withdrawn: {}.", action.fact));
        }
        for (date, text, leavers) in &run.journal.changes_by_rule {
            give(self.cause(index, *date, leavers)?, "members", *date, text.clone());
        }
        let mut started = Position::default();
        for suspension in &run.journal.suspensions {
            match suspension {
                Suspension::Starts(date, id, entry) => {
                    started = self.in_force(*entry);
                    let text = format!(
                        "The index is suspended from {date}, because {id} or its exchange is disrupted."
                    );
                    give(started, "suspension", *date, text);
                }
                Suspension::Ends(date) => {
                    // A level from the last prices exists only once someone has judged it, and has published it.
                    let entry =
                        match run.levels.iter().any(|level| level.date == *date && level.needs_judgement) {
                            true => {
                                let publication = self.known.publication(index.id())?;
                                let editions = publication.editions().iter();
                                editions
                                    .filter(|own| own.span.levels.iter().any(|level| level.date == *date))
                                    .map(|own| own.since)
                                    .min()
                            }
                            false => self
                                .known
                                .records(Kind::Prices)
                                .iter()
                                .find(|own| own.scope.last_date() >= *date)
                                .map(|own| own.since),
                        };
                    if let Some(entry) = entry {
                        let text = format!("The suspension ends, and the index has a level again on {date}.");
                        give(entry.max(started), "suspension", *date, text);
                    }
                }
            }
        }
        Ok(all)
    }

    /// The entry from which a change by the rules was known: the leavers' endings, or that day's decisions here or in a parent.
    fn cause(&self, index: &Index, date: Date, leavers: &[Id]) -> Result<Position> {
        let indices = self.known.sources(index)?.into_iter().chain([index]);
        let mut entries: Vec<Position> =
            indices.flat_map(|own| own.decisions(date, date)).map(|decision| decision.entry).collect();
        let endings = self.known.actions().endings_in(date, date)?.iter();
        entries.extend(
            endings.filter(|own| leavers.is_empty() || leavers.contains(&own.id)).map(|own| own.entry),
        );
        Ok(entries.into_iter().map(|entry| self.in_force(entry)).max().unwrap_or_default())
    }

    fn in_force(&self, entry: Position) -> Position {
        self.since.get(&entry).copied().unwrap_or(entry)
    }

    /// Runs through the newest close, and through a disruption of the week after it. An error on the way ends the run.
    fn run(&self, index: &'k Index, from: Date) -> Result<Run<'k>> {
        let newest = last_calculable_date(self.known, index, index.original().base_date)?;
        let disrupted =
            self.known.disruptions()?.values().map(|own| own.date).rfind(|date| *date <= newest + 7);
        let through = disrupted.unwrap_or(newest).max(newest);
        let mut run =
            Run::resume(self.known, index, &index.original().variants[..1], from, through)?.compose()?;
        match run.advance(through, Phase::Over) {
            Err(damaged @ Error::Damaged(_)) => Err(damaged),
            _ => Ok(run),
        }
    }

    /// An index that had never been published had no clients to tell, so it was never late.
    fn short_notice(&self, index: &Index, action: &Action, entry: Position) -> Result<Option<String>> {
        let known = self.known;
        let had_clients = known.first_published(index.id())?.is_some_and(|first| first < entry);
        let Some(given) = known.entry(entry).filter(|_| had_clients).map(|entry| entry.header.time.date())
        else {
            return Ok(None);
        };
        let (calendars, rules) = (known.calendars()?, index.rules_on(action.ex_date));
        let exchange = known.instruments().find(&action.id)?.on(action.ex_date).exchange.as_ref();
        let trades = |date: &Date| match exchange.and_then(|exchange| calendars.session(exchange, *date).ok())
        {
            Some(session) => session != Session::Closed,
            None => calendars.trading_days(rules).includes(*date).unwrap_or(date.is_weekday()),
        };
        let days = usize::from(rules.publication.action_notice_trading_days);
        let deadline = Date::FIRST.through(action.ex_date - 1).rev().filter(trades).take(days).last();
        let deadline = deadline.unwrap_or(action.ex_date);
        Ok((given > deadline).then(|| {
            let period = counted(days, "trading day");
            format!(" Short notice: it was given on {given}, and was due by {deadline}, {period} before the ex-date.")
        }))
    }
}

/// The actions that lie ahead of the members, and of selected or listed stocks from their rebalance on.
fn coming(run: &Run<'_>) -> Result<Vec<Sourced<Action>>> {
    let (day, list, mut all) = (run.day(), run.next_list()?, Vec::new());
    let mut stocks: BTreeMap<&Id, Date> =
        list.iter().flat_map(|list| list.members.keys().map(|id| (id, list.date))).collect();
    for pending in run.pending().iter().rev() {
        stocks.extend(
            pending.selected_stocks.iter().map(|chosen| (&chosen.id, pending.dates.rebalance.max(day.date))),
        );
    }
    stocks.extend(run.holdings().members().iter().map(|holding| (&holding.id, day.date)));
    for (id, after) in stocks {
        for action in day
            .known
            .actions()
            .mornings(day.listing(id)?.number(), after + 1, Date::LAST)?
            .into_iter()
            .flatten()
        {
            all.extend((action.r#type != ActionType::Dividend).then(|| action.clone()));
            if action.is_ending() {
                break;
            }
        }
    }
    Ok(all)
}
