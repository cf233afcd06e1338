//! Commands. Each is a function from what is known and a request to events, or to a named refusal.
//! [`Desk`] is the one place that appends, and it asks the same rules of procedure as [`verify`].

mod acceptance;
mod acknowledge;
mod announce;
mod approval;
mod calendars;
mod changes;
mod clock;
mod compliance_records;
pub mod correction;
mod define;
mod desk;
mod drafts;
mod guard;
mod import;
mod operators;
mod pack;
mod publish;
mod refusal;
mod rules;
mod snapshots;
mod verify;

pub use acceptance::Acceptance;
pub use acknowledge::acknowledge;
pub use announce::{announce, announce_all};
pub use approval::{Approval, approve, approve_accepting, reject};
pub use calendars::shipped_calendars;
pub use changes::terminate;
pub use clock::now;
pub use compliance_records::{documents, record};
pub use define::{Defined, Trial, define, try_out};
pub use desk::{Desk, Done, Identity, Plan};
pub use import::{IMPORT_KINDS, Imported, import, import_stream};
pub use operators::{register, revoke};
pub use pack::{Pack, audit_pack};
pub use publish::{Progress, Publish, Release, publish, spans};
pub use refusal::Refusal;
pub use snapshots::Snapshots;
pub use verify::{AcknowledgedProblem, Verified, verify};
