mod controls;
mod history;
mod judgement;
mod lists;
mod properties;
mod reconcile;
mod starting_point;

/// The setting of an index that only follows its lists.
const GIVEN: &str = "weighting.method = 'given'";
