//! Why a level was what it was, and who knew what when.

mod contents;
mod diff;
mod explain;
mod filter;
mod history;
mod origin;
mod report;

pub use contents::{Statement, draft_statements, statements, summary};
pub use diff::{Diff, Shift, Topic, diff};
pub use explain::{ExplainedHolding, Explanation, explain};
pub use filter::Filter;
pub use history::{Step, history};
pub use origin::{Origin, origin};
pub use report::{AuditReport, command_summary, statements_of};

#[allow(deprecated)]
pub use crate::deprecated::Holding;
