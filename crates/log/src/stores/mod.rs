//! The stores. docs/log-format.md has the layout of each.

pub(crate) mod event_store;
pub(crate) mod json_lines;
mod network;
pub(crate) mod postgres;
pub(crate) mod sqlite;
