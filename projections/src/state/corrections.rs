//! What approved corrections have decided: their outcomes, the days that they withdrew, and their links.

use std::collections::BTreeMap;

use indexlog_model::event::{Approved, Kind, Position, Resolution, Withdrawal};
use indexlog_model::rulebook::{Outcome, Variant};
use indexlog_model::{Date, Decimal, Id};

use super::Sourced;
use crate::{Known, Result};

/// A correction after which an index continues from its last published level.
#[derive(Debug, Clone, PartialEq)]
pub struct Link {
    /// The approval.
    pub entry: Position,
    /// The levels after this date are multiplied by the factors.
    pub date: Date,
    pub factors: BTreeMap<Variant, Decimal>,
}

impl Link {
    /// A link ends when its day is restated or withdrawn. One of its factors ends when a correction takes away its cause.
    pub(crate) fn of_all(known: &Known) -> Result<BTreeMap<Id, Vec<Self>>> {
        let mut all: BTreeMap<Id, Vec<Self>> = BTreeMap::new();
        for resolution in known.resolutions()? {
            let links = all.entry(resolution.index.clone()).or_default();
            for ended in &resolution.ended_links {
                links
                    .iter_mut()
                    .filter(|link| link.entry == ended.entry)
                    .for_each(|link| _ = link.factors.remove(&ended.variant));
            }
            match (resolution.outcome, resolution.first_date, resolution.last_date) {
                (Outcome::Restate | Outcome::Withdraw, Some(first), _) => {
                    links.retain(|link| link.date < first)
                }
                (Outcome::Link, Some(_), Some(date)) => {
                    links.push(Self { entry: resolution.entry, date, factors: resolution.factors.clone() })
                }
                _ => {}
            }
            links.retain(|link| !link.factors.is_empty());
        }
        Ok(all)
    }
}

impl Known {
    /// The outcome of every approved correction for each index, oldest first. The entry is the approval.
    pub fn resolutions(&self) -> Result<&[Sourced<Resolution>]> {
        let read = || {
            let mut all = Vec::new();
            // 0.1.0 kept them inside the approval.
            for record in self.records(Kind::Approved).iter().filter(|record| record.scope.proposal.is_none())
            {
                let own = record.event::<Approved>()?.resolutions.into_iter();
                all.extend(own.map(|fact| Sourced { fact, entry: record.since }));
            }
            for record in self.records(Kind::Resolution) {
                all.push(Sourced { fact: record.event()?, entry: record.since });
            }
            all.sort_by_key(|resolution| resolution.entry);
            Ok(all)
        };
        Ok(self.on_demand.resolutions.get(read)?)
    }

    /// Oldest first, each with the approval that put it in force.
    pub(crate) fn withdrawals(&self) -> Result<&[(Position, Sourced<Withdrawal>)]> {
        let read = || {
            self.records(Kind::Withdrawal)
                .iter()
                .map(|record| Ok((record.since, record.sourced()?)))
                .collect()
        };
        Ok(self.on_demand.withdrawals.get(read)?)
    }

    /// The links that no later correction has ended, oldest first.
    pub fn links(&self, index: &str) -> Result<&[Link]> {
        Ok(self.on_demand.links.get(|| Link::of_all(self))?.get(index).map_or(&[], Vec::as_slice))
    }
}
