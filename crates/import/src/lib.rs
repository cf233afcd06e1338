//! Users' files become facts, or every fault with its line. Nothing here knows what the log holds.

mod facts;
mod faults;
mod input;
mod prices;
mod row;
mod table;

pub use facts::FromRow;
pub use faults::{Fault, Faults, Place};
pub use input::{Input, Progress};
pub use prices::{PriceRow, read_prices};
pub use table::{Files, read_facts};
