//! Selection and weighting.

mod committee;
mod count_limits;
mod selection;
