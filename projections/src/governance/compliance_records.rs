//! Complaints, consultations and the other records that an administrator must keep.

use indexlog_model::event::{Position, Recorded};

use crate::state::Sourced;
use crate::{Known, Result};

#[derive(Debug, Clone, PartialEq)]
pub struct ComplianceRecord {
    pub record: Sourced<Recorded>,
    /// The later record that answers and closes it.
    pub closed_by: Option<Position>,
}

/// Oldest first.
pub fn compliance_records(known: &Known) -> Result<Vec<ComplianceRecord>> {
    let all = known.events::<Recorded>()?;
    let closed_by = |entry| all.iter().find(|later| later.closes == Some(entry)).map(|later| later.entry);
    Ok(all
        .iter()
        .map(|record| ComplianceRecord { record: record.clone(), closed_by: closed_by(record.entry) })
        .collect())
}
