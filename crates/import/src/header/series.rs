//! Headers that name a stock or a pair for each column, beside its field.

use std::collections::BTreeSet;

use indexlog_model::Unit;

use super::{Head, Line, Search, has_date};
use crate::layout::{Shape, currencies};
use crate::synonyms::{is_date_title, is_title_of};
use crate::values::currencies::named_unit;
use crate::values::words::fold;
use crate::values::{dates, numbers};

/// How far above the row of fields the row of names may stand.
const MAX_DISTANCE: usize = 4;

fn cells((_, row): &Line) -> Vec<String> {
    row.iter().map(|cell| cell.trim().to_string()).collect()
}

impl Search<'_> {
    /// The header around the row that has the most titles.
    pub(super) fn head(self, rows: &[Line], slot: usize) -> Head {
        let below = |last: usize| rows[last + 1..].iter().map(|(_, row)| row.clone()).collect();
        let alone = || Head {
            lines: (rows[slot].0, rows[slot].0),
            titles: cells(&rows[slot]),

            sample: below(slot),
            ..Head::default()
        };
        let Some((fields, names)) =
            self.columns.subject().and_then(|_| labelled(rows, slot).or_else(|| self.unlabelled(rows, slot)))
        else {
            return alone();
        };
        let (first, mut last) = (fields.min(names), fields.max(names));
        let is_heading = |(_, row): &Line| {
            let is_label = |cell: &str| self.is_title(cell) || named_unit(cell).is_some();
            !has_date(row) && row.iter().skip(1).all(|cell| cell.trim().is_empty() || is_label(cell.trim()))
        };
        last += rows[last + 1..].iter().take(MAX_DISTANCE).take_while(|row| is_heading(row)).count();
        let mut head = Head {
            lines: (rows[first].0, rows[last].0),
            titles: cells(&rows[fields]),
            sample: below(last),
            ..Head::default()
        };
        head.is_of_yfinance = labelled(rows, slot).is_some();
        let date_slots = date_slots(&head);
        head.tickers = Some(spread(&cells(&rows[names]), &date_slots, head.titles.len()));
        for slot in date_slots
            .into_iter()
            .filter(|slot| !self.is_title(&rows[fields].1[*slot]) || !is_date_title(&rows[fields].1[*slot]))
        {
            head.titles[slot] = self.columns.date().into();
        }
        // A row of currencies says what each column is in, as a unit in its title does.
        for row in
            (first..=last).filter(|row| ![fields, names].contains(row) && self.columns.shape != Shape::Fx)
        {
            let units: Vec<Option<Unit>> = rows[row].1.iter().map(|cell| named_unit(cell.trim())).collect();
            for (title, unit) in head
                .titles
                .iter_mut()
                .zip(units)
                .filter(|(title, _)| !is_date_title(title) && !title.is_empty())
            {
                title.extend(unit.map(|unit| format!(" ({unit})")));
            }
        }
        head
    }

    /// Where fields repeat, the nearby row whose names tell them apart.
    fn unlabelled(self, rows: &[Line], slot: usize) -> Option<(usize, usize)> {
        let head = Head {
            titles: cells(&rows[slot]),
            sample: rows[slot + 1..]
                .iter()
                .filter(|(_, row)| has_date(row))
                .map(|(_, row)| row.clone())
                .collect(),
            ..Head::default()
        };
        let (date_slots, subject) = (date_slots(&head), self.columns.subject()?);
        let fields: Vec<(usize, String)> = (0..head.titles.len())
            .filter(|slot| !date_slots.contains(slot) && !head.titles[*slot].is_empty())
            .map(|slot| (slot, fold(&head.titles[slot])))
            .collect();
        let distinct = fields.iter().map(|(_, title)| title).collect::<BTreeSet<_>>().len();
        if distinct == fields.len() || fields.iter().any(|(_, title)| is_title_of(subject, title)) {
            return None;
        }
        let known_names = |row: usize| {
            let names = spread(
                &cells(rows.get(row).filter(|(_, row)| !has_date(row))?),
                &date_slots,
                head.titles.len(),
            );
            let pairs: BTreeSet<_> = fields.iter().map(|(slot, title)| (&names[*slot], title)).collect();
            let is_name =
                |name: &str| !name.is_empty() && (self.is_subject(name) || numbers::readings(name).is_none());
            (pairs.len() == fields.len() && pairs.iter().all(|(name, _)| is_name(name)))
                .then(|| pairs.iter().filter(|(name, _)| self.is_subject(name)).count())
        };
        let near = [slot + 1].into_iter().chain(slot.saturating_sub(MAX_DISTANCE)..slot);
        near.filter_map(|row| Some((known_names(row)?, row)))
            .max_by_key(|(known, _)| *known)
            .map(|(_, row)| (slot, row))
    }

    fn is_subject(self, name: &str) -> bool {
        match self.columns.shape {
            Shape::Fx => currencies(name).is_some_and(|(_, quote)| quote.is_some()),
            _ => self.directory.knows(name),
        }
    }

    /// Understands one row of titles that holds names too: `ALFA.Close`, or a name above each column of dates.
    pub(super) fn split_titles(self, mut head: Head) -> Head {
        if head.tickers.is_some() || self.columns.subject().is_none() {
            return head;
        }
        for slot in 1..head.titles.len() {
            if head.titles[slot].is_empty()
                && self.is_subject(&head.titles[slot - 1])
                && head.holds(slot - 1, dates::is_clear)
            {
                head.titles[slot] = std::mem::replace(&mut head.titles[slot - 1], self.columns.date().into());
            }
        }
        let split = |title: &str| {
            let title = title
                .strip_prefix("('")
                .and_then(|pair| pair.strip_suffix("')"))
                .map_or(title.into(), |pair| pair.replace("', '", "_"));
            let joints = title
                .match_indices(['.', '_', ' ', ':'])
                .take(10)
                .map(|(at, _)| (&title[..at], &title[at + 1..]));
            let mut orders = joints.flat_map(|(one, other)| [(one, other), (other, one)]);
            let is_field = |field: &str| self.is_title(field) || fold(field) == "adjusted";
            orders
                .find(|(name, field)| self.is_subject(name) && is_field(field))
                .map(|(name, field)| (name.to_string(), field.to_string()))
        };
        let is_shared = |title: &str| title.is_empty() || is_date_title(title);
        let parts = head.titles.iter().map(|title| match is_shared(title) {
            true => Some((String::new(), title.clone())),
            false => split(title).filter(|_| !self.is_subject(title)),
        });
        let is_mapped = !self.options.columns.is_empty();
        if let Some((names, titles)) = parts.collect::<Option<(Vec<_>, Vec<_>)>>().filter(|_| !is_mapped)
            && names.iter().any(|name| !name.is_empty())
        {
            (head.tickers, head.titles) = (Some(names), titles);
        }
        head
    }
}

/// yfinance labels its row of fields `Price` and its row of names `Ticker`. Either may be the row that was found.
fn labelled(rows: &[Line], slot: usize) -> Option<(usize, usize)> {
    let label = |slot: usize| rows.get(slot).map(|(_, row)| fold(row.get(0).unwrap_or_default()));
    let is_pair = |(fields, names): &(usize, usize)| {
        matches!(
            (label(*fields).as_deref(), label(*names).as_deref()),
            (Some("price"), Some("ticker")) | (Some("attributes"), Some("symbols"))
        )
    };
    let before = slot.wrapping_sub(1);
    [(slot, slot + 1), (slot + 1, slot), (slot, before), (before, slot)].into_iter().find(is_pair)
}

/// The columns of dates, or else the first.
fn date_slots(head: &Head) -> Vec<usize> {
    let is_dates = |slot: &usize| is_date_title(&head.titles[*slot]) || head.holds(*slot, dates::is_clear);
    Some((0..head.titles.len()).filter(is_dates).collect::<Vec<_>>())
        .filter(|slots| !slots.is_empty())
        .unwrap_or(vec![0])
}

/// Gives each column its name. A name holds for the empty cells after it, as in merged cells, up to the next column of dates.
fn spread(names: &[String], date_slots: &[usize], width: usize) -> Vec<String> {
    let mut current = "";
    let each = |slot: usize| {
        let (own, is_dates) = (names.get(slot).map_or("", String::as_str), date_slots.contains(&slot));
        current = if own.is_empty() && !is_dates { current } else { own };
        if is_dates { String::new() } else { current.into() }
    };
    (0..width).map(each).collect()
}
