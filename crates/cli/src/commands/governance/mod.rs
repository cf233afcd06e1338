//! Commands that deal with proposals, operators and records.

pub(crate) mod operators;
pub(crate) mod proposals;
pub(crate) mod records;
