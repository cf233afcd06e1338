//! The rules on publications, sign-offs and announcements.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexlog_model::event::{
    Accepted, Announced, Draft, Finding, Kind, NotableInput, NotableInputs, OfficialLevel, Position,
    Published, PublishedLevels, ReviewOutline, SpanOutline, Subject,
};
use indexlog_model::facts::ReviewResult;
use indexlog_model::{Date, Id, Invalid};
use indexlog_projections::governance::State;
use indexlog_projections::publication::{Inspection, digest, inspect, is_accepted};
use indexlog_projections::{Index, Known, selected_by};
use rayon::prelude::*;

use super::command::once;
use super::{Command, CommandKind};
use crate::Refusal;
use crate::publication::{announce, publish, sign_off};
use crate::state::clock;
use crate::state::drafts::events_of;

/// What a command tells the world about one index. Levels and reviews stay in their stored form until a rule asks.
#[derive(Default)]
pub(super) struct IndexRecord {
    /// By date.
    spans: Vec<(Arc<[u8]>, SpanOutline)>,
    reviews: Vec<(Arc<[u8]>, ReviewOutline)>,
    pub(super) accepted: Vec<Finding>,
    notable: Vec<NotableInput>,
}

impl IndexRecord {
    pub(super) fn by_index(log: &Known, drafts: &[Draft]) -> Result<BTreeMap<Id, Self>, Invalid> {
        let mut all: BTreeMap<Id, Self> = BTreeMap::new();
        for Draft { payload, .. } in drafts.iter().filter(|draft| draft.kind == Kind::Levels) {
            for span in PublishedLevels::outline(payload)?.1 {
                all.entry(span.index.clone()).or_default().spans.push((payload.clone(), span));
            }
        }
        for Draft { payload, .. } in drafts.iter().filter(|draft| draft.kind == Kind::Reviews) {
            for part in ReviewResult::outline(payload)? {
                all.entry(part.index.clone()).or_default().reviews.push((payload.clone(), part));
            }
        }
        for finding in events_of::<Accepted>(drafts)?.into_iter().flat_map(|event| event.findings) {
            all.entry(finding.index.clone()).or_default().accepted.push(finding);
        }
        for NotableInputs { index, inputs } in events_of(drafts)? {
            all.entry(index).or_default().notable.extend(inputs);
        }
        all.retain(|id, _| log.sees(id));
        all.values_mut().for_each(|record| record.spans.sort_by_key(|(_, span)| span.label));
        Ok(all)
    }

    /// The first and last date of its levels, which must follow one another without a gap or an overlap.
    pub(super) fn days(&self) -> Result<(Date, Date), Invalid> {
        let is_unbroken = self.spans.windows(2).all(|pair| pair[0].1.label.1 + 1 == pair[1].1.label.0);
        let days = self
            .spans
            .first()
            .zip(self.spans.last())
            .map(|((_, first), (_, last))| (first.label.0, last.label.1));
        days.filter(|_| is_unbroken)
            .ok_or_else(|| Invalid("its levels of an index are not those of one unbroken run of days".into()))
    }

    pub(super) fn levels(&self) -> Result<Vec<OfficialLevel>, Invalid> {
        Ok(self
            .spans
            .iter()
            .map(|(payload, span)| Ok(span.read(payload)?.levels))
            .collect::<Result<Vec<_>, Invalid>>()?
            .concat())
    }

    /// Its results of reviews, without their stocks.
    fn summaries(&self) -> Result<Vec<ReviewResult>, Invalid> {
        self.reviews.iter().map(|(payload, part)| part.summary(payload)).collect()
    }

    /// The last date that it is about.
    fn last_date(&self) -> Option<Date> {
        let levels = self.spans.iter().map(|(_, span)| span.label.1);
        levels.chain(self.reviews.iter().map(|(_, part)| part.label.date)).max()
    }
}

fn records_by_index<'a>(command: &'a Command<'_>) -> Result<&'a BTreeMap<Id, IndexRecord>, Refusal> {
    once(&command.record, || Ok(IndexRecord::by_index(command.history.log(), command.subject_matter()?)?))
}

fn each_index(
    command: &Command<'_>,
    check: impl Fn(&Known, &Index, &IndexRecord) -> Result<(), Refusal> + Sync,
) -> Result<(), Refusal> {
    let known = command.known()?;
    let one = |(id, record): (&Id, &IndexRecord)| check(known, known.index(id)?, record);
    records_by_index(command)?.par_iter().find_map_first(|own| one(own).err()).map_or(Ok(()), Err)
}

/// What the checks give for a publication. Where the replay of the whole log has been through those days, it has that already.
fn inspection(
    command: &Command<'_>,
    kind: CommandKind,
    index: &Index,
    record: &IndexRecord,
) -> Result<Inspection, Refusal> {
    let ((from, through), log, own) = (record.days()?, command.history.log(), command.position());
    if command.history.replays() {
        let official_at = match kind {
            CommandKind::Publish => Some(own),
            _ => match &log.proposals()?.get(own)?.state {
                State::Approved(approval) => {
                    Some(approval.entry).filter(|entry| is_same_version(log, own, *entry))
                }
                _ => None,
            },
        };
        if let Some(entry) = official_at
            && log.is_unchanged(own, entry, through)?
        {
            return command.history.replayed(entry, index.id());
        }
    }
    Ok(inspect(command.known()?, index, from, through)?)
}

fn is_same_version(log: &Known, one: Position, other: Position) -> bool {
    let [one, other] = [one, other]
        .map(|position| log.entry(position).map(|entry| (&entry.header.engine, entry.header.calculation)));
    one == other
}

pub(super) fn future_date(command: &Command<'_>) -> Result<(), Refusal> {
    let future =
        |(id, record): (&Id, &IndexRecord)| clock::future_date(id, record.last_date()?, command.clock);
    let findings: Vec<Finding> = records_by_index(command)?.iter().filter_map(future).collect();
    if findings.is_empty() { Ok(()) } else { Err(Refusal::Blocked(findings)) }
}

pub(super) fn published_once(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    if let Some(proposal) = command.proposal()? {
        return each_index(command, |known, index, record| {
            let (from, through) = record.days()?;
            underlying_first(command, kind, index, through)?;
            sign_off::check_still_next(known, proposal.id, index.id(), from, through)
        });
    }
    let waiting = publish::awaiting_sign_off(command.history.log(), command.after)?;
    each_index(command, |known, index, record| {
        let (id, (from, through)) = (index.id(), record.days()?);
        if let Some(last) = known.published_through(id)?.filter(|last| from <= *last) {
            return Refusal::invalid(format!(
                "{id} is published through {last} already, and only an approved correction can publish {from} again"
            ));
        }
        if publish::days_to_publish(known, index, Some(through))? != Some((from, through)) {
            return Refusal::invalid(format!(
                "{from} to {through} are not the next calculation days of {id} to publish"
            ));
        }
        underlying_first(command, kind, index, through)?;
        // It is tomorrow already in some markets. That was all that 0.1.0 asked.
        if through > command.clock.date() + 1 {
            return Refusal::invalid(format!(
                "{id} cannot be published through {through}: that day is in the future"
            ));
        }
        Ok(publish::check_not_waiting(&waiting, id)?)
    })?;
    if kind == CommandKind::Publish && !command.is_in_pack() {
        let (Published { indices, through, .. }, all) = (command.closing()?, records_by_index(command)?);
        if (indices, Some(through))
            != (all.len() as u64, all.values().filter_map(IndexRecord::last_date).max())
        {
            return Refusal::invalid("its last entry does not describe the levels that it holds");
        }
    }
    Ok(())
}

/// A derived index goes no further than its underlying is published, earlier or by the same command.
fn underlying_first(
    command: &Command<'_>,
    kind: CommandKind,
    index: &Index,
    through: Date,
) -> Result<(), Refusal> {
    let known = command.known()?;
    let Some(id) = known.underlying_of(index)?.map(Index::id).filter(|_| !command.is_in_pack()) else {
        return Ok(());
    };
    let together = records_by_index(command)?
        .get(id)
        .filter(|_| kind == CommandKind::Publish)
        .and_then(IndexRecord::last_date);
    match known.published_through(id)?.max(together) < Some(through) {
        true => Refusal::invalid(format!(
            "{} waits for {id}, which is not published through {through}",
            index.id()
        )),
        false => Ok(()),
    }
}

pub(super) fn sign_off(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    each_index(command, |_, index, record| {
        let (from, through) = record.days()?;
        match kind == CommandKind::Publish && publish::needs_sign_off(index, from, through) {
            true => Refusal::invalid(format!(
                "the rule book of {} demands that a second person signs off its levels",
                index.id()
            )),
            false => Ok(()),
        }
    })
}

pub(super) fn reviews_recorded(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    let announced =
        if kind == CommandKind::Announce { Some(command.closing::<Announced>()?.index) } else { None };
    each_index(command, |known, index, record| {
        let (id, recorded) = (index.id(), known.recorded_reviews(index.id())?);
        let closed_through =
            if announced.is_some() { known.closes().newest()? } else { Some(record.days()?.1) };
        for (_, ReviewOutline { label, .. }) in &record.reviews {
            if label.is_withdrawn || recorded.entry((label.month, label.stage))?.is_some() {
                return Refusal::invalid(format!(
                    "only a correction can replace or withdraw the {} of {id} on {}",
                    label.stage, label.date
                ));
            }
            if Some(label.date) > closed_through
                || announced.as_ref().is_some_and(|named| named != id || label.month.is_none())
            {
                return Refusal::invalid(format!(
                    "it cannot record the {} of {id} on {}",
                    label.stage, label.date
                ));
            }
        }
        let behind =
            if announced.is_some() { Vec::new() } else { inspection(command, kind, index, record)?.reviews };
        for key in behind {
            if recorded.entry(key)?.is_none()
                && record.reviews.iter().all(|(_, part)| (part.label.month, part.label.stage) != key)
            {
                return Refusal::invalid(format!(
                    "it publishes a rebalance of {id} without recording its {}",
                    key.1
                ));
            }
        }
        Ok(())
    })
}

pub(super) fn review_notice(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    each_index(command, |known, index, record| {
        for result in record
            .summaries()?
            .iter()
            .filter(|result| result.month.is_some() && result.short_notice.is_none())
        {
            // A review that only a publication records was never announced.
            let mut is_short = kind != CommandKind::Announce;
            if !is_short {
                let due = selected_by(known, index, index.newest_date(known)?)?;
                let dates = due.iter().find(|dates| dates.selection == result.selection);
                is_short = announce::short_notice(
                    known,
                    index,
                    result,
                    dates.map_or(result.rebalance, |dates| dates.rebalance),
                    command.today,
                )?
                .is_some();
            }
            if is_short {
                return Refusal::invalid(format!("{result} comes with short notice, and does not say so"));
            }
        }
        Ok(())
    })
}

pub(super) fn check_accepted(findings: &[Finding], accepted: &[Finding]) -> Result<(), Refusal> {
    let open: Vec<Finding> =
        findings.iter().filter(|finding| !is_accepted(finding, accepted)).cloned().collect();
    if open.is_empty() { Ok(()) } else { Err(Refusal::Blocked(open)) }
}

pub(super) fn findings(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    each_index(command, |known, index, record| {
        let findings = match kind {
            CommandKind::Announce => announce::findings(known, index, &record.summaries()?)?,
            _ => inspection(command, kind, index, record)?.findings,
        };
        check_accepted(&findings, &record.accepted)
    })
}

pub(super) fn notable_inputs(command: &Command<'_>) -> Result<(), Refusal> {
    each_index(command, |known, index, record| {
        match known.notable_to_report(index.id(), record.days()?.1)? == record.notable {
            true => Ok(()),
            false => Refusal::invalid(format!(
                "it does not record the notable inputs of {} that it is the first to reach",
                index.id()
            )),
        }
    })
}

/// In `verify`, what came into force is compared by the replay of the whole log, which can also tell an engine's error.
pub(super) fn replay(command: &Command<'_>, kind: CommandKind) -> Result<(), Refusal> {
    let differs =
        |index: &Id| Refusal::invalid(format!("what it records of {index} is not what the inputs give"));
    match kind {
        CommandKind::Publish | CommandKind::Propose(Subject::Publication) => {
            each_index(command, |_, index, record| {
                let Some(expected) = inspection(command, kind, index, record)?.digest else { return Ok(()) };
                let reviews = record
                    .reviews
                    .iter()
                    .map(|(payload, part)| part.read(payload))
                    .collect::<Result<Vec<_>, _>>()?;
                if digest(&record.levels()?, &reviews) == expected { Ok(()) } else { differs(index.id()) }
            })
        }
        _ if command.history.replays() => Ok(()),
        CommandKind::Approve(_) => sign_off::check_levels(
            command.known()?,
            command.decided_proposal()?.id,
            command.subject_matter()?,
        ),
        _ => sign_off::first_stale_review(command.known()?, command.body()?, ReviewResult::is_same_as)?
            .map_or(Ok(()), |stale| differs(&stale.index)),
    }
}
