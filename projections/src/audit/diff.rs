//! What has changed about an index between two points of knowledge, and which commands changed it.

use std::collections::BTreeMap;

use indexlog_model::event::{Kind, Position};
use indexlog_model::{Date, Decimal, Id, fixed};

use crate::reports::{At, LevelQuery, composition, levels};
use crate::state::KnownAt;
use crate::{Error, Known, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Topic {
    Calculated,
    Published,
    /// A stock's weight. One that joins or leaves has none before or after.
    Weight,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Shift {
    pub topic: Topic,
    pub date: Date,
    /// A variant, or for a weight an instrument.
    pub subject: String,
    pub before: Option<Decimal>,
    pub after: Option<Decimal>,
    /// The last entries of the commands that changed it.
    pub causes: Vec<Position>,
}

impl Shift {
    pub fn what(&self) -> &'static str {
        match (self.topic, self.before, self.after) {
            (Topic::Calculated, ..) => "level",
            (Topic::Published, ..) => "published",
            (Topic::Weight, None, _) => "joined",
            (Topic::Weight, _, None) => "left",
            (Topic::Weight, ..) => "weight",
        }
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Diff {
    /// Later days are new, and not changed: the earlier point had no closes for them.
    pub through: Option<Date>,
    pub shifts: Vec<Shift>,
    /// Why either point has no levels, or not all.
    pub gaps: Vec<String>,
}

type Values = BTreeMap<(Topic, Date, String), Decimal>;

/// Members and weights are compared on `date`, by default the last day that both points know.
pub fn diff(earlier: &Known, later: &Known, index: &Id, date: Option<Date>) -> Result<Diff> {
    let Some(through) = earlier.closes().newest()? else { return Ok(Diff::default()) };
    let view = View {
        index,
        through,
        published: earlier.published_through(index)?,
        date: date.unwrap_or(through.min(later.index(index)?.last_date())),
    };
    let mut gaps = Vec::new();
    let (before, after) = (view.values(earlier, &mut gaps)?, view.values(later, &mut gaps)?);
    let reach = later
        .first_dates_changed()?
        .iter()
        .filter(|(_, first)| **first <= through.max(view.date))
        .map(|(position, _)| *position);
    let mut commands: Vec<Position> = reach
        .chain(later.records(Kind::Approved).iter().map(|record| record.since))
        .filter(|position| *position > earlier.position())
        .collect();
    commands.sort();
    commands.dedup();
    let mut causes = BTreeMap::new();
    view.blame(later, &commands, &before, &after, &mut causes)?;
    let shift = |key: &(Topic, Date, String)| Shift {
        topic: key.0,
        date: key.1,
        subject: key.2.clone(),
        before: before.get(key).copied(),
        after: after.get(key).copied(),
        causes: causes.remove(key).unwrap_or_default(),
    };
    Ok(Diff {
        through: Some(through),
        shifts: changed(&before, &after).into_iter().map(shift).collect(),
        gaps,
    })
}

fn changed<'a>(
    before: &'a Values,
    after: &'a Values,
) -> std::collections::BTreeSet<&'a (Topic, Date, String)> {
    before.keys().chain(after.keys()).filter(|key| before.get(key) != after.get(key)).collect()
}

struct View<'a> {
    index: &'a Id,
    through: Date,
    published: Option<Date>,
    date: Date,
}

impl View<'_> {
    fn values(&self, known: &Known, gaps: &mut Vec<String>) -> Result<Values> {
        let mut values = Values::new();
        let published = self
            .published
            .map(|through| {
                Ok::<_, Error>(known.publication(self.index)?.levels(Date::FIRST, through).to_vec())
            })
            .transpose()?;
        values.extend(
            published
                .into_iter()
                .flatten()
                .map(|row| ((Topic::Published, row.date, row.variant.to_string()), row.level)),
        );
        let calculated =
            known.index(self.index).and_then(|index| {
                let through = |to| levels(known, index, LevelQuery { to: Some(to), ..LevelQuery::default() });
                let history = through(self.through).or_else(|error| match error {
                    Error::On { date, .. } => through(date - 1),
                    other => Err(other),
                })?;
                values.extend(history.levels.iter().map(|level| {
                    ((Topic::Calculated, level.date, level.variant.to_string()), level.rounded())
                }));
                let members = composition(known, index, self.date, At::Close, None)?.constituents;
                values.extend(members.iter().map(|member| {
                    ((Topic::Weight, self.date, member.id.to_string()), fixed(member.weight, 8))
                }));
                Ok(())
            });
        match calculated {
            Err(damaged @ Error::Damaged(_)) => return Err(damaged),
            Err(error) => gaps.push(format!("at position {}: {error}", known.position())),
            Ok(()) => {}
        }
        Ok(values)
    }

    /// Halves the commands until one is left, and passes over each half that changes nothing.
    fn blame(
        &self,
        known: &Known,
        commands: &[Position],
        before: &Values,
        after: &Values,
        causes: &mut BTreeMap<(Topic, Date, String), Vec<Position>>,
    ) -> Result<()> {
        match commands {
            [] => {}
            _ if before == after => {}
            [command] => changed(before, after)
                .into_iter()
                .for_each(|key| causes.entry(key.clone()).or_default().push(*command)),
            _ => {
                let (first, second) = commands.split_at(commands.len() / 2);
                let between =
                    self.values(&known.at(KnownAt::Position(first[first.len() - 1]))?, &mut Vec::new())?;
                self.blame(known, first, before, &between, causes)?;
                self.blame(known, second, &between, after, causes)?;
            }
        }
        Ok(())
    }
}
