//! What the log stores: entries, their headers, and the payload of each kind of event.
//!
//! These types are the stored format. A change to one needs a new [`Kind::version`], and the old
//! version must still be read.

mod closes;
pub mod columns;
mod entry;
mod entry_bytes;
mod fact_columns;
mod governance;
mod hash;
mod keys;
mod levels;
mod notable;
mod outline;
mod payload;
mod publication;
mod reviews;
mod rules;

pub use closes::{Close, CloseSeries, CloseTable, MAX_VOLUME, encode_closes};
pub use entry::{Draft, Entry, Gap, Header, IndexKey, MAX_PAYLOAD, Payloads, Position, ReadError, Scope};
pub(crate) use fact_columns::Columnar;
pub use governance::{
    Approved, Corrected, Document, EndedLink, ErrorKind, Impact, Proposed, RecordType, Recorded, Rejected,
    Resolution, Revoked, Subject, Withdrawal,
};
pub use hash::{Hash, Hasher};
pub use keys::{PublicKey, SecretKey, Signature};
pub use levels::{LevelSpan, OfficialLevel, PublishedLevels, SpanOutline};
pub use notable::{NotableInput, NotableInputs, NotableType};
pub use outline::{Outline, Part};
use payload::json_event;
pub use payload::{Event, Facts, Imported, Skipped, SkippedRows, SourceFile};
pub(crate) use payload::{from_json, to_json};
pub use publication::{Accepted, Announced, Check, Finding, Published};
pub use reviews::{ReviewLabel, ReviewOutline};
pub use rules::{Acknowledged, Rule};

words! {
    Kind is "a kind of event" {
        Instruments = "instruments",
        Prices = "prices",
        Fx = "fx",
        Actions = "actions",
        Attributes = "attributes",
        Decisions = "decisions",
        Disruptions = "disruptions",
        Calendars = "calendars",
        TaxRates = "tax-rates",
        RuleBooks = "rulebooks",
        Reviews = "reviews",
        Terminations = "terminations",
        Ticks = "ticks",
        /// Lists of members that someone else has chosen.
        Compositions = "compositions",
        /// Levels that someone else published.
        History = "history",
/// Interest rates.
Rates = "rates",
        Skipped = "skipped",
        Operators = "operators",
        Levels = "levels",
        Accepted = "accepted",
        /// Bytes of the documents of a record.
        Document = "document",
        /// What a proposed correction does to one index.
        Impact = "impact",
        /// The outcome that an approver chose for one index.
        Resolution = "resolution",
        /// Published days that are taken back.
        Withdrawal = "withdrawal",
        Notable = "notable",
        Acknowledged = "acknowledged",
        Imported = "imported",
        Announced = "announced",
        Published = "published",
        Corrected = "corrected",
        Proposed = "proposed",
        Approved = "approved",
        Rejected = "rejected",
        Revoked = "revoked",
        Recorded = "recorded",
    }
}

#[derive(PartialEq)]
enum EventRole {
    /// Levels are calculated from it.
    Input,
    /// It is the last entry of its command, and says what the command was.
    Closing,
    Other,
}

impl Kind {
    fn role(self) -> EventRole {
        use Kind::*;
        match self {
            Instruments | Prices | Fx | Actions | Attributes | Decisions | Disruptions | Calendars
            | TaxRates | RuleBooks | Reviews | Terminations | Compositions | History | Rates => {
                EventRole::Input
            }
            Imported | Announced | Published | Corrected | Proposed | Approved | Rejected | Revoked
            | Recorded => EventRole::Closing,
            Ticks | Skipped | Operators | Levels | Accepted | Document | Impact | Resolution | Withdrawal
            | Notable | Acknowledged => EventRole::Other,
        }
    }

    /// Whether levels are calculated from events of this kind.
    pub fn is_input(self) -> bool {
        self.role() == EventRole::Input
    }

    pub fn closes_command(self) -> bool {
        self.role() == EventRole::Closing
    }

    /// The newest version of its schema, which is the one that is written.
    ///
    /// Every command ends in an entry of version 2. So 0.1.0 refuses a log that a later engine has written to,
    /// and can neither miscalculate it nor add to it under the older rules.
    pub fn version(self) -> u32 {
        // In version 2, actions, attributes and FX rates may be stored in columns.
        if self.closes_command() || matches!(self, Self::Actions | Self::Attributes | Self::Fx) {
            2
        } else {
            1
        }
    }
}
