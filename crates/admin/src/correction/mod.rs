//! Corrections: what one would change, its proposal, and its approval.

mod assess;
mod fingerprint;
mod links;
mod propose;
mod resolve;
mod reviews;
mod rule_book;
mod withdrawal;

pub use assess::{Assessment, IndexImpact, assess};
pub(crate) use assess::{assessed, assessed_with};
pub(crate) use fingerprint::unmoved;
pub use links::NextLevel;
pub use propose::{Correction, Opened, propose};
pub(crate) use propose::{changes_told_history, kind_of_facts, subject_of};
pub use resolve::Approval;
pub(crate) use resolve::{check_outcome, check_restatement, resolution, resolve};
pub(crate) use reviews::redone_reviews;
pub use reviews::{redo_review, withdraw_review};
pub(crate) use rule_book::{check_rule_books, is_for_the_future};
pub(crate) use withdrawal::check_withdrawal;
pub use withdrawal::withdraw_days;
