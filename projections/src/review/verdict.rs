//! Why each candidate of a review is in or out.

use indexlog_model::{Decimal, Id};

/// What a review made of one candidate.
#[derive(Debug, Clone, PartialEq)]
pub struct Verdict {
    pub id: Id,
    /// Whether it was held at the selection day's close.
    pub member: bool,
    pub selected: bool,
    /// Within its group, among the stocks that passed.
    pub rank: Option<usize>,
    pub weight: Option<Decimal>,
    pub reason: String,
}

/// One step of the funnel, and how many stocks were left after it.
#[derive(Debug, Clone, PartialEq)]
pub struct FunnelStep {
    pub name: String,
    pub left: usize,
}
