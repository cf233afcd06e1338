//! What the log stores: entries, their headers, and the payload of each kind of event.
//!
//! These types are the stored format. A change to one needs a new [`Kind::version`], and the old
//! version must still be read.

mod closes;
mod entry;
mod hash;
mod payload;
mod varint;

pub use closes::{Close, CloseSeries, CloseTable, MAX_VOLUME, encode_closes};
pub use entry::{Draft, Entry, Header, MAX_PAYLOAD, Payloads, Position, ReadError, Scope};
pub use hash::{Hash, Hasher};
pub use payload::{Event, Facts, Imported, SourceFile};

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
        /// Commits the facts before it, and says which files they came from.
        Imported = "imported",
    }
}

impl Kind {
    /// The newest version of its payload, which is the one that is written.
    pub fn version(self) -> u32 {
        1
    }
}
