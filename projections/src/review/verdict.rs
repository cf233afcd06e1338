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

/// What one step of the weighting did.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct StepOutcome {
    /// From 1. There are more only where the steps repeat.
    pub round: usize,
    /// Its place in the rule book, from 1.
    pub step: usize,
    pub ran: bool,
    /// The values that decided its condition.
    pub reason: String,
    /// Each stock's weight before and after it. It is empty for a step that did not run.
    pub weights: Vec<(Id, Decimal, Decimal)>,
}

/// How the weights meet one target.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct TargetOutcome {
    /// What is averaged, as the rule book writes it.
    pub average: String,
    pub at_least: Option<Decimal>,
    pub at_most: Option<Decimal>,
    /// The average before the weights were moved, and after.
    pub before: Decimal,
    pub reached: Decimal,
}

/// The steps and targets of one weighting, in the order in which they applied.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct WeightingOutcome {
    pub steps: Vec<StepOutcome>,
    pub targets: Vec<TargetOutcome>,
}
