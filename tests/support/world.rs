//! The commands and projections, without a store.

use indexlog_admin::{Imported, Plan, Refusal, define, import};
use indexlog_import::{Files, Input};
use indexlog_model::event::Draft;
use indexlog_model::{Date, fixed};
use indexlog_projections::{
    At, Composition, History, Index, Known, LevelQuery, Review, composition, levels, review, schedule,
};

pub(crate) fn date(text: &str) -> Date {
    text.parse().unwrap()
}

/// The rule book of an index `x`. `settings` are `section.key = value`, and take the place of the defaults.
pub(crate) fn basket(members: &[&str], settings: &str) -> String {
    let members = if settings.contains("'given'") { &[] } else { members };
    let members = format!("basket.members = {members:?}");
    let defaults = [
        "id = 'x'",
        "name = 'X'",
        "currency = 'USD'",
        "calendar = 'weekdays'",
        "base_date = 2024-01-02",
        "base_level = 1000",
        "variants = ['PR']",
        "weighting.method = 'equal'",
        "withholding.US = 0.3",
        &members,
    ];
    let given = || settings.split([';', '\n']).map(str::trim);
    let key = |line: &str| line.split(" =").next().unwrap_or_default().to_string();
    let unchanged =
        defaults.into_iter().filter(|line| given().all(|own| key(own) != key(line)) && !line.ends_with("[]"));
    unchanged.chain(given()).map(|line| format!("{line}\n")).collect()
}

pub(crate) struct World {
    pub(crate) known: Known,
    /// Of the last command, as are the events.
    pub(crate) warnings: Vec<String>,
    pub(crate) drafts: Vec<Draft>,
}

impl World {
    pub(crate) fn new() -> Self {
        Self { known: Known::nothing().unwrap(), warnings: Vec::new(), drafts: Vec::new() }
    }

    fn apply<T>(&mut self, plan: Result<Plan<T>, Refusal>) -> Result<T, String> {
        let plan = plan.map_err(|refusal| refusal.to_string())?;
        (self.known, self.warnings) = (self.known.with(&plan.drafts).unwrap(), plan.warnings);
        self.drafts = plan.drafts;
        Ok(plan.outcome)
    }

    pub(crate) fn try_import(&mut self, kind: &str, text: impl AsRef<[u8]>) -> Result<Imported, String> {
        self.apply(import(
            &self.known,
            kind.parse().unwrap(),
            Files::new(&[Input::text("f.csv", text)]),
            Date::LAST - 1,
        ))
    }

    #[track_caller]
    pub(crate) fn import(&mut self, kind: &str, text: &str) -> &mut Self {
        self.try_import(kind, text).unwrap();
        self
    }

    pub(crate) fn try_define(&mut self, text: &str, base_date: Option<&str>) -> Result<(), String> {
        self.apply(define(&self.known, &Input::text("x.toml", text), base_date.map(date), None, Date::FIRST))
            .map(drop)
    }

    #[track_caller]
    pub(crate) fn define(&mut self, text: &str) -> &mut Self {
        self.try_define(text, None).unwrap();
        self
    }

    /// The only index.
    pub(crate) fn index(&self) -> &Index {
        let indices = self.known.indices().unwrap();
        indices.get(indices.ids().next().unwrap()).unwrap()
    }

    pub(crate) fn history(&self) -> Result<History, String> {
        levels(&self.known, self.index(), LevelQuery::default()).map_err(|error| error.to_string())
    }

    #[track_caller]
    pub(crate) fn error(&self) -> String {
        self.history().unwrap_err()
    }

    /// The rounded levels of a date, in the order of the variants.
    #[track_caller]
    pub(crate) fn levels_on(&self, day: &str) -> String {
        let levels = self.history().unwrap().levels.into_iter().filter(|level| level.date == date(day));
        levels.map(|level| level.rounded().to_string()).collect::<Vec<_>>().join(" ")
    }

    pub(crate) fn composition(&self, day: &str, at: At) -> Result<Composition, String> {
        composition(&self.known, self.index(), date(day), at, None).map_err(|error| error.to_string())
    }

    /// Such as `A 50.00, B 50.00`, in percent.
    #[track_caller]
    pub(crate) fn weights(&self, day: &str, at: At) -> String {
        let members = self.composition(day, at).unwrap().constituents.into_iter();
        members
            .map(|member| {
                format!("{} {}", member.id, fixed(member.weight * indexlog_model::Decimal::ONE_HUNDRED, 2))
            })
            .collect::<Vec<_>>()
            .join(", ")
    }

    pub(crate) fn review(&self, day: &str) -> Result<Review, String> {
        review(&self.known, self.index(), date(day)).map_err(|error| error.to_string())
    }

    /// Each review as `selection weighting rebalance`.
    pub(crate) fn schedule(&self, from: &str, to: &str) -> Result<Vec<String>, String> {
        let reviews = schedule(&self.known, self.index(), date(from), Some(date(to)))
            .map_err(|error| error.to_string())?;
        Ok(reviews
            .iter()
            .map(|dates| format!("{} {} {}", dates.selection, dates.weighting, dates.rebalance))
            .collect())
    }
}
