//! Finds the table in a JSON object, as web services and pandas write one.

use std::collections::BTreeMap;
use std::io;
use std::rc::Rc;

use indexlog_model::quoted;
use serde_json::value::RawValue;

use super::{Field, Keys, by_position, elements, entries, flatten, text};
use crate::Options;
use crate::records::{TypedTable, failed};
use crate::synonyms::is_date_title;
use crate::values::dates;
use crate::values::words::{has_word, title_words};

/// Keys outside the table that say something of every row. Others, such as a status or a count, are left out.
const ABOUT_ALL_ROWS: &str =
    "symbol|ticker|isin|currency|ccy|base|exchange|mic|adjusted|unit|units|multiplier|amount";

type Row = Vec<Field>;

/// What a search through an object has found.
#[derive(Default)]
struct Found {
    /// Each with the key under which it stands, and the values in the objects around it.
    tables: Vec<(String, Vec<Row>, Row)>,
}

pub(super) fn table(document: &RawValue, options: &Options, max_cells: u64) -> io::Result<TypedTable> {
    let mut found = Found::default();
    found.search("", document)?;
    if found.tables.is_empty() {
        let mut row = Vec::new();
        flatten("", document, &mut row)?;
        // The rates of one day often stand in an object of their own.
        for field in row.iter_mut() {
            field.key = field.key.strip_prefix("rates.").unwrap_or(&field.key).into();
        }
        found.tables.push((String::new(), vec![row], Vec::new()));
    }
    let names: Vec<String> = found.tables.iter().take(20).map(|(name, ..)| quoted(name)).collect();
    let is_wanted =
        |name: &str| options.sheet.as_ref().is_none_or(|wanted| wanted.eq_ignore_ascii_case(name));
    found.tables.retain(|(name, ..)| names.len() == 1 || is_wanted(name));
    let [(name, rows, around)] = <[_; 1]>::try_from(found.tables)
        .map_err(|_| failed(format_args!("name one of its tables with --sheet: {}", names.join(", "))))?;
    let mut keys = Keys::new(max_cells);
    for (number, row) in (1..).zip(&rows) {
        keys.learn(row).map_err(|error| failed(format_args!("row {number}: {error}")))?;
    }
    let mut constants = Vec::new();
    for field in around.into_iter().filter(|field| field.text.len() <= 100) {
        if !keys.slots.contains_key(&field.key) {
            keys.learn(std::slice::from_ref(&field))?;
            constants.push(field);
        }
    }
    let (titles, has_points) = (keys.titles.clone(), keys.has_points.clone());
    let table = Rc::new((keys, rows, constants));
    Ok(TypedTable {
        format: "JSON",
        name,
        titles,
        has_points,
        has_lines: false,
        open: Box::new(move |_| {
            let (table, mut count) = (table.clone(), 0);
            Ok(Box::new(move |cells| {
                let (keys, rows, constants) = &*table;
                let Some(row) = rows.get(count) else { return Ok(None) };
                keys.fill(&[&row[..], constants].concat(), cells);
                count += 1;
                Ok(Some(count as u32))
            }))
        }),
    })
}

fn is_container(value: &RawValue) -> bool {
    value.get().starts_with(['{', '['])
}

fn is_date(key: &str) -> bool {
    dates::is_clear(key) || dates::from_unix(key).is_some()
}

fn dated(key: &str) -> Row {
    Vec::from_iter(is_date(key).then(|| Field { key: "date".into(), text: key.into(), is_number: false }))
}

impl Found {
    /// Returns the values that describe a table elsewhere, if there is none within.
    fn search(&mut self, name: &str, value: &RawValue) -> io::Result<Row> {
        const MAX_TABLES: usize = 2000;
        let (first, mut around) = (self.tables.len(), Vec::new());
        if first >= MAX_TABLES {
            return Err(failed(format_args!("it is over the limit of {MAX_TABLES} tables")));
        }
        let Some(entries) = entries(value)? else {
            let is_objects =
                |rows: &Vec<&RawValue>| rows.first().is_some_and(|row| row.get().starts_with('{'));
            if let Some(rows) =
                elements(value).filter(|rows| is_objects(rows) && !["fields", "columns"].contains(&name))
            {
                self.tables.push((name.into(), rows_of(&rows)?, Vec::new()));
            }
            return Ok(around);
        };
        let (inner, plain): (Vec<_>, Vec<_>) =
            entries.into_iter().partition(|(_, value)| is_container(value));
        for (key, value) in
            plain.iter().filter(|(key, _)| has_word(&title_words(key), ABOUT_ALL_ROWS)).take(20)
        {
            flatten(key, value, &mut around)?;
        }
        match shaped(&inner)? {
            Some(rows) => self.tables.push((name.into(), rows, Vec::new())),
            None => {
                for (key, value) in &inner {
                    around.extend(self.search(key, value)?);
                    around.truncate(40);
                }
            }
        }
        self.tables[first..].iter_mut().for_each(|(.., own)| own.extend(around.iter().cloned()));
        Ok(if self.tables.len() > first { Vec::new() } else { around })
    }
}

/// Each object is a row, unless it holds an array of rows itself, as one for each stock does.
fn rows_of(objects: &[&RawValue]) -> io::Result<Vec<Row>> {
    let mut rows = Vec::new();
    for object in objects {
        let mut found = Found::default();
        if object.get().contains('[') {
            found.search("", object)?;
        }
        let is_dated = |row: &Row| row.iter().any(|field| is_date_title(&field.key));
        let own = row_of(Vec::new(), object)?;
        match found.tables.pop().filter(|_| found.tables.is_empty() && !is_dated(&own)) {
            Some((_, inner, around)) if inner.iter().all(is_dated) => {
                let around: Row = around.into_iter().filter(|field| field.text.len() <= 100).collect();
                rows.extend(inner.into_iter().map(|row| [row, around.clone()].concat()));
            }
            _ => rows.push(own),
        }
    }
    Ok(rows)
}

fn row_of(mut row: Row, value: &RawValue) -> io::Result<Row> {
    flatten("", value, &mut row).map(|()| row)
}

/// The rows of an object that is a table itself. `inner` are its arrays and objects.
fn shaped(inner: &[(String, &RawValue)]) -> io::Result<Option<Vec<Row>>> {
    let array = |keys: &[&str]| {
        inner.iter().find(|(key, _)| keys.contains(&&**key)).and_then(|(_, value)| elements(value))
    };
    if let (Some(titles), Some(data)) =
        (array(&["columns", "column_names", "fields"]), array(&["data", "items"]))
    {
        let title = |column: &RawValue| {
            let named = entries(column)?.into_iter().flatten().find(|(key, _)| key == "name");
            text(named.map_or(column, |(_, name)| name))
        };
        let titles = titles.into_iter().map(title).collect::<io::Result<Vec<_>>>()?;
        let mut index = array(&["index"]).unwrap_or_default().into_iter();
        let row = |cells: &RawValue| {
            let mut row = dated(&index.next().map(text).transpose()?.unwrap_or_default());
            match elements(cells) {
                Some(cells) => by_position(&titles, &cells, &mut row).map(|()| row),
                None => row_of(row, cells),
            }
        };
        return data.into_iter().map(row).collect::<io::Result<_>>().map(Some);
    }
    let is_index = |key: &str| is_date(key) || key.parse::<u32>().is_ok();
    let counts_up = (0..).zip(inner).all(|(number, (key, _))| key.parse() == Ok(number));
    let are_rows = counts_up || inner.iter().all(|(key, _)| is_date(key));
    if !inner.is_empty() && are_rows && inner.iter().all(|(_, value)| value.get().starts_with('{')) {
        return inner
            .iter()
            .map(|(key, value)| row_of(dated(key), value))
            .collect::<io::Result<_>>()
            .map(Some);
    }
    // Otherwise each may be a column: an array of values, or an object with a value for each date or row number.
    let (mut rows, mut slots, mut length) = (Vec::new(), BTreeMap::new(), None);
    for (title, column) in inner {
        let numbered =
            |cells: Vec<_>| (0..).map(|number: u32| number.to_string()).zip(cells).collect::<Vec<_>>();
        let (is_array, cells) = elements(column).map_or_else(
            || entries(column).map(|cells| (false, cells.unwrap_or_default())),
            |cells| Ok((true, numbered(cells))),
        )?;
        if cells.is_empty() || cells.iter().any(|(key, value)| !is_index(key) || is_container(value)) {
            return Ok(None);
        }
        if is_array && *length.get_or_insert(cells.len()) != cells.len() {
            return Err(failed(format_args!(
                "the array {} is not as long as the one before it",
                quoted(title)
            )));
        }
        for (key, value) in cells {
            let slot = *slots.entry(key).or_insert_with_key(|key| {
                rows.push(if is_array { Vec::new() } else { dated(key) });
                rows.len() - 1
            });
            flatten(title, value, &mut rows[slot])?;
        }
    }
    Ok(Some(rows).filter(|rows| inner.len() > 1 || rows.first().is_some_and(|row| row.len() > 1)))
}
