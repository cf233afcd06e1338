//! Commands that explain and verify the past.

pub(crate) mod explain;
pub(crate) mod history;
pub(crate) mod pack;
pub(crate) mod report;
mod resume;
pub(crate) mod verify;
