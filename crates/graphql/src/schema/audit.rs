//! Explanations, the history of a level, and differences between two points of knowledge.

use std::sync::Arc;

use async_graphql::Object;
use indexlog_projections::audit;

use super::entries::Entry;
use super::governance::Proposal;
use super::holdings::Constituent;
use super::instruments::Action;
use super::levels::Change;
use super::page::{Page, Window};
use super::scalars::{Date, Decimal, Variant, precise};
use crate::fault::Result;
use crate::limits::list;
use crate::view::View;

object! {
    /// One exchange rate as it was recorded.
    Fixing {
        description: String = "Such as `1 EUR = 1.1 USD on 2024-01-02`.",
        entry: Option<Entry> = "Where it is recorded.",
    }
}

object! {
    /// One term of a level's sum, with its sources.
    Term {
        constituent: Constituent = "The member, with its shares, price and FX.",
        value: Decimal = "Shares × price × fx.",
        shares_entry: Option<Entry> = "The review, action or decision that last changed its own shares.",
        price_entries: Vec<Entry> = "Its close, and any actions since.",
        fixings: Vec<Fixing> = "The one or two behind its FX.",
        note: Option<String> = "Where its price is not that day's close, why.",
    }
}

object! {
    /// The tax that a variant deducts from a dividend.
    Withholding {
        action: Action = "The dividend.",
        rate: Decimal = "The rate, as a fraction.",
        entry: Option<Entry> = "The action, imported rate or rule book that gives the rate.",
    }
}

object! {
    /// One number in the formula of a derived level.
    FormulaInput {
        name: String = "What it is, with its symbol in the formula.",
        value: Decimal = "The number.",
        date: Date = "The day that it is of.",
        entries: Vec<Entry> = "Where it is recorded. A number that is calculated has none.",
    }
}

pub(crate) struct Explanation(pub(crate) View, pub(crate) Arc<audit::Explanation>);

/// The derivation of one calculated level. It is enough to redo the sum by hand.
#[Object]
impl Explanation {
    /// Its day.
    async fn date(&self) -> Date {
        self.1.level.date.into()
    }

    /// Its variant.
    async fn variant(&self) -> Variant {
        self.1.level.variant.into()
    }

    /// The calculated level, rounded.
    async fn level(&self) -> Decimal {
        self.1.level.rounded().into()
    }

    /// The same, before rounding.
    async fn unrounded(&self) -> Decimal {
        precise(self.1.level.value)
    }

    /// The official level, if there is one.
    async fn published(&self) -> Option<Decimal> {
        self.1.published.as_ref().map(|published| published.level.into())
    }

    /// The position as known at which the official level follows from the inputs.
    async fn published_at(&self) -> Option<u64> {
        self.1.published_at.map(|position| position.0)
    }

    /// The dividends since the previous level that this variant takes net of tax.
    async fn tax_rates(&self) -> Vec<Withholding> {
        let each = self.1.tax_rates.iter().map(|(action, rate)| Withholding {
            action: Action::of(&self.0, action, None),
            rate: rate.fact.into(),
            entry: self.0.entry(rate.entry),
        });
        each.collect()
    }

    /// For a derived index: each number of its formula. Such an index has no terms, and its market value and divisor are 0.
    #[graphql(complexity = "list(20, child_complexity)")]
    async fn inputs(&self) -> Vec<FormulaInput> {
        let each = self.1.inputs.iter().map(|own| FormulaInput {
            name: own.name.clone(),
            value: own.value.into(),
            date: own.date.into(),
            entries: own.entries.iter().filter_map(|entry| self.0.entry(*entry)).collect(),
        });
        each.collect()
    }

    /// The sum of the terms.
    async fn market_value(&self) -> Decimal {
        precise(self.1.value)
    }

    /// What that is divided by. For AR it is that of NTR.
    async fn divisor(&self) -> Decimal {
        precise(self.1.divisor)
    }

    /// The last step, with its numbers.
    async fn formula(&self) -> String {
        self.1.formula()
    }

    /// The day of the level before it.
    async fn previous_date(&self) -> Option<Date> {
        self.1.previous.map(|previous| previous.date.into())
    }

    /// Where the version of the rule book that was in force is recorded.
    async fn rule_book_entry(&self) -> Option<Entry> {
        self.0.entry(self.1.rule_book)
    }

    /// One for each member.
    #[graphql(complexity = "list(100, child_complexity)")]
    async fn terms(&self) -> Vec<Term> {
        let Self(view, explained) = self;
        let term = |holding: &audit::ExplainedHolding| Term {
            constituent: Constituent::new(view, &holding.constituent, explained.level.date),
            value: precise(holding.value),
            shares_entry: view.entry(holding.shares_entry),
            price_entries: holding
                .close
                .iter()
                .map(|close| close.entry)
                .chain(holding.adjusted_by.iter().map(|action| action.entry))
                .filter_map(|entry| view.entry(entry))
                .collect(),
            fixings: holding
                .fixings
                .iter()
                .map(|fixing| Fixing {
                    description: fixing.fact.to_string(),
                    entry: view.entry(fixing.entry),
                })
                .collect(),
            note: holding.remark(),
        };
        explained.holdings.iter().map(term).collect()
    }

    /// Everything that happened since the previous level, in order.
    #[graphql(complexity = "list(10, child_complexity)")]
    async fn changes(&self) -> Vec<Change> {
        self.1.changes.iter().map(|change| Change::new(&self.0, change)).collect()
    }

    /// What the calculation set aside or remarked on since then.
    async fn flags(&self) -> Vec<String> {
        self.1.flags.iter().map(ToString::to_string).collect()
    }
}

object! {
    /// One thing that happened to a published level.
    LevelEvent {
        event: &'static str = "`published`, `restated`, `withdrawn`, or `left` where a correction let it stand.",
        variant: Variant = "Its variant.",
        value: Option<Decimal> = "The level from then on.",
        divisor: Option<Decimal> = "Its divisor.",
        superseded: bool = "Whether a later restatement has taken its place.",
        engine: String = "The version of the engine that calculated it.",
        basis: u64 = "The position that it was calculated from.",
        entry: Option<Entry> = "The entry from which it held.",
        proposal: Option<Proposal> = "The sign-off or correction behind it.",
    }
}

impl LevelEvent {
    pub(crate) fn new(view: &View, step: &audit::Step<'_>) -> Self {
        Self {
            event: step.event,
            variant: step.variant.into(),
            value: step.level.map(|level| level.level.into()),
            divisor: step.level.and_then(|level| level.divisor).map(Decimal),
            superseded: step.superseded,
            engine: step.engine.clone(),
            basis: step.basis.0,
            entry: view.entry(step.entry),
            proposal: step.proposal.map(|proposal| view.proposal(proposal)),
        }
    }
}

object! {
    /// One value that differs between two points of knowledge.
    Shift {
        what: &'static str = "`level` (calculated), `published`, `weight`, `joined` or `left`.",
        date: Date = "The day that it is about.",
        subject: String = "The variant, or the instrument's id.",
        before: Option<Decimal> = "At the earlier point.",
        after: Option<Decimal> = "At the later point.",
        causes: Vec<Entry> = "The last entries of the commands that changed it.",
    }
}

pub(crate) struct Diff(pub(crate) View, pub(crate) Arc<audit::Diff>);

/// What has changed about an index between two points of knowledge.
#[Object]
impl Diff {
    /// The newest close of the earlier point. Later days are new, and not changed.
    async fn through(&self) -> Option<Date> {
        self.1.through.map(Date)
    }

    /// Why either point has no levels, or not all.
    async fn gaps(&self) -> &[String] {
        &self.1.gaps
    }

    /// Calculated levels, then published ones, then weights.
    #[graphql(complexity = "list(first, child_complexity)")]
    async fn shifts(
        &self,
        #[graphql(default = 100)] first: usize,
        after: Option<String>,
    ) -> Result<Page<Shift>> {
        Window::new(first, after)?.of(
            &self.1.shifts,
            |_, shift| format!("{} {} {}", shift.what(), shift.date, shift.subject),
            |shift| Shift {
                what: shift.what(),
                date: shift.date.into(),
                subject: shift.subject.clone(),
                before: shift.before.map(Decimal),
                after: shift.after.map(Decimal),
                causes: shift.causes.iter().filter_map(|entry| self.0.entry(*entry)).collect(),
            },
        )
    }
}
