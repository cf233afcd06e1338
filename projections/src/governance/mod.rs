//! Who may act, what waits for a second person, and what clients are told.

mod adjustment_notices;
mod amendments;
mod compliance_records;
mod notable;
mod notices;
mod register;
mod reminders;
mod status;

pub use amendments::{Amendment, amendments};
pub use compliance_records::{ComplianceRecord, compliance_records};
pub use notable::notable_inputs;
pub use notices::{Notice, notices};
pub use register::{Register, Tenure};
pub use status::{StatusItem, Urgency, clock_items, status};

#[allow(deprecated)]
pub use crate::deprecated::Item;
pub use crate::state::{Proposal, Proposals, State};
