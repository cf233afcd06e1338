//! Commands that copy the log.

pub(crate) mod transfer;
