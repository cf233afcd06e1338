//! Commands that decide proposals, register operators and keep records.

pub(crate) mod approval;
pub(crate) mod compliance_records;
pub(crate) mod operators;
