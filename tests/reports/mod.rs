//! The answers that clients get.

mod client_files;
mod contributions;
mod intraday;
