//! `define`: records a rule book, or a later version of one.

use std::collections::BTreeSet;

use indexlog_import::Input;
use indexlog_model::event::{Draft, Hash, Kind, Proposed, Scope, SourceFile, Subject};
use indexlog_model::facts::{Definition, Fact};
use indexlog_model::rulebook::{AttributeType, MAX_RULE_BOOK, RuleBook, RuleBookError, RuleBookFault};
use indexlog_model::{Date, Id, Invalid, Text, counted, did_you_mean, quoted};
use indexlog_projections::market::Listing;
use indexlog_projections::{Error, Index, Known, skipped_reviews, try_schedule};

use crate::definition::changes;
use crate::import::{NewEvents, calendars, misfit_of_history};
use crate::state::drafts::{closing, facts_of, pack};
use crate::state::{clock, guard};
use crate::{Plan, Refusal};

#[derive(Debug, Clone, PartialEq)]
pub struct Defined {
    pub index: Id,
    pub effective: Option<Date>,
    /// Whether it waits for approval.
    pub waits: bool,
}

/// A later version of a published index, or one that ends its sign-off, is only proposed, and needs a reason.
pub fn define(
    known: &Known,
    input: &Input,
    base_date: Option<Date>,
    reason: Option<&Text>,
    today: Date,
) -> Result<Plan<Defined>, Refusal> {
    let (definition, file) = read(input, base_date)?;
    let mut outcome =
        Defined { index: definition.index.clone(), effective: definition.effective, waits: false };
    let mut batch = match known
        .facts::<Definition>(Scope::of_index(&definition.index))?
        .get(&definition.key())
    {
        Some(recorded) if recorded.merge(&definition).is_some() => return Ok(Plan::new(Vec::new(), outcome)),
        Some(recorded) => {
            return Err(Refusal::AlreadyDefined {
                index: outcome.index,
                file: input.name(),
                cited: known.cite(recorded.entry),
            });
        }
        None => admit(known, definition, file, input)?,
    };
    if needs_oversight(known, &batch.drafts, &outcome.index, outcome.effective)? {
        changes::check(known, &batch.drafts, clock::notice_date(known, today))?;
        let reason = reason.ok_or_else(|| {
            Invalid(format!(
                "{} has been published or demands a sign-off, so a new version needs a --reason, and the approval of oversight",
                outcome.index
            ))
        })?;
        batch.drafts.push(closing(&Proposed::new(Subject::Version, reason.clone(), batch.files))?);
        outcome.waits = true;
        return Ok(Plan { drafts: batch.drafts, outcome, warnings: batch.warnings });
    }
    if outcome.effective.is_some() {
        guard::protect(known, &batch.drafts, Kind::RuleBooks, std::slice::from_ref(input))?;
    }
    let Plan { drafts, warnings, .. } = batch.commit(Kind::RuleBooks)?;
    Ok(Plan { drafts, outcome, warnings })
}

/// Whether a new rule book is a later version of a published index, or one that ends a sign-off.
pub(crate) fn needs_oversight(
    known: &Known,
    drafts: &[Draft],
    index: &Id,
    effective: Option<Date>,
) -> Result<bool, Error> {
    let Some(date) = effective else { return Ok(false) };
    let demands =
        |known: &Known| Ok::<_, Error>(known.indices()?.get(index)?.rules_on(date).publication.sign_off);
    Ok(known.has_been_published(index)? || (demands(known)? && !demands(&known.with(drafts)?)?))
}

/// Checks the rule books among a command's events, as `define` checks a file.
pub(crate) fn check_stored(known: &Known, drafts: &[Draft]) -> Result<(), Refusal> {
    let after = known.with(drafts)?;
    for definition in facts_of::<Definition>(drafts)? {
        definition.check()?;
        let faulty = |error| Refusal::RuleBook { file: definition.to_string(), error };
        let rules = definition.rules().map_err(faulty)?;
        let mut checker = Checker::new(known, &after, &rules, &definition);
        checker.version()?;
        checker.members(false);
        checker.dates()?;
        if !checker.faults.is_empty() {
            return Err(faulty(RuleBookError(checker.faults)));
        }
    }
    Ok(())
}

/// A rule book that is ready to run on a log's data, without being recorded.
pub struct Trial {
    pub known: Known,
    pub index: Index,
    pub warnings: Vec<String>,
}

pub fn try_out(known: &Known, input: &Input, base_date: Option<Date>) -> Result<Trial, Refusal> {
    try_out_with(known, input, base_date, &|_| None)
}

/// Where it reads an index that the log does not have, `shipped` may give a rule book that is then tried with it.
pub fn try_out_with(
    known: &Known,
    input: &Input,
    base_date: Option<Date>,
    shipped: &dyn Fn(&str) -> Option<&'static str>,
) -> Result<Trial, Refusal> {
    let (definition, _) = read(input, base_date)?;
    let index = Index::on_trial(definition.clone())?;
    let rules = index.original();
    let (mut after, mut notes) =
        (known.with(&calendars::copy_missing(known, rules.calendar.iter())?)?, Vec::new());
    for id in rules.sources.iter().chain(index.underlying()) {
        if let Some(text) = shipped(id).filter(|_| *id != rules.id && known.read_index(id).is_err()) {
            let input = Input::text(id, text);
            // An underlying keeps its own base date, since a derived index may need its earlier levels.
            let (definition, file) =
                read(&input, Some(rules.base_date).filter(|_| index.underlying().is_none()))?;
            after = after.with(&admit(&after, definition, file, &input)?.commit(Kind::RuleBooks)?.drafts)?;
            notes.push(format!(
                "{id} is not defined, so the shipped rule book of that name is tried in its place"
            ));
        }
    }
    let mut checker = Checker::new(known, &after, rules, &definition);
    checker.sources(&index)?;
    let warnings = [notes, checker.finish(input)?].concat();
    Ok(Trial { known: after, index, warnings })
}

pub(crate) fn read(input: &Input, base_date: Option<Date>) -> Result<(Definition, SourceFile), Refusal> {
    let unreadable =
        |cause: &dyn std::fmt::Display| Invalid(format!("{} cannot be read: {cause}", input.name()));
    let bytes = input.read_all(MAX_RULE_BOOK).map_err(|error| unreadable(&error))?;
    let source = std::str::from_utf8(&bytes).map_err(|_| unreadable(&"it is not text in UTF-8"))?;
    let definition = Definition::new(source.trim_start_matches('\u{feff}').into(), base_date);
    let file = SourceFile {
        name: input.file_name(),
        sha256: Hash::of(&bytes),
        rows: source.lines().count() as u64,
        reading: None,
    };
    Ok((definition.map_err(|error| Refusal::RuleBook { file: input.name(), error })?, file))
}

/// The events that record a rule book, once it has been checked against the log.
pub(crate) fn admit(
    known: &Known,
    definition: Definition,
    file: SourceFile,
    input: &Input,
) -> Result<NewEvents, Refusal> {
    let rules = definition.rules().map_err(|error| Refusal::RuleBook { file: input.name(), error })?;
    let mut drafts = calendars::copy_missing(known, rules.calendar.iter())?;
    drafts.extend(pack(vec![definition.clone()], &|_| None)?);
    let after = known.with(&drafts)?;
    let mut checker = Checker::new(known, &after, &rules, &definition);
    checker.version()?;
    Ok(NewEvents {
        warnings: checker.finish(input)?,
        drafts,
        files: vec![file],
        added: 1,
        ..NewEvents::default()
    })
}

struct Checker<'a> {
    before: &'a Known,
    after: &'a Known,
    rules: &'a RuleBook,
    definition: &'a Definition,
    faults: Vec<RuleBookFault>,
    warnings: Vec<String>,
}

impl<'a> Checker<'a> {
    fn new(before: &'a Known, after: &'a Known, rules: &'a RuleBook, definition: &'a Definition) -> Self {
        Self { before, after, rules, definition, faults: Vec::new(), warnings: Vec::new() }
    }

    /// The warnings, if there is no fault.
    fn finish(mut self, input: &Input) -> Result<Vec<String>, Refusal> {
        self.members(matches!(input, Input::File(_)));
        self.attributes()?;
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
    fn version(&mut self) -> Result<(), Refusal> {
        let rules = self.rules;
        if rules.effective.is_some() && self.before.indices()?.ids().all(|id| *id != rules.id) {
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
    fn sources(&mut self, index: &Index) -> Result<(), Refusal> {
        let (rules, start) = (self.rules, self.rules.effective.unwrap_or(self.rules.base_date));
        let key = |id: &Id| {
            if rules.parent.as_ref().is_some_and(|parent| parent.index == *id) {
                "parent.index"
            } else {
                "id"
            }
        };
        for id in rules.sources.iter().filter(|id| **id != rules.id) {
            match self.after.indices()?.get(id) {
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
    fn members(&mut self, is_users_file: bool) {
        let instruments = self.before.instruments();
        let (mut unknown, mut seen) = (0, std::collections::BTreeSet::new());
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

    /// An attribute that no instrument has is often misspelled, and with a default nothing else would show that.
    fn attributes(&mut self) -> Result<(), Refusal> {
        if self.rules.attributes.is_empty() {
            return Ok(());
        }
        let numbers: Vec<_> = self.before.instruments().all().iter().map(Listing::number).collect();
        self.before.attributes().prefetch(&numbers)?;
        let (mut recorded, mut misfits) =
            (std::collections::BTreeSet::new(), std::collections::BTreeMap::new());
        let mut texts = std::collections::BTreeSet::new();
        for number in numbers {
            for value in self.before.attributes().history(number)? {
                recorded.insert(&*value.name);
                texts.extend(
                    self.rules
                        .attributes
                        .get(&value.name)
                        .filter(|declared| declared.0.r#type == AttributeType::Text)
                        .map(|_| (&value.name, &value.value)),
                );
                if let Some(Err(cause)) =
                    self.rules.attributes.get(&value.name).map(|declared| declared.0.read(&value.value))
                {
                    misfits.entry(&value.name).or_insert((0, value, cause)).0 += 1;
                }
            }
        }
        for (name, (count, first, cause)) in misfits {
            let cited = self.before.cite(first.entry);
            let (count, id, date) = (counted(count, "recorded value"), &first.id, first.date);
            self.warnings.push(format!("{count} of {name} will stop a review that reads one, such as that of {id} from {date} ({cited}): {cause}"));
        }
        let (source, folded) = (&self.definition.source, self.definition.source.to_lowercase());
        let quotes = |source: &str, text: &str| {
            ['\'', '"'].iter().any(|quote| source.contains(&format!("{quote}{text}{quote}")))
        };
        for (name, text) in texts
            .into_iter()
            .filter(|(_, text)| !quotes(source, text) && quotes(&folded, &text.to_lowercase()))
        {
            self.warnings.push(format!("{name} has the recorded value {}, which the rule book spells in another case and so does not match", quoted(text)));
        }
        let undeclared =
            || recorded.iter().copied().filter(|name| !self.rules.attributes.contains_key(*name));
        let absent =
            self.rules.attributes.keys().filter(|name| !recorded.is_empty() && !recorded.contains(&***name));
        let absent: Vec<String> = absent
            .map(|name| {
                format!("no instrument has a value for {name} yet{}", did_you_mean(name, undeclared()))
            })
            .collect();
        self.warnings.extend(absent);
        Ok(())
    }

    fn dates(&mut self) -> Result<(), Refusal> {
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
