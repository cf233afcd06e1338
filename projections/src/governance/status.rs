//! What an administrator has to attend to on a date.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_model::event::{Check, RecordType};
use indexlog_model::facts::ReviewStage;
use indexlog_model::{CalendarName, Date, Id, Timestamp, counted};
use rayon::prelude::*;

use super::reminders::reminders;
use super::{ComplianceRecord, compliance_records};
use crate::calculation::{coming_reviews, last_date_with_prices};
use crate::definition::{Index, skipped_reviews};
use crate::market::Pricer;
use crate::publication::{accepted, by_cause, prepare};
use crate::{Error, Known, Result};

/// How far ahead reviews and deadlines are listed.
const SOON: i32 = 45;
/// For how long a fixing that a published day went without is listed.
const FIXING_DAYS: i32 = 7;
/// A schedule can look months ahead, so a calendar is to be extended early.
const CALENDAR_NOTICE: i32 = 180;

/// The lowest number is the most urgent.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Urgency {
    /// An input that the next publication needs.
    Missing = 0,
    Overdue = 1,
    Waiting = 2,
    Due = 3,
    Coming = 4,
}

impl Urgency {
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Missing => "missing",
            Self::Overdue => "overdue",
            Self::Waiting => "waiting",
            Self::Due => "due",
            Self::Coming => "coming",
        }
    }

    fn of(deadline: Date, today: Date) -> Self {
        match deadline - today {
            ..0 => Self::Overdue,
            0 => Self::Due,
            _ => Self::Coming,
        }
    }
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct StatusItem {
    pub urgency: Urgency,
    pub date: Option<Date>,
    pub index: Option<Id>,
    pub text: String,
}

/// The most urgent first.
pub fn status(known: &Known, today: Date) -> Result<Vec<StatusItem>> {
    let (records, mut items) = (compliance_records(known)?, Vec::new());
    let live: Vec<&Index> = known.indices()?.all()?;
    let each: Vec<_> = live
        .par_iter()
        .map(|index| Agenda { known, index, today, items: Vec::new() }.all(&records))
        .collect();
    items.extend(each.into_iter().collect::<Result<Vec<_>>>()?.concat());
    for proposal in known.proposals()?.waiting() {
        let header = known.entry(proposal.id).map(|entry| &entry.header);
        let by = header.map(|header| format!(" by {}", header.actor)).unwrap_or_default();
        let text = format!(
            "proposal {} ({}){by} waits for approval: {}",
            proposal.id, proposal.subject, proposal.reason
        );
        items.push(StatusItem {
            urgency: Urgency::Waiting,
            date: header.map(|header| header.time.date()),
            index: None,
            text,
        });
    }
    let unanswered = records.iter().filter(|own| own.closed_by.is_none()).map(|own| &own.record);
    for kept in unanswered.filter(|kept| {
        kept.closes.is_none() && matches!(kept.r#type, RecordType::Complaint | RecordType::Consultation)
    }) {
        let text = format!("{} {} is open: {}", kept.r#type, kept.entry, kept.summary);
        items.push(StatusItem {
            urgency: Urgency::Waiting,
            date: Some(kept.date),
            index: kept.index.clone(),
            text,
        });
    }
    items.extend(calendars(known, &live, today)?);
    items.sort();
    items.dedup();
    Ok(items)
}

/// What lies in the future by the reader's clock: the log's last stamp, or a close. Either is a mistake.
pub fn clock_items(known: &Known, now: Timestamp) -> Result<Vec<StatusItem>> {
    let mut items = Vec::new();
    if let Some(last) =
        known.entries().last().map(|entry| &entry.header).filter(|last| last.time.is_well_after(now))
    {
        let text = format!(
            "the log's last stamp, {}, lies in the future: a writer's clock was fast, or this one is slow. No later entry can have an earlier stamp, and notice is counted from the stamps",
            last.time
        );
        items.push(StatusItem { urgency: Urgency::Missing, date: Some(last.time.date()), index: None, text });
    }
    if known.closes().newest()? > Some(now.newest_date()) {
        let listings = known.instruments().all();
        let numbers: BTreeSet<_> = listings.iter().map(|listing| listing.number()).collect();
        let numbers: Vec<_> = numbers.into_iter().collect();
        let mut by_date: BTreeMap<Date, Vec<&Id>> = BTreeMap::new();
        for (number, closes) in
            numbers.iter().zip(known.closes().read(&numbers, now.newest_date() + 1, Date::LAST)?)
        {
            let id = known.instruments().by_number(*number)?.id();
            closes.iter().for_each(|close| by_date.entry(close.date).or_default().push(id));
        }
        items.extend(by_date.into_iter().map(|(date, ids)| {
            let others = if ids.len() > 1 { format!(", and so have {} more", ids.len() - 1) } else { String::new() };
            let text = format!(
                "{} has a close of {date}, which has not yet begun anywhere{others}; take it away with: indexlog correction propose prices --withdraw FILE",
                ids[0]
            );
            StatusItem { urgency: Urgency::Missing, date: Some(date), index: None, text }
        }));
    }
    Ok(items)
}

fn calendars(known: &Known, indices: &[&Index], today: Date) -> Result<Vec<StatusItem>> {
    let rules = indices
        .iter()
        .filter(|index| index.last_date() >= today)
        .flat_map(|index| [index.rules_on(today), index.rules_on(Date::LAST)]);
    let exchanges =
        known.instruments().all().iter().filter_map(|listing| listing.on(today).exchange.as_ref());
    let in_use: BTreeSet<&CalendarName> =
        rules.flat_map(|rules| rules.calendar.iter()).chain(exchanges).collect();
    let ends =
        known.calendars()?.all().filter(|calendar| in_use.contains(&calendar.name)).filter_map(|calendar| {
            let (_, last) = calendar.spans().into_iter().rfind(|(first, _)| *first <= today)?;
            let text =
                format!("the calendar {} ends on {last}; extend it with import calendars", calendar.name);
            (last - today <= CALENDAR_NOTICE).then_some(StatusItem {
                urgency: Urgency::of(last, today),
                date: Some(last),
                index: None,
                text,
            })
        });
    Ok(ends.collect())
}

struct Agenda<'k> {
    known: &'k Known,
    index: &'k Index,
    today: Date,
    items: Vec<StatusItem>,
}

impl Agenda<'_> {
    fn add(&mut self, urgency: Urgency, date: Option<Date>, text: String) {
        self.items.push(StatusItem { urgency, date, index: Some(self.index.id().clone()), text });
    }

    fn all(mut self, records: &[ComplianceRecord]) -> Result<Vec<StatusItem>> {
        for outcome in [
            self.publication(),
            self.missing_fixings(),
            self.reminders(),
            self.reviews(),
            self.lists(),
            self.methodology(records),
        ] {
            match outcome {
                Err(damaged @ Error::Damaged(_)) => return Err(damaged),
                Err(error) => self.add(Urgency::Missing, None, error.to_string()),
                Ok(()) => {}
            }
        }
        let versions = self
            .index
            .versions()
            .filter_map(|version| Some((version.rules.effective?, "a new version of the rule book applies")));
        let end = self
            .index
            .termination
            .as_ref()
            .map(|termination| (termination.last_date, "the index has its last level"));
        for (date, text) in versions.chain(end) {
            if date >= self.today {
                self.add(Urgency::of(date, self.today), Some(date), text.into());
            }
        }
        Ok(self.items)
    }

    fn publication(&mut self) -> Result<()> {
        let (known, index, today) = (self.known, self.index, self.today);
        let from =
            known.published_through(index.id())?.map_or(index.original().base_date, |through| through + 1);
        let mut days = Vec::new();
        for date in from.through(today.min(index.last_date())) {
            days.extend(
                known.calendars()?.trading_days(index.rules_on(date)).includes(date)?.then_some(date),
            );
        }
        let Some(first) = days.first().copied() else { return Ok(()) };
        let due = |date: Date| {
            let rules = index.rules_on(date);
            let trading_days = known.calendars()?.trading_days(rules);
            (0..rules.publication.lag_trading_days).try_fold(date, |date, _| trading_days.after(date))
        };
        self.add(
            Urgency::of(due(first)?, today),
            Some(first),
            format!("{} to publish", counted(days.len(), "calculation day")),
        );
        let last = match known.closes().newest()? {
            None if index.underlying().is_none() => None,
            _ => Some(last_date_with_prices(known, index, today)?),
        };
        if let Some(underlying) = known.underlying_of(index)?
            && known.published_through(underlying.id())? < Some(first)
        {
            self.add(
                Urgency::Waiting,
                Some(first),
                format!("it waits for the publication of {}", underlying.id()),
            );
        }
        let (priced, unpriced) = days.split_at(days.partition_point(|date| Some(*date) <= last));
        if let Some(date) = unpriced.first().copied()
            && due(date)? <= today
        {
            let lacking = index.underlying().map_or("closes".into(), |id| format!("levels of {id}"));
            self.add(Urgency::Missing, Some(date), format!("the log has no {lacking} from this day on"));
        }
        let prepared = priced.last().map(|last| prepare(known, index, from, *last)).transpose()?;
        for finding in by_cause(&prepared.unwrap_or_default().findings) {
            self.add(Urgency::Missing, Some(finding.date), finding.text);
        }
        Ok(())
    }

    fn reminders(&mut self) -> Result<()> {
        for (date, text) in reminders(self.known, self.index, self.today)? {
            self.add(Urgency::Waiting, Some(date), text);
        }
        Ok(())
    }

    /// The fixings that the last published days went without, and that have not come since.
    fn missing_fixings(&mut self) -> Result<()> {
        let mut findings = accepted(self.known, self.index.id())?;
        findings.retain(|finding| {
            let pricer = Pricer::new(self.known, self.index.rules_on(finding.date));
            let fixed_on = |currency| pricer.fixed_on(currency, finding.date);
            finding.check == Check::MissingFixing
                && (0..=FIXING_DAYS).contains(&(self.today - finding.date))
                && finding.subject.parse().is_ok_and(|currency| fixed_on(currency) != Ok(finding.date))
        });
        for finding in by_cause(&findings) {
            let text =
                format!("{}. That day is published, so the true rate needs a correction", finding.text);
            self.add(Urgency::Missing, Some(finding.date), text);
        }
        Ok(())
    }

    /// The reviews whose rebalance has not been published past.
    fn reviews(&mut self) -> Result<()> {
        let (known, index, today) = (self.known, self.index, self.today);
        let (recorded, open_from) = (
            known.recorded_reviews(index.id())?,
            known.published_through(index.id())?.unwrap_or(today).min(today),
        );
        for review in coming_reviews(known, index, open_from, (today + SOON).min(index.last_date()))? {
            let (dates, rules) = (review.dates, &review.version.rules);
            if dates.rebalance < open_from || known.lists(index)?.on(dates.rebalance)?.is_some() {
                continue;
            }
            let is_unsure = review.procedure().is_some_and(|kind| kind.is_conditional())
                && dates.weighting > index.newest_date(known)?;
            let stages = [
                (ReviewStage::Selection, dates.selection, rules.publication.notice_trading_days),
                (ReviewStage::Weighting, dates.weighting, rules.publication.proforma_trading_days),
            ];
            for (stage, day, notice) in stages.into_iter().take(if rules.is_price_weighted() { 1 } else { 2 })
            {
                if recorded.entry((review.month, stage))?.is_none() {
                    let deadline =
                        known.calendars()?.trading_days(rules).before(dates.rebalance, notice)?.max(day);
                    let urgency = if (day..=deadline).contains(&today) {
                        Urgency::Due
                    } else {
                        Urgency::of(deadline, today)
                    };
                    self.add(
                        urgency,
                        Some(deadline),
                        format!(
                            "announce the {stage} of {day}, for the rebalance of {}{}",
                            dates.rebalance,
                            if is_unsure { ", if the review takes place" } else { "" }
                        ),
                    );
                }
            }
        }
        Ok(())
    }

    /// The lists that have yet to be published, and those that the index still needs.
    fn lists(&mut self) -> Result<()> {
        let (known, index, today) = (self.known, self.index, self.today);
        let (lists, base_date) = (known.lists(index)?, index.original().base_date);
        let open_from = known.published_through(index.id())?.map_or(base_date, |through| through + 1);
        if index.original().is_given() && today < base_date && lists.on(base_date)?.is_none() {
            self.add(Urgency::Coming, Some(base_date), "import the list of the base date".into());
        }
        for dates in skipped_reviews(known, index)?.iter().filter(|dates| dates.rebalance >= open_from) {
            if lists.on(dates.rebalance)?.is_none() {
                let text = format!(
                    "import a list for the rebalance of {}: its review is skipped, because it selected on {}, before the base date",
                    dates.rebalance, dates.selection
                );
                self.add(Urgency::of(dates.rebalance, today), Some(dates.rebalance), text);
            }
        }
        for list in lists.between(open_from.max(today), (today + SOON).min(index.last_date())) {
            let list = list?;
            let text = format!("a list of {} takes over at the close", counted(list.members.len(), "member"));
            self.add(Urgency::of(list.date, today), Some(list.date), text);
        }
        Ok(())
    }

    /// The year counts from the last review of the methodology, or else from the first publication.
    fn methodology(&mut self, records: &[ComplianceRecord]) -> Result<()> {
        let (known, id) = (self.known, self.index.id());
        let Some(first) = known.first_published(id)?.and_then(|position| known.entry(position)) else {
            return Ok(());
        };
        let reviews = records.iter().map(|own| &own.record).filter(|kept| {
            kept.r#type == RecordType::MethodologyReview
                && kept.index.as_ref().is_none_or(|index| index == id)
        });
        let deadline =
            reviews.map(|kept| kept.date).max().unwrap_or(first.header.time.date()).plus_months(12);
        if deadline - self.today <= SOON && deadline <= self.index.last_date() {
            self.add(
                Urgency::of(deadline, self.today),
                Some(deadline),
                "the yearly review of the methodology".into(),
            );
        }
        Ok(())
    }
}
