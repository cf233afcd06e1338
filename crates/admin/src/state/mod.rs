//! What every command builds on: events in their stored form, the clock, snapshots, and the guard on what is published.

pub(crate) mod clock;
pub(crate) mod drafts;
pub(crate) mod guard;
pub(crate) mod snapshots;
