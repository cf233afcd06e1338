//! End-to-end tests. Most drive the commands in process, with no store; the rest run the binary.
//! All their data is synthetic.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod actions;
mod calculation;
mod calendars;
mod command_line;
mod decisions;
mod docs;
mod imports;
mod properties;
mod reviews;
mod rulebook_errors;
mod rulebooks;
mod schedules;
mod support;
