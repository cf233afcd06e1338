//! The command line, the API and the manual.

mod api;
mod command_line;
mod docs;
mod server;
