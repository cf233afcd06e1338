//! End-to-end tests. Most drive the commands in process, with no store; the rest run the binary.
//! All their data is synthetic.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod actions;
mod api;
mod audit;
mod calculation;
mod calculation_version;
mod calendars;
mod client_files;
mod command_line;
mod committee;
mod contributions;
mod controls;
mod corrections;
mod count_limits;
mod crashes;
mod decisions;
mod docs;
mod ex_dates;
mod findings;
mod generated;
mod governance;
mod identity;
mod import_warnings;
mod imports;
mod intraday;
mod notices;
mod one_index;
mod operations;
mod properties;
mod publication;
mod released;
mod reminders;
mod reviews;
mod rulebook_errors;
mod rulebooks;
mod schedules;
mod server;
mod simulation;
mod snapshots;
mod stored_codes;
mod support;
mod vendor_files;
