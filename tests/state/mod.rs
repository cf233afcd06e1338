//! The log, its stores and its snapshots.

mod crashes;
mod header_index;
mod operations;
mod snapshots;
mod stored_codes;
