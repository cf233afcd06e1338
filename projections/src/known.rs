//! The log as it stood at one position.

use std::collections::BTreeMap;
use std::str::FromStr;
use std::sync::Arc;

use indexlog_model::event::{Draft, Entry, Kind, Payloads, Position, Scope};
use indexlog_model::facts::{Disruption, Fact, TaxRate};
use indexlog_model::{Date, Invalid, Timestamp};

use crate::index::Indices;
use crate::market::{Actions, Attributes, Calendars, Closes, Fx, Instruments};
use crate::records::{self, FactMap, Lazy, Record};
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
    records: BTreeMap<Kind, Vec<Record>>,
    instruments: Arc<Instruments>,
    closes: Closes,
    actions: Actions,
    attributes: Attributes,
    fx: Lazy<Fx>,
    calendars: Lazy<Calendars>,
    disruptions: Lazy<FactMap<Disruption>>,
    tax_rates: Lazy<FactMap<TaxRate>>,
    indices: Lazy<Indices>,
}

impl Known {
    /// `entries` run from the start of a log to the end of a command: see [`KnownAt::cut`].
    pub fn new(entries: &[Arc<Entry>], payloads: Arc<dyn Payloads>) -> Result<Self> {
        let records = entries.iter().map(|entry| Record::stored(entry, &payloads));
        Self::build(Position(entries.len() as u64), entries.into(), records)
    }

    /// What would be known if these events were appended.
    pub fn with(&self, drafts: &[Draft]) -> Result<Self> {
        let drafted = (self.position.0 + 1..)
            .zip(drafts)
            .map(|(position, draft)| Record::draft(Position(position), draft));
        let records = self.records.values().flatten().cloned().chain(drafted);
        Self::build(Position(self.position.0 + drafts.len() as u64), self.entries.clone(), records)
    }

    /// What an empty log knows.
    pub fn nothing() -> Result<Self> {
        Self::build(Position(0), Arc::default(), std::iter::empty())
    }

    fn build(
        position: Position,
        entries: Arc<[Arc<Entry>]>,
        in_force: impl Iterator<Item = Record>,
    ) -> Result<Self> {
        let mut records: BTreeMap<Kind, Vec<Record>> = BTreeMap::new();
        in_force.for_each(|record| records.entry(record.kind).or_default().push(record));
        let of = |kind| records.get(&kind).map_or(&[][..], Vec::as_slice);
        let instruments = Arc::new(Instruments::new(of(Kind::Instruments))?);
        Ok(Self {
            position,
            entries,
            closes: Closes::new(of(Kind::Prices), instruments.numbers_used()),
            actions: Actions::new(of(Kind::Actions), instruments.clone()),
            attributes: Attributes::new(of(Kind::Attributes), instruments.clone()),
            instruments,
            records,
            fx: Lazy::default(),
            calendars: Lazy::default(),
            disruptions: Lazy::default(),
            tax_rates: Lazy::default(),
            indices: Lazy::default(),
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
        self.fx.get(|| Ok(Fx::new(self.all_facts()?)))
    }

    pub fn calendars(&self) -> Result<&Calendars> {
        self.calendars.get(|| Ok(Calendars::new(self.all_facts()?)))
    }

    pub(crate) fn disruptions(&self) -> Result<&FactMap<Disruption>> {
        self.disruptions.get(|| self.all_facts())
    }

    pub(crate) fn tax_rates(&self) -> Result<&FactMap<TaxRate>> {
        self.tax_rates.get(|| self.all_facts())
    }

    pub fn indices(&self) -> Result<&Indices> {
        self.indices.get(|| Ok(Indices::new(self.position, self.all_facts()?, self.all_facts()?)))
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
        self.records.get(&kind).map_or(&[], Vec::as_slice)
    }
}
