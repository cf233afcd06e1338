//! Functions across stocks, such as `rank(market_cap among eligible within sector)`.

use super::Term;

words! {
    Function is "a function across stocks" {
        Sum = "sum",
        Mean = "mean",
        Largest = "largest",
        Smallest = "smallest",
        Count = "count",
        Rank = "rank",
        Running = "running",
        Winsorised = "winsorised",
        Zscore = "zscore",
    }
}

impl Function {
    /// Whether it has one value for a whole group. Such a function also gives that value to a stock that it does not count.
    pub fn is_of_the_group(self) -> bool {
        matches!(self, Self::Sum | Self::Mean | Self::Largest | Self::Smallest | Self::Count)
    }
}

/// The stocks that a function ranges over. The place where it is written decides that.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Population {
    Candidates,
    /// The candidates, where `rank`, `running` and `count` take each issuer once.
    Issuers,
    /// The stocks at hand: the selected ones, the units of a step, or the members in the condition of a review.
    AtHand,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Across {
    pub function: Function,
    /// `count` has none. `running` has what is summed and what it is ordered by, and `winsorised` the value and the fraction.
    pub arguments: Vec<Term>,
    pub among: Option<Term>,
    pub within: Option<Term>,
    pub population: Population,
}
