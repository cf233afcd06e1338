//! The log, its stores and its snapshots.

mod crashes;
mod operations;
mod snapshots;
mod stored_codes;
