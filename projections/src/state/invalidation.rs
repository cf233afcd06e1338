//! How far back each command reaches. That tells which earlier results still hold, without looking at any of them.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_model::event::{Facts, Hash, Hasher, IndexKey, Kind, Position, Scope};
use indexlog_model::facts::{CalendarFact, DayStatus};
use indexlog_model::{Date, Versions};

use super::Record;
use crate::{Known, Result};

/// How long before its date a holiday can matter. A selection may lie a year before the month of its review, and the
/// rebalance a year after.
const CALENDAR_LEAD_DAYS: i32 = 800;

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
    /// The same for snapshots, which most changes to a calendar spare if they are far enough back.
    for_snapshots: Steps,
    /// The last command with something of its own for each index.
    own: BTreeMap<IndexKey, Position>,
    /// Such commands whose entries are about several indices, which 0.1.0 wrote.
    own_of_several: Vec<(Position, Scope)>,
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
            Kind::Reviews | Kind::RuleBooks | Kind::Calendars => None,
            Kind::Actions if record.scope.only_index().is_some() => None,
            Kind::Instruments => Some(known.instruments().first_date_changed(record.position)),

            // What is acknowledged may be a review that the rules did not give.
            Kind::Acknowledged => Some(Date::FIRST),
            kind => kind.is_input().then(|| record.scope.first_date()),
        };
        let calendars = known.records(Kind::Calendars).iter().map(|record| record.since);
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
        let mut for_snapshots = with_older_reviews.clone();
        for (since, date) in known.calendar_changes()? {
            note(&mut for_snapshots, *since, *date);
        }
        // A schedule can count back from a holiday that lies ahead.
        for since in calendars {
            commands.insert(since, Date::FIRST);
            with_older_reviews.insert(since, Date::FIRST);
        }
        let (shared, for_snapshots) = (Steps::new(&with_older_reviews), Steps::new(&for_snapshots));
        let actions =
            known.records(Kind::Actions).iter().filter(|record| record.scope.only_index().is_some());
        let own =
            known.records(Kind::RuleBooks).iter().chain(reviews.iter().filter(is_redone)).chain(actions);
        let mut rule_books: Vec<_> = own.map(|record| (record.since, record.scope)).collect();
        rule_books.sort_by_key(|(since, _)| *since);
        for all in [&mut commands, &mut with_older_reviews] {
            all.extend(rule_books.iter().map(|(since, _)| (*since, Date::FIRST)));
        }
        let own =
            rule_books.iter().filter_map(|(since, scope)| Some((scope.only_index()?, *since))).collect();
        rule_books.retain(|(_, scope)| scope.only_index().is_none());
        Ok(Self {
            all: Steps::new(&with_older_reviews),
            commands,
            shared,
            for_snapshots,
            own,
            own_of_several: rule_books,
        })
    }

    /// The last command that brought a rule book or an action for one index, or did one of its reviews again.
    pub(crate) fn rules(&self, index: &str) -> Position {
        let key = IndexKey::of(index);
        let of_several = self.own_of_several.iter().rfind(|(_, scope)| scope.touches_index(key));
        self.own.get(&key).max(of_several.map(|(since, _)| since)).copied().unwrap_or_default()
    }

    /// The first date whose results for an index may differ from those at an earlier position.
    /// `rules` is the last command that changed its rules.
    pub(crate) fn since(&self, earlier: Position, rules: Position) -> Option<Date> {
        if rules > earlier { Some(Date::FIRST) } else { self.shared.since(earlier) }
    }

    /// A hash of the engine's version, and of the last command that can change an index through a date. `rules` is from [`Self::rules`].
    /// Logs that agree on it agree on those results. `None` where that command is not in the log yet.
    pub(crate) fn basis(&self, known: &Known, rules: Position, date: Date) -> Option<Hash> {
        let steps = &self.for_snapshots.0;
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

    /// For each event of calendars, its command and the first date whose snapshots it can have made wrong.
    fn calendar_changes(&self) -> Result<&Vec<(Position, Date)>> {
        self.on_demand.calendar_changes.get(|| {
            let (mut changes, mut known_since) = (Vec::new(), BTreeMap::new());
            for record in self.records(Kind::Calendars) {
                let mut first = Date::LAST;
                for (fact, stands) in record.event::<Facts<CalendarFact>>()?.in_order() {
                    // Whether a calendar exists, and its country, hold for every date.
                    let is_new = *known_since.entry(fact.calendar).or_insert(record.since) == record.since;
                    let is_undated =
                        is_new || fact.country.is_some() || (fact.status == DayStatus::Covers && !stands);
                    first = first.min(if is_undated { Date::FIRST } else { fact.date - CALENDAR_LEAD_DAYS });
                }
                changes.push((record.since, first.max(Date::FIRST)));
            }
            Ok(changes)
        })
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
