//! Commands that start the demo or the server, or set up a shell.

pub(crate) mod completions;
pub(crate) mod demo;
pub(crate) mod serve;
