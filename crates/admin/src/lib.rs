//! Commands. Each is a function from what is known and a request to events, or to a named refusal.
//! [`Desk`] is the one place that appends.

mod calendars;
mod define;
mod desk;
mod drafts;
mod import;
mod refusal;
mod verify;

pub use calendars::shipped_calendars;
pub use define::{Defined, Trial, define, try_out};
pub use desk::{Desk, Done, Plan};
pub use import::{IMPORT_KINDS, Imported, import};
pub use refusal::Refusal;
pub use verify::{Verified, verify};
