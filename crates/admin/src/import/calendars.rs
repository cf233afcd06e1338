//! The calendars that ship with the binary. Each is copied into a log when it is first used there,
//! so that a newer binary's holidays cannot change history.

use std::collections::BTreeSet;

use indexlog_model::event::Draft;
use indexlog_model::facts::{CalendarFact, DayStatus};
use indexlog_model::{CalendarName, Invalid};
use indexlog_projections::Known;

use crate::Refusal;
use crate::state::drafts::pack;

/// Written by ops/calendars/generate.py. A block starts `calendar COUNTRY NAME...`.
const SHIPPED: &str = include_str!("../../calendars/shipped.txt");

fn blocks() -> impl Iterator<Item = (&'static str, std::str::Split<'static, char>, &'static str)> {
    SHIPPED.split("\ncalendar ").skip(1).filter_map(|block| {
        let (title, body) = block.split_once('\n')?;
        let (country, names) = title.split_once(' ')?;
        Some((country, names.split(' '), body))
    })
}

pub(crate) fn shipped_names() -> impl Iterator<Item = &'static str> {
    blocks().flat_map(|(_, names, _)| names)
}

fn shipped(name: &CalendarName) -> Result<Vec<CalendarFact>, Invalid> {
    let Some((country, _, body)) = blocks().find(|(_, names, _)| names.clone().any(|known| known == &**name))
    else {
        return Ok(Vec::new());
    };
    let mut facts = Vec::new();
    for line in body.lines() {
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["covers", first, last, week] => facts.push(CalendarFact {
                through: Some(last.parse()?),
                week: Some(week.parse()?),
                country: country.parse().ok(),
                ..CalendarFact::day(name.clone(), first.parse()?, DayStatus::Covers)
            }),
            [status, year, ref days @ ..] => {
                for day in days {
                    facts.push(CalendarFact::day(
                        name.clone(),
                        format!("{year}-{day}").parse()?,
                        status.parse()?,
                    ));
                }
            }
            _ => {}
        }
    }
    Ok(facts)
}

/// The events that copy those of these calendars which are shipped and which the log lacks.
pub(crate) fn copy_missing<'a>(
    known: &Known,
    names: impl IntoIterator<Item = &'a CalendarName>,
) -> Result<Vec<Draft>, Refusal> {
    let mut drafts = Vec::new();
    for name in names.into_iter().collect::<BTreeSet<_>>() {
        if known.calendars()?.get(name).is_err() {
            drafts.extend(pack(shipped(name)?, &|_| None)?);
        }
    }
    Ok(drafts)
}

/// What would be known if every shipped calendar were in use.
pub fn shipped_calendars(known: &Known) -> Result<Known, Refusal> {
    let names = shipped_names().map(str::parse).collect::<Result<Vec<CalendarName>, _>>()?;
    Ok(known.with(&copy_missing(known, &names)?)?)
}
