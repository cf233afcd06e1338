//! `publish`: checks the inputs, and records official levels.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_model::event::{
    Draft, ErrorKind, Finding, LevelSpan, NotableInputs, OfficialLevel, Part, Position, Proposed, Published,
    PublishedLevels, Subject,
};
use indexlog_model::facts::{Definition, ReviewResult};
use indexlog_model::{Date, Id, Invalid, Timestamp, counted};
use indexlog_projections::publication::{Preparation, by_cause, prepare};
use indexlog_projections::{Error, Index, Known, LevelQuery, last_date_with_prices, levels};
use rayon::prelude::*;

use crate::state::clock;
use crate::state::drafts::{
    closing, events_of, facts_of, level_parts, pack_levels, pack_notable, pack_reviews, review_parts,
};
use crate::{Acceptance, Plan, Refusal};

#[derive(Debug, Clone, Default)]
pub struct Publish {
    /// Without any, every index.
    pub indices: Vec<String>,
    /// By default the newest close.
    pub through: Option<Date>,
    pub accept: Acceptance,
    /// Publish the other indices when some are blocked.
    pub skip_blocked: bool,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Progress {
    Published,
    /// It waits for the sign-off of this proposal.
    Waiting(Position),
    UpToDate,
    Blocked,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Release {
    pub index: Id,
    pub progress: Progress,
    pub dates: Option<(Date, Date)>,
    pub levels: usize,
    /// The levels of the last day.
    pub last: Vec<OfficialLevel>,
}

/// What one index has to publish. It is in its stored form at once, since all indices together may have millions of levels.
struct Ready {
    release: Release,
    through: Date,
    needs_sign_off: bool,
    levels: Vec<Part>,
    reviews: Vec<Part>,
    findings: Vec<Finding>,
    notable: NotableInputs,
    warnings: Vec<String>,
}

impl Ready {
    fn new(known: &Known, index: &Index, from: Date, through: Date) -> Result<Self, Error> {
        let (Preparation { levels, findings, mut reviews, flags }, id) =
            (prepare(known, index, from, through)?, index.id());
        let mut warnings: Vec<String> = flags.iter().map(|flag| format!("{id} on {flag}")).collect();
        warnings.extend(note_short_notice(index, &mut reviews));
        let last = levels.chunk_by(|a, b| a.date == b.date).next_back().unwrap_or_default().to_vec();
        let release = Release {
            index: id.clone(),
            progress: Progress::Published,
            dates: Some((from, through)),
            levels: levels.len(),
            last,
        };
        let levels = level_parts(&LevelSpan { index: id.clone(), from, through, levels });
        let notable = NotableInputs { index: id.clone(), inputs: known.notable_to_report(id, through)? };
        warnings.extend(
            notable.inputs.iter().map(|input| format!("{id} rests on a notable input: {}", input.text)),
        );
        let needs_sign_off = needs_sign_off(index, from, through);
        Ok(Self {
            release,
            through,
            needs_sign_off,
            levels,
            reviews: review_parts(&reviews),
            findings,
            notable,
            warnings,
        })
    }

    /// For a finding that cannot be accepted, so that nothing need be calculated.
    fn blocked(finding: Finding) -> Self {
        Self {
            release: Release::blocked(&finding.index),
            through: finding.date,
            needs_sign_off: false,
            levels: Vec::new(),
            reviews: Vec::new(),
            notable: NotableInputs { index: finding.index.clone(), inputs: Vec::new() },
            findings: vec![finding],
            warnings: Vec::new(),
        }
    }
}

impl Release {
    fn blocked(index: &Id) -> Self {
        Self { index: index.clone(), progress: Progress::Blocked, dates: None, levels: 0, last: Vec::new() }
    }
}

/// Whether any version of the rule book that governs some days demands a sign-off.
pub(crate) fn needs_sign_off(index: &Index, from: Date, through: Date) -> bool {
    let later = index.versions().filter_map(|version| version.rules.effective);
    let mut starts = later.filter(|date| (from..=through).contains(date)).chain([from]);
    starts.any(|date| index.rules_on(date).publication.sign_off)
}

/// `now` says which days have begun. A date stands for its end in UTC.
pub fn publish(
    known: &Known,
    request: &Publish,
    now: impl Into<Timestamp>,
) -> Result<Plan<Vec<Release>>, Refusal> {
    let (all, now) = (known.indices()?, now.into());
    let mut indices: Vec<&Index> = if request.indices.is_empty() {
        let ids: Vec<&Id> = all.ids().collect();
        ids.par_iter().map(|id| all.get(id)).collect::<Vec<_>>().into_iter().collect::<Result<_, _>>()?
    } else {
        request.indices.iter().map(|name| all.get(name)).collect::<Result<_, _>>()?
    };
    indices.sort_by_key(|index| index.id());
    indices.dedup_by_key(|index| index.id());
    let waiting = awaiting_sign_off(known, known.position())?;
    let prepare = |index: &Index, with_it: Option<Date>| -> Result<Option<Ready>, Error> {
        // A derived index goes no further than its underlying, with what this command publishes of that.
        let mut asked = request.through;
        if let Some(underlying) = known.underlying_of(index)? {
            let published = known.published_through(underlying.id())?.max(with_it);
            let days =
                days_to_publish(known, index, asked)?.filter(|(_, through)| Some(*through) > published);
            let is_asked_too = indices.iter().any(|other| other.id() == underlying.id());
            if let Some((from, through)) =
                days.filter(|(from, _)| !is_asked_too && (asked.is_some() || Some(*from) > published))
            {
                let day = if asked.is_some() { through } else { from };
                return Err(Error::NoAnswer(format!(
                    "{} waits for {}, which is not published through {day}",
                    index.id(),
                    underlying.id()
                )));
            }
            asked = Some(
                asked
                    .unwrap_or(Date::LAST)
                    .min(published.unwrap_or(Date::FIRST))
                    .min(index.newest_date(known)?),
            );
        }
        let Some((from, through)) = days_to_publish(known, index, asked)? else { return Ok(None) };
        check_not_waiting(&waiting, index.id())?;
        match clock::future_date(index.id(), through, now) {
            Some(finding) => Ok(Some(Ready::blocked(finding))),
            None => Ready::new(known, index, from, through).map(Some),
        }
    };
    let depths = indices.iter().map(|index| known.depth(index)).collect::<Result<Vec<_>, _>>()?;
    let mut each: Vec<Result<Option<Ready>, Error>> = indices.iter().map(|_| Ok(None)).collect();
    for depth in 0..=depths.iter().copied().max().unwrap_or(0) {
        let with_it = |index: &Index| {
            let ready = each[indices.binary_search_by_key(&index.underlying()?, |other| other.id()).ok()?]
                .as_ref()
                .ok()?
                .as_ref()?;
            (!ready.needs_sign_off && ready.findings.iter().all(|finding| request.accept.covers(finding)))
                .then_some(ready.through)
        };
        let slots = (0..indices.len()).into_par_iter().filter(|slot| depths[*slot] == depth);
        for (slot, ready) in
            slots.map(|slot| (slot, prepare(indices[slot], with_it(indices[slot])))).collect::<Vec<_>>()
        {
            each[slot] = ready;
        }
    }

    let (mut plan, mut blocking) = (Plan::new(Vec::new(), Vec::new()), Vec::new());
    let (mut direct, mut signed_off) = (Vec::<Ready>::new(), Vec::new());
    for (index, prepared) in indices.into_iter().zip(each) {
        let mut release = Release::blocked(index.id());
        match prepared {
            Ok(None) => match index
                .underlying()
                .filter(|_| days_to_publish(known, index, request.through).is_ok_and(|days| days.is_some()))
            {
                Some(underlying) => {
                    plan.warnings.push(format!("{} waits for the publication of {underlying}", index.id()))
                }
                None => release.progress = Progress::UpToDate,
            },
            Err(error) if request.skip_blocked && !matches!(error, Error::Damaged(_)) => {
                plan.warnings.push(error.to_string())
            }
            Err(error) => return Err(error.into()),
            Ok(Some(mut ready)) => {
                let open: Vec<Finding> =
                    ready.findings.extract_if(.., |finding| !request.accept.covers(finding)).collect();
                if open.is_empty() {
                    plan.warnings.append(&mut ready.warnings);
                    release = ready.release.clone();
                    if ready.needs_sign_off { &mut signed_off } else { &mut direct }.push(ready);
                }
                blocking.extend(open);
            }
        }
        plan.outcome.push(release);
    }
    if !blocking.is_empty() && !request.skip_blocked {
        return Err(Refusal::Blocked(blocking));
    }
    plan.warnings.extend(by_cause(&blocking).iter().map(Finding::to_string));
    for (index, id) in awaiting_correction(known)? {
        if direct.iter().chain(&signed_off).any(|ready| ready.release.index == index) {
            plan.warnings.push(format!("correction {id} affects {index}, and still waits for approval"));
        }
    }
    if let Some(through) = direct.iter().map(|ready| ready.through).max() {
        let (indices, levels) =
            (direct.len() as u64, direct.iter().map(|ready| ready.release.levels as u64).sum());
        plan.drafts.extend(request.events(known, direct)?);
        plan.drafts.push(closing(&Published { indices, levels, through })?);
    }
    if let Some(through) = signed_off.iter().map(|ready| ready.through).max() {
        let ids: Vec<Id> = signed_off.iter().map(|ready| ready.release.index.clone()).collect();
        let whose = if let [id] = &ids[..] { id.to_string() } else { counted(ids.len(), "index") };
        plan.drafts.extend(request.events(known, signed_off)?);
        plan.drafts.push(closing(&Proposed::new(
            Subject::Publication,
            format!("the levels of {whose} through {through}").parse()?,
            Vec::new(),
        ))?);
        let proposal = Position(known.position().0 + plan.drafts.len() as u64);
        plan.outcome
            .iter_mut()
            .filter(|release| ids.contains(&release.index))
            .for_each(|release| release.progress = Progress::Waiting(proposal));
    }
    Ok(plan)
}

impl Publish {
    fn events(&self, known: &Known, ready: Vec<Ready>) -> Result<Vec<Draft>, Invalid> {
        let (mut spans, mut reviews, mut accepted, mut notable) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for ready in ready {
            spans.extend(ready.levels);
            reviews.extend(ready.reviews);
            accepted.extend(ready.findings);
            notable.push(ready.notable);
        }
        let mut drafts = pack_reviews(reviews);
        drafts.extend(self.accept.events(&accepted)?);
        drafts.extend(pack_notable(&notable)?);
        drafts.extend(pack_levels(known.position(), spans));
        Ok(drafts)
    }
}

/// From the day after the last publication through the last calculation day that is asked for.
pub(crate) fn days_to_publish(
    known: &Known,
    index: &Index,
    asked: Option<Date>,
) -> Result<Option<(Date, Date)>, Error> {
    let id = index.id();
    let from = known.published_through(id)?.map_or(index.original().base_date, |through| through + 1);
    if let Some(underlying) = index.underlying() {
        let (newest, to) = (index.newest_date(known)?, asked.map(|asked| asked.min(index.last_date())));
        if let Some(to) = to.filter(|to| *to > newest && *to >= from)
            && known.calendars()?.trading_days(index.rules_on(to)).after(newest)? <= to
        {
            return Err(Error::NoAnswer(format!(
                "{id} cannot be published through {to}: {underlying} has no level after {newest}"
            )));
        }
        let query =
            LevelQuery { from: Some(from), to: Some(to.unwrap_or(newest).min(newest)), variant: None };
        return Ok(levels(known, index, query)?.levels.last().map(|last| (from, last.date)));
    }
    let newest = known
        .closes()
        .newest()?
        .ok_or_else(|| Error::NoAnswer(format!("{id} cannot be published: the log has no closes")))?;
    for through in from.through(asked.unwrap_or(newest).min(index.last_date())).rev() {
        match known.calendars()?.trading_days(index.rules_on(through)).includes(through)? {
            false => {}
            true if through <= newest || last_date_with_prices(known, index, through)? == through => {
                return Ok(Some((from, through)));
            }
            true => {
                return Err(Error::NoAnswer(format!(
                    "{id} cannot be published through {through}: the newest close is of {newest}"
                )));
            }
        }
    }
    Ok(None)
}

fn note_short_notice(index: &Index, reviews: &mut [ReviewResult]) -> Option<String> {
    let mut rebalances = BTreeSet::new();
    for review in reviews.iter_mut().filter(|review| review.month.is_some()) {
        review.short_notice = "it was not announced before its rebalance".parse().ok();
        rebalances.insert(review.rebalance);
    }
    let count = counted(rebalances.len(), "unannounced rebalance");
    rebalances.last().map(|last| {
        format!(
            "{} is published past {count}, the last on {last}; the record notes the short notice",
            index.id()
        )
    })
}

/// The indices whose levels were waiting for their sign-off at a position, each with its proposal.
pub(crate) fn awaiting_sign_off(
    known: &Known,
    position: Position,
) -> Result<BTreeMap<Id, Position>, Refusal> {
    let mut waiting = BTreeMap::new();
    for proposal in
        known.proposals()?.waiting_at(position).filter(|proposal| proposal.subject == Subject::Publication)
    {
        waiting.extend(spans(&known.body(proposal.id)?)?.into_iter().map(|span| (span.index, proposal.id)));
    }
    Ok(waiting)
}

pub(crate) fn check_not_waiting(waiting: &BTreeMap<Id, Position>, index: &Id) -> Result<(), Error> {
    waiting.get(index).map_or(Ok(()), |proposal| {
        Err(Error::NoAnswer(format!(
            "{index} has levels that wait for sign-off; approve or reject proposal {proposal} first"
        )))
    })
}

/// That of a rule book may have had no impact yet.
fn awaiting_correction(known: &Known) -> Result<BTreeSet<(Id, Position)>, Refusal> {
    let mut waiting = BTreeSet::new();
    for proposal in known.proposals()?.waiting().filter(|proposal| proposal.subject == Subject::Correction) {
        waiting.extend(proposal.impacts.iter().map(|impact| (impact.index.clone(), proposal.id)));
        if proposal.error == Some(ErrorKind::RuleBook) {
            let definitions = facts_of::<Definition>(&known.body(proposal.id)?)?;
            waiting.extend(definitions.into_iter().map(|definition| (definition.index, proposal.id)));
        }
    }
    Ok(waiting)
}

/// The levels among some events, by index and date.
pub fn spans(drafts: &[Draft]) -> Result<Vec<LevelSpan>, Invalid> {
    let mut spans: Vec<LevelSpan> =
        events_of::<PublishedLevels>(drafts)?.into_iter().flat_map(|event| event.spans).collect();
    spans.sort_by(|a, b| (&a.index, a.from).cmp(&(&b.index, b.from)));
    Ok(spans)
}
