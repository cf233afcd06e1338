//! End-to-end tests. Most drive the commands in process, with no store; the rest run the binary.
//! All their data is synthetic.
#![allow(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod audit;
mod calculation;
mod controls;
mod definition;
mod derived;
mod generated;
mod governance;
mod interfaces;
mod layers;
mod market;
mod publication;
mod released;
mod reports;
mod review;
mod rulebooks;
mod simulation;
mod state;
mod support;
mod takeover;
