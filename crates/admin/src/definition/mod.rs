//! Commands that define an index, change its rule book, or end it.

pub(crate) mod changes;
pub(crate) mod define;
mod underlying;
