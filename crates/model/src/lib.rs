//! The nouns of indexlog: money, dates, facts, rule books and events. Nothing here does I/O.

#[macro_use]
mod words;

mod date;
mod deprecated;
pub mod event;
pub mod facts;
mod figure;
mod holding;
mod money;
mod names;
mod number;
pub mod rulebook;
mod time;
mod versions;
mod wide;

pub use chrono::Weekday;
pub use date::Date;
pub use figure::{Figure, FigureType};
pub use holding::{ExactSum, Shares};
pub use money::{Currency, Price, Unit};
pub use names::{CalendarName, Country, Id, InstrumentNo, Isin, Text};
pub use number::{Num, OutOfRange, fixed, num, parse_decimal, precise, round, significant};
pub use rust_decimal::Decimal;
pub use time::{Hours, Timestamp, Zone};
pub use versions::{ENGINE, EngineVersion, Versions};
pub use words::{Invalid, counted, did_you_mean, quoted};
