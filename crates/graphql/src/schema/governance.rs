//! Proposals and corrections, decisions, notices, records and operators.

use std::sync::Arc;

use async_graphql::Object;
use indexlog_admin::correction::{Assessment, assess};
use indexlog_admin::spans;
use indexlog_model::event::{self, Recorded};
use indexlog_model::{Id, facts};
use indexlog_projections::audit::draft_statements;
use indexlog_projections::governance::{self, amendments};
use indexlog_projections::{Sourced, publication};

use super::entries::Entry;
use super::instruments::Instrument;
use super::page::{Page, Window, slot};
use super::scalars::{Date, Decimal, Variant};
use crate::fault::Result;
use crate::limits::{SWEEP, list};
use crate::view::View;

#[derive(Clone)]
pub(crate) struct Proposal(View, Arc<governance::Proposal>);

impl View {
    pub(crate) fn proposal(&self, proposal: &governance::Proposal) -> Proposal {
        Proposal(self.clone(), Arc::new(proposal.clone()))
    }

    /// Newest first.
    pub(crate) fn proposals(
        &self,
        window: Window,
        wanted: impl Fn(&governance::Proposal) -> bool,
    ) -> Result<Page<Proposal>> {
        window.of(
            self.known.proposals()?.all().rev().filter(|proposal| wanted(proposal)),
            |_, proposal| proposal.id.to_string(),
            |proposal| self.proposal(proposal),
        )
    }

    /// Newest first.
    pub(crate) fn notices(&self, window: Window, index: Option<&Id>) -> Result<Page<Notice>> {
        let all = governance::notices(&self.known, index)?.into_iter().enumerate().rev();
        window.of(
            all,
            |_, (slot, _)| slot.to_string(),
            |(_, notice)| Notice {
                kind: notice.kind,
                index: notice.index.map(|id| id.to_string()),
                date: notice.date.map(Date),
                text: notice.text,
                entry: self.entry(notice.entry),
            },
        )
    }
}

object! {
    /// A correction's own effect on one index, as it was when it was proposed.
    Impact {
        index: String = "The index's id.",
        first_date: Option<Date> = "The first published day that was wrong. Null where only a review is affected.",
        published_days: u32 = "The published days from that one on.",
        max_bp: Decimal = "The largest error, in basis points.",
        review: Option<Date> = "The selection day of the first announced review that would have differed.",
        holdings: Option<Date> = "The last published day, where the holdings that follow from it change although no level does.",
        recommended: &'static str = "What the index's policy says: `restate`, `forward`, `link` or `escalate`. For the correction of a publication it is `withdraw`.",
        outcome: Option<&'static str> = "What the approver chose.",
    }
}

object! {
    /// One fact that a proposal adds, replaces or withdraws.
    Amendment {
        before: Option<String> = "The fact that stood.",
        after: Option<String> = "The fact in its place. Null for a withdrawal.",
        entry: Option<Entry> = "Where the fact that stood is recorded.",
    }
}

object! {
    /// One published level, before and after.
    LevelChange {
        index: String = "The index's id.",
        date: Date = "Its day.",
        variant: Variant = "Its variant.",
        before: Option<Decimal> = "As it was published.",
        after: Option<Decimal> = "As the proposal would publish it.",
        bp: Option<Decimal> = "The move, in basis points of the level before.",
    }
}

object! {
    /// How one variant goes on after a correction, with one outcome.
    NextLevel {
        index: String = "The index's id.",
        outcome: &'static str = "`restate`, `forward`, `link` or `withdraw`.",
        variant: Variant = "Its variant.",
        date: Date = "The last day that is published once the correction is approved.",
        official: Decimal = "The official level of that day.",
        continues_from: Decimal = "The level that the next day's returns are applied to.",
        step_bp: Option<Decimal> = "The step that the next level takes on top of the market's move, in basis points.",
    }
}

object! {
    /// Something about a proposal that the second person should look at.
    Remark {
        kind: &'static str = "`notable` for a notable input, `accepted` for a finding that was accepted, or `finding` for one that a restatement would bring.",
        text: String = "What it is.",
    }
}

impl Proposal {
    fn assessment(&self, error: event::ErrorKind) -> Result<Arc<Assessment>> {
        let Self(view, proposal) = self;
        let size = |all: &Assessment| {
            300 * all.amendments.len()
                + all
                    .indices
                    .iter()
                    .map(|index| 1000 + 128 * (index.restatement.len() + index.effect.levels.len()))
                    .sum::<usize>()
        };
        view.kept(format!("proposal {}", proposal.id), size, || {
            Ok(assess(&proposal.knowledge_before(&view.known)?, error, &view.known.body(proposal.id)?)?)
        })
    }
}

/// A correction, or another change that takes two people.
#[Object]
impl Proposal {
    /// Its number, which is its position in the log.
    async fn id(&self) -> u64 {
        self.1.id.0
    }

    /// `correction`, `publication`, `version`, `termination`, `operators` or `acknowledgement`.
    async fn subject(&self) -> &str {
        self.1.subject.as_str()
    }

    /// For a correction, what was wrong: a kind of fact, `rulebook`, `calculation`, `review` or `publication`.
    async fn kind(&self) -> Option<&str> {
        self.1.error.map(|error| error.as_str())
    }

    /// `waiting`, `approved`, `rejected`, or `in-force` for a correction that needed no approval.
    async fn state(&self) -> &str {
        self.1.state.as_str()
    }

    /// The proposer's reason.
    async fn reason(&self) -> &str {
        &self.1.reason
    }

    /// The entry that proposed it.
    async fn proposed(&self) -> Option<Entry> {
        self.0.entry(self.1.id)
    }

    /// The entry that approved or rejected it.
    async fn decided(&self) -> Option<Entry> {
        self.0.entry(self.1.state.decision()?.0)
    }

    /// The reason of the person who did.
    async fn comment(&self) -> Option<&str> {
        self.1.state.decision()?.1
    }

    /// Where oversight shortened the notice of a corrected rule book, how.
    async fn short_notice(&self) -> Option<&str> {
        if let governance::State::Approved(approval) = &self.1.state {
            approval.short_notice.as_deref()
        } else {
            None
        }
    }

    /// What the second person should look at: notable inputs, accepted findings, and a restatement's new findings.
    #[graphql(complexity = "SWEEP + list(first, child_complexity)")]
    async fn remarks(
        &self,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Remark>> {
        let (own, window) = (self.clone(), Window::new(first, after)?);
        self.0
            .read(move |view| {
                let mut all = Vec::new();
                for draft in view
                    .known
                    .body(own.1.id)?
                    .iter()
                    .filter(|draft| matches!(draft.kind, event::Kind::Notable | event::Kind::Accepted))
                {
                    draft_statements(&view.known, draft, &mut |statement| {
                        all.push(Remark { kind: draft.kind.as_str(), text: statement.text.to_string() })
                    })?;
                }
                if let Some(assessment) = own.1.error.map(|error| own.assessment(error)).transpose()? {
                    let findings = assessment.indices.iter().flat_map(|index| &index.findings);
                    all.extend(findings.map(|finding| Remark { kind: "finding", text: finding.to_string() }));
                }
                window.of(all, slot, |remark| remark)
            })
            .await
    }

    /// For a correction, the step that each index's next level takes under each outcome that its rule book allows.
    #[graphql(complexity = "SWEEP + list(first, child_complexity)")]
    async fn next_levels(
        &self,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<NextLevel>> {
        let (own, window) = (self.clone(), Window::new(first, after)?);
        self.0
            .read(move |_| {
                let assessment = own.1.error.map(|error| own.assessment(error)).transpose()?;
                let indices = assessment.iter().flat_map(|assessment| &assessment.indices);
                let all = indices
                    .flat_map(|index| index.next_levels.iter().map(|next| (&index.impact.index, next)));
                window.of(all, slot, |(index, next)| NextLevel {
                    index: index.to_string(),
                    outcome: next.outcome.as_str(),
                    variant: next.variant.into(),
                    date: next.date.into(),
                    official: next.official.into(),
                    continues_from: next.continues_from.into(),
                    step_bp: next.step_bp().map(|bp| indexlog_model::fixed(bp, 2).into()),
                })
            })
            .await
    }

    /// For a correction, one for each index that it affects.
    async fn impacts(&self) -> Vec<Impact> {
        let impact = |impact: &event::Impact| Impact {
            index: impact.index.to_string(),
            first_date: impact.first_date.map(Date),
            published_days: impact.published_days,
            max_bp: impact.shown_bp().into(),
            review: impact.review.map(Date),
            holdings: impact.holdings.map(Date),
            recommended: impact.outcome.as_str(),
            outcome: self.1.resolution(&impact.index).map(|resolution| resolution.outcome.as_str()),
        };
        self.1.impacts.iter().map(impact).collect()
    }

    /// The facts that it changes: as things stand if it is waiting, and otherwise as they stood.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn facts(
        &self,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Amendment>> {
        let (proposal, window) = (self.1.clone(), Window::new(first, after)?);
        self.0
            .read(move |view| {
                window.of(
                    amendments(&proposal.knowledge_before(&view.known)?, &view.known.body(proposal.id)?)?,
                    slot,
                    |amendment| {
                        let (before, entry) = amendment.before.unzip();
                        Amendment {
                            before,
                            after: amendment.after,
                            entry: entry.and_then(|entry| view.entry(entry)),
                        }
                    },
                )
            })
            .await
    }

    /// The levels that it publishes, or for a correction those that a restatement changes.
    #[graphql(complexity = "SWEEP + list(first, child_complexity)")]
    async fn levels(
        &self,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<LevelChange>> {
        let (own, window) = (self.clone(), Window::new(first, after)?);
        self.0
            .read(move |view| {
                let all: Vec<(Id, Vec<publication::LevelChange>)> = match own.1.error {
                    Some(error) => own
                        .assessment(error)?
                        .indices
                        .iter()
                        .map(|index| (index.impact.index.clone(), index.restatement.clone()))
                        .collect(),
                    None => spans(&view.known.body(own.1.id)?)?
                        .into_iter()
                        .map(|span| (span.index, publication::LevelChange::between([], span.levels)))
                        .collect(),
                };
                let changes =
                    all.iter().flat_map(|(index, changes)| changes.iter().map(move |change| (index, change)));
                window.of(changes, slot, |(index, change)| LevelChange {
                    index: index.to_string(),
                    date: change.date.into(),
                    variant: change.variant.into(),
                    before: change.before.map(Decimal),
                    after: change.after.map(Decimal),
                    bp: change.bp().map(|bp| indexlog_model::fixed(bp, 2).into()),
                })
            })
            .await
    }
}

object! {
    /// A decision of an index's committee, in force at the open of its date.
    Decision {
        date: Date = "Its day.",
        r#type: &'static str = "Such as `remove`, `replace` or `postpone`.",
        instrument: Option<Instrument> = "The stock that it is about.",
        successor: Option<Instrument> = "The stock that replaces it.",
        value: Option<String> = "The weight, factor, treatment, rule or date that its type takes.",
        reason: String = "The committee's reason.",
        entry: Option<Entry> = "Where it is recorded.",
    }
}

impl Decision {
    pub(crate) fn new(view: &View, decision: &Sourced<facts::Decision>) -> Self {
        let [instrument, successor] = [&decision.id, &decision.other_id]
            .map(|id| id.as_ref().map(|id| view.instrument(id, decision.date)));
        let (value, reason) = (decision.value.as_deref().map(Into::into), decision.reason.to_string());
        Self {
            date: decision.date.into(),
            r#type: decision.r#type.as_str(),
            instrument,
            successor,
            value,
            reason,
            entry: view.entry(decision.entry),
        }
    }
}

object! {
    /// What clients are told.
    Notice {
        kind: &'static str = "`correction`, `review`, `decision`, `version`, `termination`, `notable`, `consultation`, `action`, `members`, `suspension`, `composition`, `history` or `general`.",
        index: Option<String> = "The index's id. Null where it is about all.",
        date: Option<Date> = "The day from which it matters.",
        text: String = "The notice.",
        entry: Option<Entry> = "The entry with which it was given.",
    }
}

object! {
    /// A document of a record. Its bytes are not served.
    Document {
        name: String = "Its file name.",
        sha256: String = "Its hash.",
        bytes: u64 = "Its size.",
    }
}

object! {
    /// A matter that an administrator must keep.
    Record {
        id: u64 = "Its number, which is its position in the log.",
        r#type: &'static str = "`complaint`, `consultation`, `methodology-review`, `message`, `deviation` or `time-stamp`.",
        date: Date = "When it happened.",
        index: Option<String> = "The index's id. Null where it is about all.",
        summary: String = "What happened.",
        closes: Option<u64> = "The number of the earlier record that it answers.",
        documents: Vec<Document> = "Its documents.",
        entry: Option<Entry> = "Where it is recorded.",
    }
}

impl Record {
    pub(crate) fn new(view: &View, Sourced { fact: recorded, entry }: Sourced<Recorded>) -> Self {
        Self {
            id: entry.0,
            r#type: recorded.r#type.as_str(),
            date: recorded.date.into(),
            index: recorded.index.map(|id| id.to_string()),
            summary: recorded.summary.to_string(),
            closes: recorded.closes.map(|entry| entry.0),
            documents: recorded
                .documents
                .into_iter()
                .map(|file| Document { name: file.name, sha256: file.sha256.to_string(), bytes: file.bytes })
                .collect(),
            entry: view.entry(entry),
        }
    }
}

object! {
    /// A stretch of the log in which an operator had one key and one set of roles.
    Operator {
        name: String = "Their name as an actor.",
        roles: Vec<&'static str> = "What they may do.",
        key: String = "Their Ed25519 public key, in hexadecimal.",
        from: u64 = "It holds for the entries after this position.",
        until: Option<u64> = "The position at which it was revoked or replaced.",
        revoked: Option<String> = "The reason for its revocation.",
    }
}

impl From<&governance::Tenure> for Operator {
    fn from(governance::Tenure { operator, from, until, revoked }: &governance::Tenure) -> Self {
        Self {
            name: operator.name.to_string(),
            roles: operator.roles.iter().map(|role| role.as_str()).collect(),
            key: operator.key.to_string(),
            from: from.0,
            until: until.map(|entry| entry.0),
            revoked: revoked.as_ref().map(|revoked| revoked.reason.to_string()),
        }
    }
}

object! {
    /// Something that the administrator has to attend to.
    StatusItem {
        state: &'static str = "`missing`, `overdue`, `waiting`, `due` or `coming`.",
        date: Option<Date> = "Its day or deadline.",
        index: Option<String> = "The index's id.",
        text: String = "What it is.",
    }
}

impl From<governance::StatusItem> for StatusItem {
    fn from(item: governance::StatusItem) -> Self {
        Self {
            state: item.urgency.as_str(),
            date: item.date.map(Date),
            index: item.index.map(|id| id.to_string()),
            text: item.text,
        }
    }
}
