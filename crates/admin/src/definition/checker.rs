//! Checks a rule book against the log that it is to join.

use std::collections::BTreeSet;

use indexlog_import::Input;
use indexlog_model::facts::Definition;
use indexlog_model::rulebook::{RuleBook, RuleBookError, RuleBookFault};
use indexlog_model::{Date, Id, counted, did_you_mean};
use indexlog_projections::market::Listing;
use indexlog_projections::{Error, Index, Known, skipped_reviews, try_schedule};

use crate::Refusal;
use crate::import::{calendars, misfit_of_history};

pub(super) struct Checker<'a> {
    before: &'a Known,
    after: &'a Known,
    rules: &'a RuleBook,
    definition: &'a Definition,
    pub(super) faults: Vec<RuleBookFault>,
    warnings: Vec<String>,
}

impl<'a> Checker<'a> {
    pub(super) fn new(
        before: &'a Known,
        after: &'a Known,
        rules: &'a RuleBook,
        definition: &'a Definition,
    ) -> Self {
        Self { before, after, rules, definition, faults: Vec::new(), warnings: Vec::new() }
    }

    /// The warnings, if there is no fault.
    pub(super) fn finish(mut self, input: &Input) -> Result<Vec<String>, Refusal> {
        self.members(matches!(input, Input::File(_)));
        self.warnings.extend(super::attributes::warnings(self.before, self.rules, &self.definition.source)?);
        if self.faults.is_empty() {
            self.dates()?;
        }
        if self.faults.is_empty() {
            Ok(self.warnings)
        } else {
            Err(Refusal::RuleBook { file: input.name(), error: RuleBookError(self.faults) })
        }
    }

    fn fault(&mut self, path: &str, cause: impl ToString) {
        self.faults.push(RuleBookFault::at(&self.definition.source, path, cause.to_string()));
    }

    /// All versions of an index continue one series of levels.
    pub(super) fn version(&mut self) -> Result<(), Refusal> {
        let rules = self.rules;
        if rules.effective.is_some() && self.before.find_index(&rules.id)?.is_none() {
            self.fault(
                "effective",
                format_args!("{} has no first version yet; that one has no effective date", rules.id),
            );
            return Ok(());
        }
        let index = self.after.read_index(&rules.id)?;
        self.starting_point(&index)?;
        self.sources(&index)?;
        let others = index.versions().filter(|version| version.rules.effective != rules.effective);
        let Some(other) = others.map(|version| &version.rules).next() else { return Ok(()) };
        let base_date = index.original().base_date;
        let stated = RuleBook::parse(&index.version_on(Date::FIRST).definition.source)
            .map_or(base_date, |first| first.base_date);
        let estimate = |rules: &RuleBook| {
            rules.exposure.as_ref().and_then(|own| Some((own.lag?, own.start_days, own.decays.clone())))
        };
        for (key, same) in [
            ("currency", rules.currency == other.currency),
            ("base_date", [base_date, stated].contains(&rules.base_date)),
            (
                "base_level",
                rules.variants.iter().all(|own| rules.base_level_of(*own) == other.base_level_of(*own)),
            ),
            ("base_divisor", base_date != stated || rules.base_divisor == other.base_divisor),
            ("variants", rules.variants == other.variants),
            ("calculation.formula", rules.calculation.formula == other.calculation.formula),
            ("weighting.method", rules.is_price_weighted() == other.is_price_weighted()),
            ("underlying", rules.underlying == other.underlying),
            ("hedge", rules.hedge.is_some() == other.hedge.is_some()),
            ("dividend_points", rules.dividend_points.is_some() == other.dividend_points.is_some()),
            ("exposure", estimate(rules) == estimate(other)),
            ("weighting.hold", rules.units().is_some() == other.units().is_some()),
        ] {
            if !same {
                self.fault(
                    key,
                    format_args!(
                        "{key} cannot change in this way between versions; that would be another index"
                    ),
                );
            }
        }
        let members = |rules: &RuleBook| {
            rules.basket.as_ref().map(|basket| basket.members.iter().cloned().collect::<BTreeSet<_>>())
        };
        let before = index.rules_on(rules.effective.unwrap_or(base_date) - 1);
        if rules.effective.is_some()
            && rules.schedule.is_none()
            && !rules.is_given()
            && members(rules) != members(before)
        {
            self.fault("basket", "new members take over at a rebalance, and this version has no [schedule]; give it one, or record decisions instead");
        }
        if rules.effective.is_some_and(|effective| effective <= base_date) {
            self.fault("effective", format_args!("it is not after the base date, {base_date}"));
        }
        Ok(())
    }

    /// The indices that it reads must be there from its first day, and must not read it in turn.
    pub(super) fn sources(&mut self, index: &Index) -> Result<(), Refusal> {
        let (rules, start) = (self.rules, self.rules.effective.unwrap_or(self.rules.base_date));
        let key = |id: &Id| {
            if rules.parent.as_ref().is_some_and(|parent| parent.index == *id) {
                "parent.index"
            } else {
                "id"
            }
        };
        for id in rules.sources.iter().filter(|id| **id != rules.id) {
            match self.after.index(id) {
                Ok(source) if source.underlying().is_some() => self.fault(
                    key(id),
                    format_args!("it reads the members of {id}, but that index is derived and has none"),
                ),
                Ok(source) if source.original().base_date > start => self.fault(
                    key(id),
                    format_args!(
                        "it reads {id} from {start}, but that index starts only on {}",
                        source.original().base_date
                    ),
                ),
                Ok(source) if source.last_date() < start => self.fault(
                    key(id),
                    format_args!("it reads {id}, which was terminated after {}", source.last_date()),
                ),
                Ok(_) => {}
                Err(Error::UnknownIndex { suggestion, .. }) => self.fault(
                    key(id),
                    format_args!(
                        "it reads the index {id}, which is not defined{suggestion}; define that first"
                    ),
                ),
                Err(other) => return Err(other.into()),
            }
        }
        for (key, cause) in super::underlying::misfits(self.after, index)? {
            self.fault(key, cause);
        }
        match (self.after.sources(index), rules.sources.first()) {
            (Err(cause @ Error::Impossible(_)), Some(first)) => {
                self.fault(key(rules.parent.as_ref().map_or(first, |parent| &parent.index)), cause)
            }
            (Err(damaged @ Error::Damaged(_)), _) => return Err(damaged.into()),
            _ => {}
        }
        Ok(())
    }

    /// What the log has for the index already must fit its base date, and a review that the base date cuts in two is skipped.
    fn starting_point(&mut self, index: &Index) -> Result<(), Refusal> {
        let (rules, lists) = (self.rules, self.after.lists(index)?);
        if rules.effective.is_some() {
            return Ok(());
        }
        let history = self.before.history(&rules.id)?;
        if let Some((level, cause)) =
            history.iter().find_map(|level| Some((level, misfit_of_history(rules, level)?)))
        {
            let key = if level.date >= rules.base_date { "base_date" } else { "variants" };
            self.fault(
                key,
                format_args!(
                    "{cause}, and the log has that {} ({})",
                    level.fact,
                    self.before.cite(level.entry)
                ),
            );
        }
        if let Some(early) = lists.next(Date::FIRST)?.filter(|list| list.date < rules.base_date) {
            self.fault(
                "base_date",
                format_args!(
                    "the log has {}, which would lie before the base date; withdraw it first",
                    early.fact
                ),
            );
        }
        for dates in skipped_reviews(self.after, index)? {
            if lists.on(dates.rebalance)?.is_none() {
                self.warnings.push(format!(
                "the review that selects on {} is skipped, because that is before the base date; import its result as a list of {}",
                dates.selection, dates.rebalance
            ));
            }
        }
        Ok(())
    }

    /// A rule book may come before any instruments, and a shipped one before its own. Otherwise an unknown member is a typing error.
    pub(super) fn members(&mut self, is_users_file: bool) {
        let instruments = self.before.instruments();
        let (mut unknown, mut seen) = (0, BTreeSet::new());
        for (slot, name) in self.rules.basket.iter().flat_map(|basket| basket.members.iter().enumerate()) {
            let path = format!("basket.members.{slot}");
            match instruments.find(name).map(Listing::id) {
                Ok(id) if !seen.insert(id) => {
                    self.fault(&path, format_args!("{id} is listed twice, by its id and by its ISIN"))
                }
                Ok(_) => {}
                Err(Error::UnknownInstrument { .. }) if !is_users_file || instruments.all().is_empty() => {
                    unknown += 1
                }
                Err(cause) => self.fault(&path, cause),
            }
        }
        if unknown > 0 {
            self.warnings
                .push(format!("the log does not know {} of the basket yet", counted(unknown, "member")));
        }
    }

    pub(super) fn dates(&mut self) -> Result<(), Refusal> {
        let (rules, calendars) = (self.rules, self.after.calendars()?);
        let start = rules.effective.unwrap_or(rules.base_date);
        let outcome = calendars.trading_days(rules).includes(start).and_then(|open| {
            rules.calendar.iter().try_for_each(|name| calendars.session(name, start).map(drop))?;
            try_schedule(self.after, rules, start).map(|()| open)
        });
        match outcome {
            Ok(false) if rules.effective.is_none() => {
                self.fault("base_date", format_args!("{start} is no calculation day of {}", rules.calendar))
            }
            Ok(_) => {}
            Err(Error::UnknownCalendar(name)) => {
                let hint = did_you_mean(&name, calendars::shipped_names().chain(["weekdays"]));
                self.fault("calendar", format_args!("there is no calendar {name}{hint} (indexlog calendars lists them; indexlog import calendars adds one)"));
            }
            Err(cause @ Error::OutsideCalendar { .. }) => {
                self.fault("base_date", format_args!("{cause}; extend it with indexlog import calendars"))
            }
            Err(cause @ Error::Impossible(_)) => self.fault("schedule", cause),
            Err(other) => return Err(other.into()),
        }
        Ok(())
    }
}
