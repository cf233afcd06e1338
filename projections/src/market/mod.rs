//! Market data as known at a position. None of it belongs to any one index.

mod actions;
mod attributes;
mod calendars;
mod closes;
mod ex_price;
mod fx;
mod instruments;
mod lookup;
mod moves;
mod partition_cache;
mod pricer;
mod ticks;

pub use actions::Actions;
pub use attributes::Attributes;
pub use calendars::{Calendar, Calendars, Session, TradingDays};
pub use closes::Closes;
pub(crate) use closes::Prices;
pub(crate) use ex_price::{ActionEffect, Adjustment};
pub use fx::Fx;
pub use instruments::{Instruments, Listing};
pub use moves::unexplained_step;
pub(crate) use moves::{CHANGE_OF_UNIT, unexplained_move};
pub use partition_cache::Period;
pub(crate) use pricer::JudgedCloses;
pub use pricer::{Mark, Pricer, Quote};
pub(crate) use ticks::TickCache;
