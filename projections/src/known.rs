//! The log as it stood at one position.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::sync::Arc;

use indexlog_model::event::{
    Approved, Draft, Entry, Event, Facts, Kind, Payloads, Position, ReadError, Scope,
};
use indexlog_model::facts::{Disruption, Fact, Instrument, TaxRate};
use indexlog_model::{Date, Id, InstrumentNo, Invalid, Timestamp};

use crate::governance::{Proposals, Register};
use crate::index::Indices;
use crate::ledger::Ledger;
use crate::market::{Actions, Attributes, Calendars, Closes, Fx, Instruments};
use crate::publication::{Link, Publication, RecordedReviews, recorded};
use crate::records::{self, FactMap, Lazy, Record, Sourced};
use crate::{Error, Result};

/// A point of knowledge.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum KnownAt {
    #[default]
    Head,
    Position(Position),
    Time(Timestamp),
}

impl KnownAt {
    /// The entries that were known then. A command counts from its last entry, never in part.
    pub fn cut(self, entries: &[Arc<Entry>]) -> Result<&[Arc<Entry>]> {
        let head = Position(entries.len() as u64);
        let length = match (self, entries.first()) {
            (Self::Head, _) => entries.len(),
            (Self::Position(asked), _) if asked > head => return Err(Error::BeyondHead { asked, head }),
            (Self::Position(asked), _) => asked.0 as usize,
            (Self::Time(asked), Some(first)) if asked < first.header.time => {
                return Err(Error::BeforeStart { asked, first: first.header.time });
            }
            (Self::Time(asked), _) => entries.partition_point(|entry| entry.header.time <= asked),
        };
        let whole =
            entries[..length].iter().rposition(|entry| entry.header.commit).map_or(0, |last| last + 1);
        Ok(&entries[..whole])
    }
}

impl FromStr for KnownAt {
    type Err = Invalid;

    /// A position, an instant, or a date, which stands for its end in UTC.
    fn from_str(text: &str) -> Result<Self, Invalid> {
        (text.parse().ok().map(|position| Self::Position(Position(position))))
            .or_else(|| text.parse().ok().map(Self::Time))
            .or_else(|| text.parse::<Date>().ok().map(|date| Self::Time(Timestamp::end_of(date))))
            .ok_or_else(|| Invalid::not(text, "a position, a date, or a time such as 2024-01-31T17:30:00Z"))
    }
}

/// Everything that was known at one position. It never changes, so it can be shared and cached.
pub struct Known {
    position: Position,
    entries: Arc<[Arc<Entry>]>,
    payloads: Option<Arc<dyn Payloads>>,
    ledger: Ledger,
    instruments: Arc<Instruments>,
    closes: Closes,
    actions: Actions,
    attributes: Attributes,
    on_demand: OnDemand,
}

#[derive(Default)]
struct OnDemand {
    fx: Lazy<Fx>,
    calendars: Lazy<Calendars>,
    disruptions: Lazy<FactMap<Disruption>>,
    tax_rates: Lazy<FactMap<TaxRate>>,
    indices: Lazy<Indices>,
    publications: Lazy<BTreeMap<Id, Publication>>,
    reviews: Lazy<BTreeMap<Id, RecordedReviews>>,
    links: Lazy<BTreeMap<Id, Vec<Link>>>,
    proposals: Lazy<Proposals>,
    register: Lazy<Register>,
}

impl Known {
    /// `entries` run from the start of a log to the end of a command: see [`KnownAt::cut`].
    pub fn new(entries: &[Arc<Entry>], payloads: Arc<dyn Payloads>) -> Result<Self> {
        let mut ledger = Ledger::default();
        ledger.add(entries.iter().map(|entry| Record::stored(entry, &payloads)))?;
        Self::build(Position(entries.len() as u64), entries.into(), Some(payloads), ledger)
    }

    /// What would be known if these events were appended.
    pub fn with(&self, drafts: &[Draft]) -> Result<Self> {
        let mut ledger = self.ledger.clone();
        ledger.add(
            (self.position.0 + 1..)
                .zip(drafts)
                .map(|(position, draft)| Record::draft(Position(position), draft)),
        )?;
        Self::build(
            Position(self.position.0 + drafts.len() as u64),
            self.entries.clone(),
            self.payloads.clone(),
            ledger,
        )
    }

    /// What was known earlier.
    pub fn at(&self, at: KnownAt) -> Result<Self> {
        let entries = at.cut(&self.entries)?;
        self.payloads.clone().map_or_else(Self::nothing, |payloads| Self::new(entries, payloads))
    }

    /// What an empty log knows.
    pub fn nothing() -> Result<Self> {
        Self::build(Position(0), Arc::default(), None, Ledger::default())
    }

    fn build(
        position: Position,
        entries: Arc<[Arc<Entry>]>,
        payloads: Option<Arc<dyn Payloads>>,
        ledger: Ledger,
    ) -> Result<Self> {
        let instruments = Arc::new(Instruments::new(ledger.of(Kind::Instruments), &ledger.numbering)?);
        Ok(Self {
            position,
            entries,
            payloads,
            closes: Closes::new(ledger.of(Kind::Prices), instruments.numbers_used()),
            actions: Actions::new(ledger.of(Kind::Actions), instruments.clone()),
            attributes: Attributes::new(ledger.of(Kind::Attributes), instruments.clone()),
            instruments,
            ledger,
            on_demand: OnDemand::default(),
        })
    }

    pub fn position(&self) -> Position {
        self.position
    }

    /// The entries of the log up to here.
    pub fn entries(&self) -> &[Arc<Entry>] {
        &self.entries
    }

    pub fn entry(&self, position: Position) -> Option<&Entry> {
        self.entries.get(usize::try_from(position.0).ok()?.checked_sub(1)?).map(Arc::as_ref)
    }

    pub fn payload(&self, entry: &Entry) -> Result<Arc<[u8]>> {
        let missing = || ReadError::new(entry.header.position, "it is not in this log");
        Ok(self.payloads.as_ref().ok_or_else(missing)?.payload(&entry.header)?)
    }

    /// The entries of the command that holds a position. The last is the one that commits it.
    pub fn command(&self, position: Position) -> &[Arc<Entry>] {
        let Some(place) = (position.0 as usize).checked_sub(1).filter(|place| *place < self.entries.len())
        else {
            return &[];
        };
        let first =
            self.entries[..place].iter().rposition(|entry| entry.header.commit).map_or(0, |last| last + 1);
        let length =
            self.entries[first..].iter().position(|entry| entry.header.commit).map_or(0, |last| last + 1);
        &self.entries[first..first + length]
    }

    /// The events of a command, without the one that commits it.
    pub fn body(&self, position: Position) -> Result<Vec<Draft>> {
        let body = self.command(position).iter().filter(|entry| !entry.header.commit);
        body.map(|entry| {
            Ok(Draft { kind: entry.header.kind, scope: entry.header.scope, payload: self.payload(entry)? })
        })
        .collect()
    }

    /// `entry 12, by maker`, for messages.
    pub fn cite(&self, position: Position) -> String {
        match self.entry(position) {
            Some(entry) => format!("entry {position}, by {}", entry.header.actor),
            None => "not recorded yet".into(),
        }
    }

    pub fn instruments(&self) -> &Instruments {
        &self.instruments
    }

    /// Every id that has had a number, also in a proposal or before a withdrawal. It keeps that number for ever.
    pub fn numbers_given(&self) -> Result<BTreeMap<Id, InstrumentNo>> {
        let mut numbers = BTreeMap::new();
        for record in &self.ledger.numbering {
            numbers.extend(
                record.event::<Facts<Instrument>>()?.facts.into_iter().map(|row| (row.id, row.number)),
            );
        }
        Ok(numbers)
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

    pub fn fx(&self) -> Result<&Fx> {
        self.on_demand.fx.get(|| Ok(Fx::new(self.all_facts()?)))
    }

    pub fn calendars(&self) -> Result<&Calendars> {
        self.on_demand.calendars.get(|| Ok(Calendars::new(self.all_facts()?)))
    }

    pub(crate) fn disruptions(&self) -> Result<&FactMap<Disruption>> {
        self.on_demand.disruptions.get(|| self.all_facts())
    }

    pub(crate) fn tax_rates(&self) -> Result<&FactMap<TaxRate>> {
        self.on_demand.tax_rates.get(|| self.all_facts())
    }

    pub fn indices(&self) -> Result<&Indices> {
        self.on_demand
            .indices
            .get(|| Ok(Indices::new(self.position, self.all_facts()?, self.all_facts()?, self.all_facts()?)))
    }

    /// What has been published of an index.
    pub fn publication(&self, index: &str) -> Result<&Publication> {
        static NONE: Publication = Publication::NONE;
        Ok(self.on_demand.publications.get(|| Publication::of_all(self))?.get(index).unwrap_or(&NONE))
    }

    pub(crate) fn published_indices(&self) -> Result<impl Iterator<Item = &Id>> {
        Ok(self.on_demand.publications.get(|| Publication::of_all(self))?.keys())
    }

    pub fn recorded_reviews(&self, index: &str) -> Result<&RecordedReviews> {
        static NONE: RecordedReviews = BTreeMap::new();
        Ok(self
            .on_demand
            .reviews
            .get(|| Ok(recorded::assemble(self.all_facts()?)))?
            .get(index)
            .unwrap_or(&NONE))
    }

    /// The links that no restatement has ended, oldest first.
    pub fn links(&self, index: &str) -> Result<&[Link]> {
        Ok(self.on_demand.links.get(|| Link::of_all(self))?.get(index).map_or(&[], Vec::as_slice))
    }

    pub fn proposals(&self) -> Result<&Proposals> {
        self.on_demand.proposals.get(|| Proposals::new(self))
    }

    pub fn register(&self) -> Result<&Register> {
        self.on_demand.register.get(|| Register::new(self))
    }

    /// Every event of a kind that is in force, oldest first.
    pub fn events<E: Event>(&self) -> Result<Vec<Sourced<E>>> {
        self.records(E::KIND).iter().map(Record::sourced).collect()
    }

    pub fn all_facts<T: Fact>(&self) -> Result<FactMap<T>> {
        records::facts(self.records(T::KIND))
    }

    /// The facts in force within a scope. Some from outside it come along, and those may be stale.
    pub fn facts<T: Fact>(&self, scope: Scope) -> Result<FactMap<T>> {
        let overlaps = |record: &&Record| {
            let instruments = record.scope.instruments.zip(scope.instruments);
            record.scope.touches_dates(scope.first_date(), scope.last_date())
                && instruments.is_none_or(|(a, b)| a.0 <= b.1 && b.0 <= a.1)
        };
        records::facts(self.records(T::KIND).iter().filter(overlaps))
    }

    pub(crate) fn records(&self, kind: Kind) -> &[Record] {
        self.ledger.of(kind)
    }

    /// For each command that put inputs in force, the first date that they can change.
    /// A recorded review only repeats what the rules gave, so it counts only in a correction.
    pub(crate) fn reach_of_commands(&self) -> BTreeMap<Position, Date> {
        let mut reach = BTreeMap::new();
        for record in self.ledger.all().filter(|record| record.kind != Kind::Reviews) {
            if let Some(date) = record.kind.reach(record.scope) {
                reach
                    .entry(record.since)
                    .and_modify(|first: &mut Date| *first = date.min(*first))
                    .or_insert(date);
            }
        }
        for record in self.records(Kind::Approved) {
            if record.event::<Approved>().is_ok_and(|approved| !approved.resolutions.is_empty()) {
                reach.insert(record.since, Date::FIRST);
            }
        }
        reach
    }
}
