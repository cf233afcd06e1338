//! Corrections after which an index continues from its last published level.

use std::collections::BTreeMap;

use indexlog_model::event::{Approved, Position};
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
    /// A restatement that republishes a link's day ends it.
    pub(crate) fn of_all(known: &Known) -> Result<BTreeMap<Id, Vec<Self>>> {
        let mut all: BTreeMap<Id, Vec<Self>> = BTreeMap::new();
        for approval in known.events::<Approved>()? {
            for resolution in approval.fact.resolutions {
                let links = all.entry(resolution.index).or_default();
                match (resolution.outcome, resolution.first_date, resolution.last_date) {
                    (Outcome::Restate, Some(first), _) => links.retain(|link| link.date < first),
                    (Outcome::Link, Some(_), Some(date)) => {
                        links.push(Self { entry: approval.entry, date, factors: resolution.factors })
                    }
                    _ => {}
                }
            }
        }
        Ok(all)
    }
}
