//! Corrections: what one would change, its proposal, and its approval.

mod assess;
mod propose;
mod resolve;
mod rule_book;

pub use assess::{Assessment, IndexImpact, assess};
pub use propose::{Correction, Opened, propose};
pub(crate) use resolve::resolve;
