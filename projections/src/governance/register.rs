//! The operators of a log, through time.

use indexlog_model::event::{Facts, Kind, Position, Revoked};
use indexlog_model::facts::Operator;

use crate::state::Sourced;
use crate::{Known, Result};

/// A stretch of the log in which an operator had one key and one set of roles.
#[derive(Debug, Clone, PartialEq)]
pub struct Tenure {
    pub operator: Operator,
    /// It holds for the entries after this one.
    pub from: Position,
    /// The entry that revoked or replaced it.
    pub until: Option<Position>,
    pub revoked: Option<Sourced<Revoked>>,
}

pub struct Register(Vec<Tenure>);

impl Register {
    pub(crate) fn new(known: &Known) -> Result<Self> {
        let mut records: Vec<_> =
            known.records(Kind::Operators).iter().chain(known.records(Kind::Revoked)).collect();
        records.sort_by_key(|record| record.since);
        let mut register = Self(Vec::new());
        for record in records {
            if record.kind == Kind::Revoked {
                let revoked: Sourced<Revoked> = record.sourced()?;
                register.end(&revoked.operator, record.since, Some(&revoked));
                continue;
            }
            for operator in record.event::<Facts<Operator>>()?.facts {
                register.end(&operator.name, record.since, None);
                register.0.push(Tenure { operator, from: record.since, until: None, revoked: None });
            }
        }
        Ok(register)
    }

    fn end(&mut self, name: &str, entry: Position, revoked: Option<&Sourced<Revoked>>) {
        for tenure in
            self.0.iter_mut().filter(|tenure| *tenure.operator.name == *name && tenure.until.is_none())
        {
            (tenure.until, tenure.revoked) = (Some(entry), revoked.cloned());
        }
    }

    /// Oldest first.
    pub fn tenures(&self) -> &[Tenure] {
        &self.0
    }

    /// The entry after which every entry is signed. Until then, actors are taken at their word.
    pub fn founded(&self) -> Option<Position> {
        self.0.first().map(|tenure| tenure.from)
    }

    /// Those who may write the entry after a position.
    pub fn after(&self, position: Position) -> impl Iterator<Item = &Operator> + Clone {
        let holds = move |tenure: &&Tenure| {
            tenure.from <= position && tenure.until.is_none_or(|until| position < until)
        };
        self.0.iter().filter(holds).map(|tenure| &tenure.operator)
    }

    /// How far the names of actors can be trusted, for the reader of any audit output.
    pub fn assurance(&self) -> String {
        match self.founded() {
            None => "No operators are registered, so the names of actors are taken on trust.".into(),
            Some(entry) => format!(
                "Entries after {entry} are signed by registered operators; the names of earlier actors are taken on trust."
            ),
        }
    }
}

impl Known {
    pub fn register(&self) -> Result<&Register> {
        self.on_demand.register.get(|| Register::new(self))
    }
}
