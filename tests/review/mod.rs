//! Selection and weighting.

mod committee;
mod count_limits;
mod coverage;
mod functions;
mod kinds;
mod market;
mod parents;
mod past;
mod phasing;
mod properties;
mod selection;
mod steps;
mod targets;
mod through_the_product;
mod units;
mod vacancies;
