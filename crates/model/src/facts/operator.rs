//! The people who may write to a log.

use std::collections::BTreeSet;
use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fact, require};
use crate::event::{Kind, PublicKey};
use crate::{Date, Id, Invalid};

words! {
    Role is "a role" {
        /// Imports and corrects market data.
        Submitter = "submitter",
        /// Also defines, announces and publishes indices.
        Administrator = "administrator",
        /// Records and corrects decisions.
        Committee = "committee",
        /// Approves corrections, and signs off publications.
        Approver = "approver",
        /// Approves new versions of rule books, and terminations.
        Oversight = "oversight",
        /// Registers and revokes operators.
        Security = "security",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Operator {
    pub name: Id,
    pub key: PublicKey,
    pub roles: BTreeSet<Role>,
}

impl Operator {
    pub fn role_names(&self) -> String {
        self.roles.iter().map(|role| role.as_str()).collect::<Vec<_>>().join(" ")
    }
}

impl Fact for Operator {
    const KIND: Kind = Kind::Operators;

    type Key = Id;

    fn key(&self) -> Id {
        self.name.clone()
    }

    fn date(&self) -> Option<Date> {
        None
    }

    fn check(&self) -> Result<(), Invalid> {
        require(!self.roles.is_empty(), || "roles is empty".into())
    }
}

impl fmt::Display for Operator {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} signs with {} as: {}", self.name, self.key, self.role_names())
    }
}
