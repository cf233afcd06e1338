//! How far back each command reaches. That tells which earlier results still hold, without looking at any of them.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_model::event::{Hash, Hasher, IndexKey, Kind, Position, Scope};
use indexlog_model::{Date, Versions};

use super::Record;
use crate::{Known, Result};

/// For each command, the first date whose results it can change.
///
/// It is built from the headers when it is first needed. Checkpoints, the guard on published levels and `verify` ask it
/// which earlier results still hold. It may name too early a date, which costs time, but never too late a one.
pub(crate) struct InvalidationIndex {
    /// For each command that put inputs in force, the first date whose results they can change.
    commands: BTreeMap<Position, Date>,
    all: Steps,
    /// The same without rule books, one index's own actions and reviews that were done again. Each of those reaches only
    /// its own index.
    shared: Steps,
    rule_books: Vec<(Position, Scope)>,
}

/// The commands that no later one reaches further than, newest first.
struct Steps(Vec<(Position, Date)>);

impl Steps {
    fn new(commands: &BTreeMap<Position, Date>) -> Self {
        let mut steps: Vec<(Position, Date)> = Vec::new();
        for (position, date) in commands.iter().rev() {
            if steps.last().is_none_or(|(_, last)| date < last) {
                steps.push((*position, *date));
            }
        }
        Self(steps)
    }

    fn since(&self, earlier: Position) -> Option<Date> {
        self.0.iter().take_while(|(position, _)| *position > earlier).last().map(|(_, date)| *date)
    }
}

fn note(commands: &mut BTreeMap<Position, Date>, command: Position, date: Date) {
    commands.entry(command).and_modify(|first| *first = date.min(*first)).or_insert(date);
}

/// Such a review may differ from what the rules give now, and it counts all the same.
fn is_of_another_calculation(known: &Known, review: &Record) -> bool {
    known.entry(review.since).map(|entry| &entry.header).is_some_and(|header| {
        Versions::FIRST.after(&header.engine, header.calculation).calculation != known.versions().calculation
    })
}

impl InvalidationIndex {
    fn new(known: &Known) -> Result<Self> {
        let mut commands: BTreeMap<Position, Date> = BTreeMap::new();
        for resolution in known.resolutions()? {
            let dates = resolution.ended_links.iter().map(|link| link.date).chain(resolution.first_date);
            note(&mut commands, resolution.entry, dates.min().unwrap_or(Date::LAST));
        }
        let corrections: BTreeSet<Position> = commands.keys().copied().collect();
        // Outside a correction, a recorded review only repeats what the rules gave.
        let is_redone = |record: &&Record| !record.is_closed || corrections.contains(&record.since);
        let first_date_changed = |record: &Record| match record.kind {
            Kind::Reviews | Kind::RuleBooks => None,
            Kind::Actions if record.scope.only_index().is_some() => None,
            Kind::Instruments => Some(known.instruments().first_date_changed(record.position)),
            // A schedule can count back from a holiday that lies ahead.
            Kind::Calendars => Some(Date::FIRST),
            // What is acknowledged may be a review that the rules did not give.
            Kind::Acknowledged => Some(Date::FIRST),
            kind => kind.is_input().then(|| record.scope.first_date()),
        };
        for (since, date) in
            known.in_force.all().filter_map(|record| Some((record.since, first_date_changed(record)?)))
        {
            note(&mut commands, since, date);
        }
        let reviews = known.records(Kind::Reviews);
        let mut with_older_reviews = commands.clone();
        for record in reviews.iter().filter(|record| is_of_another_calculation(known, record)) {
            note(&mut with_older_reviews, record.since, record.scope.first_date());
        }
        let shared = Steps::new(&with_older_reviews);
        let actions =
            known.records(Kind::Actions).iter().filter(|record| record.scope.only_index().is_some());
        let own =
            known.records(Kind::RuleBooks).iter().chain(reviews.iter().filter(is_redone)).chain(actions);
        let mut rule_books: Vec<_> = own.map(|record| (record.since, record.scope)).collect();
        rule_books.sort_by_key(|(since, _)| *since);
        for all in [&mut commands, &mut with_older_reviews] {
            all.extend(rule_books.iter().map(|(since, _)| (*since, Date::FIRST)));
        }
        Ok(Self { all: Steps::new(&with_older_reviews), commands, shared, rule_books })
    }

    /// The last command that brought a rule book or an action for one index, or did one of its reviews again.
    pub(crate) fn rules(&self, index: &str) -> Position {
        let key = IndexKey::of(index);
        self.rule_books
            .iter()
            .rfind(|(_, scope)| scope.touches_index(key))
            .map(|(since, _)| *since)
            .unwrap_or_default()
    }

    /// The first date whose results for an index may differ from those at an earlier position.
    /// `rules` is the last command that changed its rules.
    pub(crate) fn since(&self, earlier: Position, rules: Position) -> Option<Date> {
        if rules > earlier { Some(Date::FIRST) } else { self.shared.since(earlier) }
    }

    /// A hash of the engine's version, and of the last command that can change an index through a date. `rules` is from [`Self::rules`].
    /// Logs that agree on it agree on those results. `None` where that command is not in the log yet.
    pub(crate) fn basis(&self, known: &Known, rules: Position, date: Date) -> Option<Hash> {
        let steps = &self.shared.0;
        let (position, _) = steps.get(steps.partition_point(|(_, first)| *first > date))?;
        let mut hasher = Hasher::default();
        hasher.update(&known.entry(rules.max(*position))?.hash.0);
        hasher.update(crate::ENGINE.as_bytes());
        hasher.update(&known.versions().calculation.to_be_bytes());
        Some(hasher.finish())
    }
}

impl Known {
    pub(crate) fn invalidation(&self) -> Result<&InvalidationIndex> {
        self.invalidation.get(|| InvalidationIndex::new(self))
    }

    pub(crate) fn first_dates_changed(&self) -> Result<&BTreeMap<Position, Date>> {
        Ok(&self.invalidation()?.commands)
    }

    /// Whether no command strictly between two positions can have changed the results through a date.
    pub fn is_unchanged(&self, after: Position, before: Position, through: Date) -> Result<bool> {
        let between = self
            .invalidation()?
            .commands
            .range(after.next()..)
            .take_while(|(position, _)| **position < before);
        Ok(between.map(|(_, first)| *first).all(|first| first > through))
    }

    /// The first date whose results may differ from those at an earlier position. `None` if none can.
    pub fn changed_since(&self, earlier: Position) -> Result<Option<Date>> {
        Ok(self.invalidation()?.all.since(earlier))
    }

    /// The last command that put an input in force. Calculated results are the same at all positions that share it.
    pub fn last_input(&self) -> Result<Position> {
        Ok(self.invalidation()?.all.0.first().map(|(position, _)| *position).unwrap_or_default())
    }
}
