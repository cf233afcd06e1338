//! Commands that load and show market data.

pub(crate) mod import;
pub(crate) mod lookup;
pub(crate) mod stream;
