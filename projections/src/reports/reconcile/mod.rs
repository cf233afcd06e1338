//! Compares someone else's figures with ours, and looks for the causes of the differences.

mod constituents;
mod level_causes;
mod levels;
mod member_moves;
mod prices;

use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, Figure, FigureType, Id, Num, fixed, num, significant};

pub use constituents::constituents;
pub use levels::levels;
pub use prices::prices;

/// A figure on which the two sides differ. A side that lacks it has `None`.
#[derive(Debug, Clone, PartialEq)]
pub struct Mismatch {
    pub date: Date,
    pub variant: Option<Variant>,
    pub id: Option<Id>,
    pub field: FigureType,
    /// Rounded to the decimals of theirs. For a member or a day, the side that has it has 1.
    pub ours: Option<Decimal>,
    pub theirs: Option<Decimal>,
}

/// Differences that start on one day, and seem to have one cause.
#[derive(Debug, Clone, PartialEq)]
pub struct Parting {
    pub date: Date,
    /// What differs, and for how long.
    pub what: String,
    /// The likely causes, and the events of that day which bear on them. Each is a sentence or two.
    pub causes: Vec<String>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Reconciliation {
    /// The figures that either side has.
    pub compared: usize,
    /// By date.
    pub mismatches: Vec<Mismatch>,
    /// The first few, by date.
    pub partings: Vec<Parting>,
    pub further_partings: usize,
}

/// How many partings are explained.
const EXPLAINED: usize = 5;

impl Mismatch {
    /// How far theirs is above ours, in basis points of ours.
    pub fn bp(&self) -> Option<Decimal> {
        Some(fixed((num(self.gap()?) * 10_000).get().ok()?, 4).normalize())
    }

    /// The same as a fraction.
    fn gap(&self) -> Option<Decimal> {
        (num(self.theirs?) / self.ours? - 1).get().ok()
    }

    /// `ours 109.95, theirs 110.30`.
    fn both(&self) -> String {
        let [ours, theirs] =
            [self.ours, self.theirs].map(|side| side.map_or("none".into(), |own| own.to_string()));
        format!("ours {ours}, theirs {theirs}")
    }
}

impl Reconciliation {
    /// Sets one of their figures beside ours. Returns whether they agree.
    fn compare(&mut self, theirs: &Figure, ours: Option<Decimal>, tolerance_bp: Decimal) -> bool {
        let Figure { date, variant, r#type: field, value, .. } = *theirs;
        let rounded = |ours: Decimal| match value {
            // A close of 26.245 is a trade at half a cent, and says no more for 26.25 than for 26.24.
            Some(value)
                if field == FigureType::Close
                    && ours.scale() == value.scale() + 1
                    && ours.mantissa() % 10 == 5 =>
            {
                ours
            }
            Some(value) => fixed(ours, value.scale()),
            None => ours,
        };
        let ours = ours.map(rounded);
        let both = Mismatch { date, variant, id: theirs.id.clone(), field, ours, theirs: value };
        let is_tolerated = |gap: Decimal| gap.abs().saturating_mul(10_000.into()) <= tolerance_bp;
        let agree = ours == value || both.gap().is_some_and(is_tolerated);
        self.compared += 1;
        self.mismatches.extend((!agree).then_some(both));
        agree
    }

    /// Notes a figure that only we have.
    fn lacks(&mut self, like: &Figure, ours: Decimal) {
        self.compare(&Figure { value: None, ..like.clone() }, Some(ours), Decimal::ZERO);
    }

    fn finish(mut self, mut partings: Vec<Parting>) -> Self {
        self.mismatches
            .sort_by(|a, b| (a.date, a.variant, &a.id, a.field).cmp(&(b.date, b.variant, &b.id, b.field)));
        partings.sort_by_key(|parting| parting.date);
        self.further_partings += partings.split_off(EXPLAINED.min(partings.len())).len();
        Self { partings, ..self }
    }
}

/// The first and the last date of some figures.
fn span(figures: &[Figure]) -> Option<(Date, Date)> {
    let dates = || figures.iter().map(|figure| figure.date);
    dates().min().zip(dates().max())
}

/// The first few of some things, and how many more there are.
fn listing(items: impl IntoIterator<Item = String>) -> String {
    const SHOWN: usize = 6;
    let mut items: Vec<String> = items.into_iter().collect();
    let more = items.split_off(SHOWN.min(items.len())).len();
    items.join(", ") + &if more > 0 { format!(" and {more} more") } else { String::new() }
}

/// A number to four digits, for a sentence. One that is out of range shows as 0.
fn about(number: Num) -> Decimal {
    significant(number.get().unwrap_or_default(), 4).normalize()
}

/// Whether a number is within a fraction of another.
fn is_near(number: Num, other: impl Into<Num>, fraction: Decimal) -> bool {
    (number / other - 1).get().is_ok_and(|gap| gap.abs() <= fraction)
}
