//! Finds a table's separator and its header, below any titles.

use std::io;

use csv::StringRecord;

use crate::Options;
use crate::layout::Columns;
use crate::records::{Records, Unreadable};
use crate::synonyms::{HARMLESS, is_among, ranks};
use crate::unpack::Part;
use crate::values::words::fold;

/// The header must be among this many rows.
const ROWS: usize = 60;

/// The start of a table.
pub(crate) struct Head {
    pub(crate) separator: u8,
    /// The first and the last line of the header.
    pub(crate) lines: (u32, u32),
    pub(crate) titles: Vec<String>,
    /// Where a second row names each column's stock, those names.
    pub(crate) tickers: Option<Vec<String>>,
    /// The first rows below it.
    pub(crate) sample: Vec<StringRecord>,
}

/// `Err` within says why the table has no header at all.
pub(crate) fn find(
    part: &Part,
    columns: &Columns,
    options: &Options,
) -> io::Result<Result<Head, Unreadable>> {
    let mut best: Option<((usize, usize), Head)> = None;
    let mut failure = (0, "it is empty".to_string());
    for separator in options.separator.map_or(b",;\t|".to_vec(), |given| vec![given]) {
        let (mut records, mut cells, mut rows) =
            (Records::open(part, separator, options, &|_| ())?, StringRecord::new(), Vec::new());
        for _ in 0..ROWS {
            match records.next(&mut cells) {
                Some(Ok(line)) if !options.skip_lines.contains(&line) => rows.push((line, cells.clone())),
                Some(Err(unreadable)) if rows.is_empty() => failure = unreadable,
                Some(_) => {}
                None => break,
            }
        }
        let scores = rows.iter().map(|(_, row)| score(row, columns, options)).enumerate();
        if let Some((slot, score)) = scores
            .rev()
            .max_by_key(|(_, score)| *score)
            .filter(|(_, score)| best.as_ref().is_none_or(|(best, _)| score > best))
        {
            best = Some((score, head(separator, &rows, slot)));
        }
    }
    Ok(best.map(|(_, head)| head).ok_or(failure))
}

/// How many of its cells are titles that we know, and how many hold anything. A label such as `Date:` is no title.
fn score(row: &StringRecord, columns: &Columns, options: &Options) -> (usize, usize) {
    let is_known = |title: &&str| {
        let folded = fold(title.split('(').next().unwrap_or(title));
        columns
            .names()
            .any(|name| fold(name) == folded || ranks(name).iter().any(|titles| is_among(titles, &folded)))
            || is_among(HARMLESS, &folded)
            || options.columns.iter().any(|(_, mapped)| fold(mapped) == fold(title))
    };
    let cells = || row.iter().map(str::trim).filter(|cell| !cell.is_empty());
    (
        cells().take(100).filter(|cell| !cell.ends_with(':') && cell.len() < 100).filter(is_known).count(),
        cells().count(),
    )
}

/// A table that pandas has written with several stocks has a row of fields, a row of tickers, and a row that names the dates.
fn head(separator: u8, rows: &[(u32, StringRecord)], slot: usize) -> Head {
    let cells = |slot: usize| rows[slot].1.iter().map(|cell| cell.trim().to_string()).collect::<Vec<_>>();
    let label = |slot: usize| rows.get(slot).map(|(_, row)| fold(row.get(0).unwrap_or_default()));
    // The row of tickers has a title of ours in it too, so it may be the one that was found.
    let is_pair = |(fields, tickers): &(usize, usize)| {
        (label(*fields).as_deref(), label(*tickers).as_deref()) == (Some("price"), Some("ticker"))
    };
    let before = slot.wrapping_sub(1);
    let pair = [(slot, slot + 1), (slot + 1, slot), (slot, before), (before, slot)].into_iter().find(is_pair);
    let (mut titles, tickers) =
        (cells(pair.map_or(slot, |(fields, _)| fields)), pair.map(|(_, tickers)| cells(tickers)));
    let (first, mut last) = pair.map_or((slot, slot), |(a, b)| (a.min(b), a.max(b)));
    if pair.is_some() {
        titles[0] = "date".into();
        last += usize::from(label(last + 1).is_some_and(|label| label.starts_with("date")));
    }
    Head {
        separator,
        lines: (rows[first].0, rows[last].0),
        titles,
        tickers,
        sample: rows[last + 1..].iter().map(|(_, row)| row.clone()).collect(),
    }
}
