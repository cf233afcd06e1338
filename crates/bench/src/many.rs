//! A provider's whole range: tens of thousands of indices in one log.

use crate::rule_books::name;
use crate::{Bench, Result, report};

impl Bench<'_> {
    /// The indices start shortly before the selection day of December's review, so that the time goes into the days.
    pub(crate) fn many(&mut self) -> Result<()> {
        self.last = "2024-12-04".parse()?;
        self.first = self.last - 84;
        self.load()?;
        let read = format!("composition {} --date {}", name(1), self.last);
        self.product.cost(&read)?;
        report("One index read", self.product.median_cost(&read)?)?;
        report("An ordinary day", self.next_day()?)?;
        report("The day on which all select", self.next_day()?)?;
        let (from, eve) = (self.last + 1, self.last + 13);
        self.import("day", from, eve)?;
        self.product.cost("publish --all")?;
        self.last = eve;
        report("The day on which all rebalance", self.next_day()?)
    }
}
