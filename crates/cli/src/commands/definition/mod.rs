//! Commands that record and list rule books.

pub(crate) mod catalogue;
pub(crate) mod define;
