//! Finds a table's separator and its header, below any titles.

mod series;

use std::io;

use csv::StringRecord;
use encoding_rs::WINDOWS_1252;

use crate::layout::Columns;
use crate::records::{Records, Unreadable};
use crate::row::bare;
use crate::synonyms::{self, HARMLESS, is_among};
use crate::unpack::{Body, Part};
use crate::values::words::fold;
use crate::values::{dates, is_no_number};
use crate::{Directory, Options};

/// The header must be among this many rows.
const ROWS: usize = 60;

/// The start of a table.
#[derive(Default)]
pub(crate) struct Head {
    pub(crate) separator: u8,
    /// The first and the last line of the header. Both are 0 where no row is a header.
    pub(crate) lines: (u32, u32),
    pub(crate) titles: Vec<String>,
    /// Where the header also names the stock or pair of each column, those names. A shared column has an empty one.
    pub(crate) tickers: Option<Vec<String>>,
    /// A known instrument that is named above the header, or as the key of a table in JSON.
    pub(crate) named_above: Option<String>,
    /// The rows above the header, each with its line.
    pub(crate) above: Vec<(u32, StringRecord)>,
    /// Whether it has the rows Price and Ticker that yfinance writes.
    pub(crate) is_of_yfinance: bool,
    /// The first rows below it.
    pub(crate) sample: Vec<StringRecord>,
    /// Why the titles may not be the ones that the user sees. It is told if they cannot be understood.
    pub(crate) doubt: Option<Unreadable>,
}

impl Head {
    /// The values that a column has in the first rows.
    pub(crate) fn values(&self, slot: usize) -> impl Iterator<Item = &str> + Clone {
        let cells =
            self.sample.iter().filter(|row| row.iter().filter(|cell| !cell.is_empty()).nth(1).is_some());
        cells
            .filter_map(move |row| row.get(slot))
            .map(bare)
            .filter(|text| !text.is_empty() && !is_no_number(text))
    }

    /// Whether a column has values in the first rows, and all of them pass a test.
    pub(crate) fn holds(&self, slot: usize, test: impl Fn(&str) -> bool) -> bool {
        self.values(slot).next().is_some() && self.values(slot).all(test)
    }
}

/// What is known of a file before its header is.
#[derive(Clone, Copy)]
pub(crate) struct Search<'a> {
    pub(crate) columns: &'a Columns,
    pub(crate) options: &'a Options,
    pub(crate) directory: &'a dyn Directory,
}

type Line = (u32, StringRecord);

impl Search<'_> {
    /// `Err` within says why the table has no header at all.
    pub(crate) fn find(self, part: &Part) -> io::Result<Result<Head, Unreadable>> {
        let separators = match (&part.body, self.options.separator) {
            (_, Some(given)) => vec![given],
            (Body::Text(_) | Body::Gzip(..), _) => b",;\t|".to_vec(),
            _ => vec![b','],
        };
        let (mut best, mut failure) = (None::<((usize, usize), Head)>, (0, "it is empty".to_string()));
        for separator in separators {
            let (rows, unreadable, is_guess) = self.first_rows(part, separator)?;
            let given =
                if let Body::Typed(table) = &part.body { &table.titles } else { &self.options.header };
            let found = match given.is_empty() {
                true => self.among(&rows),
                false => {
                    let fitting = rows.iter().filter(|(_, row)| row.len() == given.len()).count();
                    let sample = rows.iter().map(|(_, row)| row.clone()).collect();
                    let name = if let Body::Typed(table) = &part.body { &*table.name } else { "" };
                    let named_above = self.directory.knows(name).then(|| name.into());
                    Some((
                        (fitting, 0),
                        Head { titles: given.clone(), sample, named_above, ..Head::default() },
                    ))
                }
            };
            let Some((score, mut head)) = found else {
                failure = unreadable.unwrap_or(failure);
                continue;
            };
            let guess = (is_guess && head.titles.iter().any(|title| !title.is_ascii())).then(|| {
                let cause = format!(
                    "its titles are read as {}; if they are in another encoding, give --encoding",
                    WINDOWS_1252.name()
                );
                (head.lines.0, cause)
            });
            head.doubt = unreadable.filter(|(line, _)| *line < head.lines.0).or(guess).or(head.doubt);
            if best.as_ref().is_none_or(|(best, _)| score > *best) {
                best = Some((score, Head { separator, ..head }));
            }
        }
        Ok(best.map(|(_, head)| self.split_titles(head)).ok_or(failure))
    }

    /// With them, the first row that cannot be read, and whether the encoding is a guess.
    fn first_rows(self, part: &Part, separator: u8) -> io::Result<(Vec<Line>, Option<Unreadable>, bool)> {
        let mut records = Records::open(part, separator, self.options, &|_| ())?;
        let (mut cells, mut rows, mut unreadable) = (StringRecord::new(), Vec::new(), None);
        for _ in 0..ROWS {
            match records.next(&mut cells) {
                Some(Ok(line)) if !self.options.skip_lines.contains(&line) => {
                    rows.push((line, cells.clone()))
                }
                Some(Err(fault)) if !self.options.skip_lines.contains(&fault.0) => {
                    unreadable = unreadable.or(Some(fault));
                }
                Some(_) => {}
                None => break,
            }
        }
        Ok((rows, unreadable, records.is_encoding_guessed()))
    }

    /// The first of the rows that look most like a header, with how many known titles and how many cells it has.
    fn among(self, rows: &[Line]) -> Option<((usize, usize), Head)> {
        let rank = |(_, row): &Line| {
            let (known, filled) = (self.known_titles(row), filled(row).count());
            (known, filled > 1 && !has_date(row), filled)
        };
        let (slot, (known, _, filled)) =
            rows.iter().map(rank).enumerate().rev().max_by_key(|(_, rank)| *rank)?;
        let mut head = self.head(rows, slot);
        head.above = rows.iter().take_while(|(line, _)| *line < head.lines.0).cloned().collect();
        head.named_above = head.above.iter().rev().find_map(|(_, row)| self.named(row));
        if rows.iter().take(3).any(|(_, row)| row.as_slice().trim_start().starts_with(['{', '['])) {
            let cause = "it looks like JSON, but other text stands before that; take the text out";
            head.doubt = Some((rows[0].0, cause.into()));
        }
        if known <= 1 && (has_date(&rows[slot].1) || (known == 0 && rows[slot].1.iter().any(is_fraction))) {
            let example = self.columns.required.join(",");
            head.doubt = Some((
                head.lines.0,
                format!(
                    "the header is missing, since this line holds data already; name the columns in their order, as in --header {example}"
                ),
            ));
        }
        Some(((known, filled), head))
    }

    /// The known instrument that a row names, alone or after a label such as `Security`.
    fn named(self, row: &StringRecord) -> Option<String> {
        let name = match filled(row).take(3).collect::<Vec<_>>()[..] {
            [name] => name,
            [label, name] if synonyms::is_title_of("id", &fold(label)) => name,
            _ => return None,
        };
        self.directory.knows(name).then(|| name.into())
    }

    /// How many of its cells are titles that we know. A label such as `Date:` is no title.
    fn known_titles(self, row: &StringRecord) -> usize {
        filled(row)
            .take(100)
            .filter(|cell| !cell.ends_with(':') && cell.len() < 100 && self.is_title(cell))
            .count()
    }

    fn is_title(self, title: &str) -> bool {
        let folded = fold(title.split('(').next().unwrap_or(title));
        self.columns.by_title().any(|name| synonyms::is_title_of(name, &folded))
            || is_among(HARMLESS, &folded)
            || self.options.columns.iter().any(|(_, mapped)| fold(mapped) == fold(title))
    }
}

fn filled(row: &StringRecord) -> impl Iterator<Item = &str> {
    row.iter().map(str::trim).filter(|cell| !cell.is_empty())
}

fn has_date(row: &StringRecord) -> bool {
    filled(row).take(100).any(|cell| dates::is_clear(cell) || dates::from_unix(cell).is_some())
}

fn is_fraction(cell: &str) -> bool {
    cell.contains('.') && cell.trim().parse::<f64>().is_ok()
}
