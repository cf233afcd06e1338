//! Proposals, operators, notices and status.

mod identity;
mod notices;
mod proposals;
mod reminders;
