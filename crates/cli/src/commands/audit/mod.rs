//! Commands that explain and verify the past.

pub(crate) mod explain;
pub(crate) mod history;
pub(crate) mod pack;
pub(crate) mod report;
pub(crate) mod verify;
