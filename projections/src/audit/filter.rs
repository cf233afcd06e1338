//! Finds the entries that are about something.

use indexlog_model::event::{Entry, Event, Facts, Kind, Position, PublishedLevels, ReadError};
use indexlog_model::facts::ReviewResult;
use indexlog_model::{Date, Id, Timestamp};

use super::{statements, summary};
use crate::market::Listing;
use crate::{Known, Result};

#[derive(Default)]
pub struct Filter<'k> {
    /// Without any, all.
    pub kinds: Vec<Kind>,
    pub actor: Option<Id>,
    pub from_position: Option<Position>,
    pub from_time: Option<Timestamp>,
    pub instrument: Option<&'k Listing>,
    pub index: Option<&'k Id>,
    pub date: Option<Date>,
}

impl Filter<'_> {
    /// What can be told from the header alone.
    pub fn may_match(&self, Entry { header, .. }: &Entry) -> bool {
        let is_about_others = self.index.is_some()
            || self.instrument.is_some_and(|listing| !header.scope.touches_any(&[listing.number()]));
        (self.kinds.is_empty() || self.kinds.contains(&header.kind))
            && self.actor.as_ref().is_none_or(|actor| *actor == header.actor)
            && self.date.is_none_or(|date| header.scope.touches_dates(date, date))
            && !(header.kind == Kind::Prices && is_about_others)
            && self.from_position <= Some(header.position)
            && self.from_time <= Some(header.time)
    }

    /// Whether it takes the payload to tell.
    pub fn reads_payloads(&self) -> bool {
        self.instrument.is_some() || self.index.is_some() || self.date.is_some()
    }

    /// The statements of an entry that match, each with its date, and then the details behind them.
    pub fn statements(&self, known: &Known, entry: &Entry) -> Result<Vec<(Option<Date>, String)>> {
        let payload = known.payload(entry)?;
        let mut found = self.matching(known, entry, &payload)?;
        let damaged = |cause| ReadError::new(entry.header.position, cause);
        match entry.header.kind {
            _ if found.is_empty() => {}
            Kind::Levels => {
                let PublishedLevels { engine, basis, .. } = Event::decode(&payload).map_err(damaged)?;
                found.push((None, format!("calculated by engine {engine}, as known at position {basis}")));
            }
            Kind::Reviews => {
                let results = Facts::<ReviewResult>::decode(&payload).map_err(damaged)?.facts;
                for result in
                    results.iter().filter(|result| self.is_about(Some(&result.index), Some(result.date)))
                {
                    found.extend(result.details().map(|text| (Some(result.date), text)));
                }
            }
            _ => {}
        }
        Ok(found)
    }

    fn is_about(&self, index: Option<&Id>, date: Option<Date>) -> bool {
        (self.index.is_none() || self.index == index) && (self.date.is_none() || self.date == date)
    }

    fn matching(&self, known: &Known, entry: &Entry, payload: &[u8]) -> Result<Vec<(Option<Date>, String)>> {
        let mut found = Vec::new();
        statements(known, entry, payload, &mut |statement| {
            let matches = self.instrument.is_none_or(|listing| {
                statement.instruments.contains(&Some(listing.id()))
                    || statement.number == Some(listing.number())
            }) && self.is_about(statement.index, statement.date);
            found.extend(matches.then(|| (statement.date, statement.text.to_string())));
        })?;
        Ok(found)
    }

    /// What an entry says to the point, in one line. `None` if it says nothing.
    pub fn summary(&self, known: &Known, entry: &Entry) -> Result<Option<String>> {
        let payload = known.payload(entry)?;
        if !self.reads_payloads() {
            return summary(known, entry, &payload).map(Some);
        }
        Ok(match &self.matching(known, entry, &payload)?[..] {
            [] => None,
            [(_, only)] => Some(only.clone()),
            [(_, first), rest @ ..] => Some(format!("{first}; and {} more", rest.len())),
        })
    }
}
