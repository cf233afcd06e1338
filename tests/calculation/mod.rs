//! Holdings and levels, day by day.

mod actions;
mod decisions;
mod ex_dates;
mod levels;
mod one_index;
mod properties;
mod version;
