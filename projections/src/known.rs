//! The log as it stood at one position.

use std::collections::BTreeMap;
use std::sync::Arc;

use indexlog_model::event::{
    Draft, Entry, Header, IndexKey, Kind, Payloads, Position, ReadError, Resolution, Withdrawal,
};
use indexlog_model::facts::{Action, Disruption, InterestRate, TaxRate, Termination};
use indexlog_model::{Date, Id, Versions};

use crate::Result;
use crate::calculation::Checkpoints;
use crate::definition::IndexCatalogue;
use crate::governance::Register;
use crate::market::{Actions, Attributes, Calendars, Closes, Fx, Instruments, TickCache};
use crate::review::ReviewCache;
use crate::state::{
    EventsInForce, FactMap, InvalidationIndex, KnownAt, Lazy, LevelBatch, Link, ListCatalogue, Memo,
    Proposals, Record, ReviewBatch, Sourced, standing_facts,
};

/// Everything that was known at one position of the log, and the one front door to it.
///
/// A reader makes one from the log's entries, and gets those of other positions from it. It never changes, so it can be
/// shared and its answers can be cached. It only holds the data. Each layer adds the methods that read its own part.
pub struct Known {
    position: Position,
    source: Source,
    pub(crate) in_force: EventsInForce,
    instruments: Arc<Instruments>,
    closes: Closes,
    actions: Actions,
    attributes: Attributes,
    pub(crate) on_demand: OnDemand,
    pub(crate) invalidation: Lazy<InvalidationIndex>,
    pub(crate) shared: ReviewCache,
    pub(crate) memo: Memo,
    /// What each index with actions of its own sees. `None` in such a view itself.
    views: Option<Lazy<BTreeMap<IndexKey, Lazy<Known>>>>,
}

#[derive(Clone, Default)]
struct Source {
    /// Positions of one log share the list, and each sees the first `length` of it.
    entries: Arc<[Arc<Entry>]>,
    length: usize,
    payloads: Option<Arc<dyn Payloads>>,
    checkpoints: Option<Arc<dyn Checkpoints>>,
    shared_bytes: Option<usize>,
    tick_cache: Arc<TickCache>,
    /// Without any, the current ones.
    versions: Option<Versions>,
}

/// Declares each projection that is built when it is needed, with the kinds of event that it is built from.
macro_rules! on_demand {
    ($($name:ident: $type:ty = $($kind:ident),+;)+) => {
        pub(crate) struct OnDemand {
            $(pub(crate) $name: Lazy<$type>,)+
        }

        impl OnDemand {
            /// Shares with another position whatever rests on the same events.
            fn new(in_force: &EventsInForce, other: Option<&Known>) -> Self {
                Self {
                    $($name: other
                        .filter(|other| $(in_force.has_same(&other.in_force, Kind::$kind))&&+)
                        .map(|other| other.on_demand.$name.clone())
                        .unwrap_or_default(),)+
                }
            }
        }
    };
}

on_demand! {
    fx: Fx = Fx;
    calendars: Calendars = Calendars;
    calendar_changes: Vec<(Position, Date)> = Calendars;
    disruptions: FactMap<Disruption> = Disruptions;
    tax_rates: FactMap<TaxRate> = TaxRates;
    rates: FactMap<InterestRate> = Rates;
    indices: IndexCatalogue = RuleBooks, Decisions, Terminations;
    terminations: FactMap<Termination> = Terminations;
    lists: ListCatalogue = Compositions;
    levels: Vec<LevelBatch> = Levels;
    reviews: Vec<ReviewBatch> = Reviews;
    reviews_by_index: BTreeMap<Option<IndexKey>, Vec<usize>> = Reviews;
    resolutions: Vec<Sourced<Resolution>> = Approved, Resolution;
    links: BTreeMap<Id, Vec<Link>> = Approved, Resolution;
    withdrawals: Vec<(Position, Sourced<Withdrawal>)> = Withdrawal;
    proposals: Proposals = Proposed, Corrected, Approved, Rejected, Impact, Resolution;
    register: Register = Operators, Revoked;
}

impl Known {
    /// `entries` run from the start of a log to the end of a command: see [`KnownAt::cut`].
    pub fn new(entries: &[Arc<Entry>], payloads: Arc<dyn Payloads>) -> Result<Self> {
        let mut empty = Self::nothing()?;
        empty.source.payloads = Some(payloads);
        empty.moved_to(entries)
    }

    /// Calculations then start from the checkpoints that they find there, and leave theirs.
    pub fn with_checkpoints(mut self, checkpoints: Option<Arc<dyn Checkpoints>>) -> Self {
        (self.source.checkpoints, self.views) = (checkpoints, Some(Lazy::default()));
        self
    }

    /// Limits the memory for the values that reviews share, here and at each other position.
    pub fn with_shared_bytes(mut self, bytes: usize) -> Self {
        (self.source.shared_bytes, self.shared) = (Some(bytes), ReviewCache::new(Some(bytes)));
        self
    }

    /// Calculations and checks are then those of an earlier version, here and at each other position.
    pub fn with_versions(mut self, versions: Versions) -> Self {
        (self.source.versions, self.invalidation) = (Some(versions), Lazy::default());
        (self.shared, self.memo) = (ReviewCache::new(self.source.shared_bytes), Memo::default());
        self.views = Some(Lazy::default());
        self
    }

    pub fn versions(&self) -> Versions {
        self.source.versions.unwrap_or(Versions::CURRENT)
    }

    /// The same log at another position. What the two have in common is read once.
    pub fn moved_to(&self, entries: &[Arc<Entry>]) -> Result<Self> {
        let Some(payloads) = &self.source.payloads else { return Self::nothing() };
        let own = self.entries().len();
        let is_continued = entries.get(..own).is_some_and(|start| Entry::end_of(start) == self.position);
        let (mut in_force, new) = match entries.get(own..).filter(|_| is_continued) {
            Some(new) => (self.in_force.clone(), new),
            None => (EventsInForce::default(), entries),
        };
        let is_read = self.reads();
        let is_seen = |entry: &&Arc<Entry>| entry.header.commit || is_read(&entry.header);
        in_force.add(new.iter().filter(is_seen).map(|entry| Record::stored(entry, payloads)))?;
        Self::build(
            Entry::end_of(entries),
            Source { entries: entries.into(), length: entries.len(), ..self.source.clone() },
            in_force,
            Some(self),
        )
    }

    /// What would be known if these events were appended.
    pub fn with(&self, drafts: &[Draft]) -> Result<Self> {
        let mut in_force = self.in_force.clone();
        in_force.add(
            (self.position.0 + 1..)
                .zip(drafts)
                .map(|(position, draft)| Record::draft(Position(position), draft)),
        )?;
        let source = Source { tick_cache: Arc::default(), ..self.source.clone() };
        Self::build(Position(self.position.0 + drafts.len() as u64), source, in_force, Some(self))
    }

    /// What was known earlier.
    pub fn at(&self, at: KnownAt) -> Result<Self> {
        self.at_near(at, self)
    }

    /// The same as [`Self::at`]. What it has in common with `near`, another position of this log, is read once.
    pub fn at_near(&self, at: KnownAt, near: &Self) -> Result<Self> {
        let listed = at.cut(self.entries())?;
        let (position, length) = (Entry::end_of(listed), listed.len());
        if at != KnownAt::Position(position) && at != KnownAt::Head {
            let next = self.entries().get(length).map(|entry| entry.header.position).unwrap_or_default();
            let mut gap = self.unlisted(|gap| gap.first < next && gap.last > position)?;
            gap.retain(|entry| (position..next).contains(&entry.header.position));
            if let unlisted @ [_, ..] = at.whole_commands(&gap) {
                return self.moved_to(&[listed, unlisted].concat());
            }
        }
        Self::build(
            position,
            Source { length, ..self.source.clone() },
            self.in_force.through(position),
            Some(near),
        )
    }

    /// What an empty log knows.
    pub fn nothing() -> Result<Self> {
        Self::build(Position(0), Source::default(), EventsInForce::default(), None)
    }

    fn build(
        position: Position,
        source: Source,
        in_force: EventsInForce,
        other: Option<&Self>,
    ) -> Result<Self> {
        let alike = other.filter(|other| {
            in_force.has_same(&other.in_force, Kind::Instruments)
                && other.in_force.numbering.len() == in_force.numbering.len()
        });
        let instruments = match alike {
            Some(alike) => alike.instruments.clone(),
            None => Arc::new(Instruments::new(in_force.of(Kind::Instruments), &in_force.numbering)?),
        };
        Ok(Self {
            position,
            shared: ReviewCache::new(source.shared_bytes),
            source,
            closes: Closes::new(
                in_force.of(Kind::Prices),
                instruments.numbers_used(),
                other.map(|other| (&other.closes, other.records(Kind::Prices))),
            ),
            actions: Actions::new(
                in_force.of(Kind::Actions),
                instruments.clone(),
                alike.map(|alike| (&alike.actions, alike.records(Kind::Actions))),
            ),
            attributes: Attributes::new(
                in_force.of(Kind::Attributes),
                instruments.clone(),
                alike.map(|alike| &alike.attributes),
            ),
            instruments,
            on_demand: OnDemand::new(&in_force, other),
            in_force,
            invalidation: Lazy::default(),
            memo: Memo::default(),
            views: Some(Lazy::default()),
        })
    }

    /// The same knowledge, with the actions that were recorded for one index alone in force.
    pub(crate) fn seen_by(&self, index: &str) -> Result<&Self> {
        let Some(views) = self.views.as_ref().filter(|_| !index.is_empty()) else {
            return Ok(self);
        };
        let records = || self.records(Kind::Actions).iter();
        let views = views.get(|| {
            Ok(records().filter_map(|own| Some((own.scope.only_index()?, Lazy::default()))).collect())
        })?;
        if views.is_empty() {
            return Ok(self);
        }
        let key = IndexKey::of(index);
        let build = || {
            let mut own =
                standing_facts::<Action>(records().filter(|record| record.scope.only_index() == Some(key)))?;
            own.retain(|_, action| action.index.as_deref() == Some(index));
            let same = Self::build(self.position, self.source.clone(), self.in_force.clone(), Some(self))?;
            Ok(Self {
                actions: self.actions.with_own(own),
                invalidation: self.invalidation.clone(),
                views: None,
                ..same
            })
        };
        views.get(&key).map_or(Ok(self), |view| view.get(build))
    }

    pub(crate) fn checkpoints(&self) -> Option<&dyn Checkpoints> {
        self.source.checkpoints.as_deref()
    }

    pub(crate) fn tick_cache(&self) -> &TickCache {
        &self.source.tick_cache
    }

    /// For an audit pack: the one index whose entries are read.
    pub fn only_index(&self) -> Option<IndexKey> {
        self.source.payloads.as_ref()?.only_index()
    }

    /// Tells whether an entry counts here. An audit pack reads those of its index, and the inputs of that index's sources.
    pub(crate) fn reads(&self) -> impl Fn(&Header) -> bool + use<> {
        let (only, sources) =
            (self.only_index(), self.source.payloads.as_ref().map(|own| own.sources()).unwrap_or_default());
        move |Header { kind, scope, .. }| {
            use Kind::{
                Actions, Compositions, Decisions, Levels, Resolution, Reviews, RuleBooks, Terminations,
                Withdrawal,
            };
            let is_input = matches!(
                kind,
                RuleBooks
                    | Decisions
                    | Terminations
                    | Compositions
                    | Reviews
                    | Actions
                    | Levels
                    | Resolution
                    | Withdrawal
            );
            // An outside index has no rule book that would make it a source.
            *kind == Kind::History
                || only.is_none_or(|key| scope.touches_index(key))
                || (is_input && sources.iter().any(|key| scope.touches_index(*key)))
        }
    }

    /// Whether an index is read here. Entries that an audit pack cannot split also hold parts of others.
    pub fn sees(&self, index: &str) -> bool {
        self.only_index().is_none_or(|key| key == IndexKey::of(index))
    }

    /// Whether an audit pack leaves out the command that ends at this position.
    pub fn withholds(&self, closing: Position) -> bool {
        self.entry(closing)
            .zip(self.source.payloads.as_ref())
            .is_some_and(|(entry, payloads)| payloads.withholds(&entry.header))
    }

    pub fn position(&self) -> Position {
        self.position
    }

    /// The entries of the log up to here. Those of a log with a header index lack most commands of ticks: see
    /// [`Self::without_gaps_after`].
    pub fn entries(&self) -> &[Arc<Entry>] {
        &self.source.entries[..self.source.length]
    }

    pub fn entry(&self, position: Position) -> Option<&Entry> {
        Entry::slot_in(self.entries(), position).map(|slot| &*self.entries()[slot])
    }

    pub(crate) fn payloads(&self) -> Option<&Arc<dyn Payloads>> {
        self.source.payloads.as_ref()
    }

    pub fn payload(&self, entry: &Entry) -> Result<Arc<[u8]>> {
        let missing = || ReadError::new(entry.header.position, "it is not in this log");
        Ok(self.source.payloads.as_ref().ok_or_else(missing)?.payload(&entry.header)?)
    }

    pub fn instruments(&self) -> &Instruments {
        &self.instruments
    }

    pub fn closes(&self) -> &Closes {
        &self.closes
    }

    pub fn actions(&self) -> &Actions {
        &self.actions
    }

    pub fn attributes(&self) -> &Attributes {
        &self.attributes
    }

    /// Not for ticks, which may lie in a gap: see `tick_records`.
    pub(crate) fn records(&self, kind: Kind) -> &[Record] {
        self.in_force.of(kind)
    }
}
