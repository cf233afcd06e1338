//! Commands that define an index, change its rule book, or end it.

mod attributes;
pub(crate) mod changes;
mod checker;
pub(crate) mod define;
pub(crate) mod define_many;
mod underlying;
