//! Commands that answer questions about an index.

pub(crate) mod backtest;
pub(crate) mod clients;
pub(crate) mod contributions;
pub(crate) mod holdings;
pub(crate) mod intraday;
pub(crate) mod reconcile;
pub(crate) mod reviews;
