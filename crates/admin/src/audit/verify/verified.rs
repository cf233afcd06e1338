//! What `verify` says of a log that passes.

use indexlog_model::event::{Acknowledged, Hash, Position};
use indexlog_model::{Text, counted};
use indexlog_projections::publication::{LeftStanding, ResolvedDifference};

#[derive(Debug, Clone, PartialEq)]
pub struct Verified {
    pub head: Position,
    pub hash: Hash,
    /// Where the hash that was asked for stands.
    pub held_at: Option<Position>,
    pub signatures: usize,
    /// The published levels and recorded stages of reviews that were calculated again.
    pub levels: usize,
    pub reviews: usize,
    /// The levels that someone else published. They are checked like any input, but nothing can calculate them.
    pub inherited: usize,
    /// What did not follow from the inputs that were known at the time, and has been resolved.
    pub differences: Vec<ResolvedDifference>,
    pub acknowledged: Vec<AcknowledgedProblem>,
    /// What approved corrections have shown to be wrong, and is official all the same.
    pub left_standing: LeftStanding,
}

/// A breach or a difference, with the proposal by which two people let it stand.
#[derive(Debug, Clone, PartialEq)]
pub struct AcknowledgedProblem {
    pub problem: Acknowledged,
    pub proposal: Position,
    pub reason: Text,
}

impl Verified {
    /// How many published levels did not follow from their inputs.
    pub fn levels_differing(&self) -> usize {
        self.differences.iter().map(|found| found.difference.levels.len()).sum()
    }

    pub fn reviews_differing(&self) -> usize {
        self.differences.iter().filter(|found| found.difference.review.is_some()).count()
    }

    /// A sentence for each thing that keeps the log from being spotless. They stay for ever.
    pub fn reservations(&self) -> Vec<String> {
        let both = |levels, reviews| {
            format!("{} and {}", counted(levels, "published level"), counted(reviews, "review result"))
        };
        let mut lines = Vec::new();
        if !self.differences.is_empty() {
            let standing: usize = self.differences.iter().map(|found| found.standing).sum();
            lines.push(format!(
                "{} did not agree with the inputs known at the time. Left standing: {standing}. Any others were restated or withdrawn.",
                both(self.levels_differing(), self.reviews_differing())
            ));
        }
        for found in self.differences.iter().map(|found| &found.difference) {
            let cause = if found.is_engine_error {
                format!(" It was an error of version {}.", found.engine)
            } else {
                String::new()
            };
            lines.push(format!(
                "Entry {} ({}) did not agree: {}.{cause}",
                found.entry, found.index, found.what
            ));
        }
        if self.left_standing != LeftStanding::default() {
            let LeftStanding { levels, reviews } = self.left_standing;
            lines.push(format!(
                "Corrections have left standing {} that the corrected inputs do not give.",
                both(levels, reviews)
            ));
        }
        lines.extend(self.acknowledged.iter().map(|own| {
            format!("Acknowledged in proposal {}: {}. Reason: {}", own.proposal, own.problem, own.reason)
        }));
        lines
    }
}
