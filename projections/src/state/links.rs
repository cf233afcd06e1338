//! Corrections after which an index continues from its last published level.

use std::collections::BTreeMap;

use indexlog_model::event::Position;
use indexlog_model::rulebook::{Outcome, Variant};
use indexlog_model::{Date, Decimal, Id};

use crate::{Known, Result};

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
