//! Commands. Each is a function from what is known and a request to events, or to a named refusal.
//! [`Desk`] is the one place that appends, and it asks the same rules of procedure as [`verify`].
//!
//! Each folder uses only those before it: `state`, `import`, `definition`, `publication`, `correction`, `governance`,
//! `rules` and `audit`.

mod audit;
pub mod correction;
mod definition;
mod desk;
mod governance;
mod import;
mod publication;
mod refusal;
mod rules;
mod state;

pub use audit::acknowledge::acknowledge;
pub use audit::pack::{Pack, audit_pack};
pub use audit::verify::{AcknowledgedProblem, Verified, verify, verify_after};
pub use correction::Approval;
pub use definition::changes::terminate;
pub use definition::define::{Defined, Trial, define, try_out, try_out_with};
pub use definition::define_many::define_many;
pub use desk::{Desk, Done, Identity, Plan};
pub use governance::approval::{approve, approve_accepting, reject};
pub use governance::compliance_records::{documents, record};
pub use governance::operators::{register, revoke};
pub use import::calendars::shipped_calendars;
pub use import::figures::{TheirFigures, their_figures};
pub use import::{IMPORT_KINDS, Imported, import, import_stream};
pub use publication::acceptance::Acceptance;
pub use publication::announce::{announce, announce_all};
pub use publication::publish::{Progress, Publish, Release, publish, spans};
pub use refusal::Refusal;
pub use state::clock::now;
pub use state::snapshots::Snapshots;
