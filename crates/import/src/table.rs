//! Walks the rows of the files of a command.

use std::io;

use csv::StringRecord;
use indexlog_model::counted;
use indexlog_model::event::SourceFile;

use crate::conventions::Conventions;
use crate::header::{self, Head};
use crate::layout::{Columns, Planner};
use crate::non_data_rows::{NonDataRow, NonDataRows};
use crate::records::Records;
use crate::report::Skips;
use crate::row::{Row, Table};
use crate::unpack::{self, Body, Part};
use crate::{Directory, Faults, Files, Input, Place, Report};

pub(crate) trait Visit {
    /// It sees the cells of each fact.
    fn row(&mut self, row: &mut Row<'_>);

    /// It may take sound rows straight from the text, as in [`Records::offer`].
    fn text(
        &mut self,
        _table: &Table<'_>,
        _separator: u8,
        _text: &[u8],
        _first: Place,
        _faults: &mut Faults,
    ) -> (usize, u32) {
        (0, 0)
    }
}

impl<F: FnMut(&mut Row<'_>)> Visit for F {
    fn row(&mut self, row: &mut Row<'_>) {
        self(row);
    }
}

/// All that is wrong goes into `faults`.
pub(crate) fn read_rows(
    files: Files<'_>,
    columns: &Columns,
    directory: &dyn Directory,
    faults: &mut Faults,
    mut visit: impl Visit,
) -> Vec<Report> {
    let mut reports = Vec::new();
    for input in files.inputs {
        let parts = unpack::parts(input, files.options).unwrap_or_else(|error| {
            let place = Place { file: faults.add_table(input.name()), line: 0 };
            faults.add(
                place,
                format_args!(
                    "it cannot be {}: {error}",
                    if error.kind() == io::ErrorKind::NotFound { "opened" } else { "read" }
                ),
            );
            Vec::new()
        });
        if !files.options.skip_lines.is_empty() && (files.inputs.len() > 1 || parts.len() > 1) {
            let place = Place { file: faults.add_table(input.name()), line: 0 };
            faults.add(place, "--skip-line would skip those lines in every file, so give it one file alone");
            break;
        }
        for part in &parts {
            let named =
                |name: String| part.member.iter().fold(name, |name, member| format!("{name}/{member}"));
            let file = faults.add_table(named(input.name()));
            let reader = Reader {
                files,
                columns,
                directory,
                part,
                file,
                name: named(input.name()),
                recorded_name: named(Input::file_name(input)),
            };
            match reader.read(faults, &mut visit) {
                Ok(report) => reports.extend(report),
                Err(error) => faults.add(Place { file, line: 0 }, format_args!("it cannot be read: {error}")),
            }
        }
    }
    reports
}

struct Reader<'a> {
    files: Files<'a>,
    columns: &'a Columns,
    directory: &'a dyn Directory,
    part: &'a Part,
    file: u32,
    name: String,
    recorded_name: String,
}

impl Reader<'_> {
    fn place(&self, line: u32) -> Place {
        Place { file: self.file, line }
    }

    fn read(&self, faults: &mut Faults, visit: &mut impl Visit) -> io::Result<Option<Report>> {
        let Self { columns, directory, part, .. } = *self;
        let options = self.files.options;
        let head = &match header::find(part, columns, options)? {
            Ok(head) => head,
            Err((line, cause)) => {
                faults.add(self.place(line), cause);
                return Ok(None);
            }
        };
        let layout = match (Planner { head, columns, options, directory, name: &self.recorded_name }).layout()
        {
            Ok(layout) => layout,
            Err(causes) => {
                causes.into_iter().for_each(|cause| faults.add(self.place(head.lines.0), cause));
                return Ok(None);
            }
        };
        let survey = |take: &mut dyn FnMut(&StringRecord)| {
            let (Ok(mut records), mut cells) =
                (Records::open(part, head.separator, options, &|_| ()), StringRecord::new())
            else {
                return;
            };
            while let Some(read) = records.next(&mut cells) {
                read.is_ok_and(|line| line > head.lines.1 && !options.skip_lines.contains(&line))
                    .then(|| take(&cells));
            }
        };
        let conventions = Conventions::new(head, options, &survey);
        let mut records = Records::open(part, head.separator, options, self.files.progress)?;
        let table = Table { columns, layout: &layout, conventions: &conventions, options, directory };
        let (rows, skipped) = self.walk(&mut records, head, &table, faults, visit);

        let (mut reading, mut warnings) = (
            vec![("format", self.format(&records, head)), ("header", format!("line {}", head.lines.0))],
            layout.warnings.clone(),
        );
        reading.extend(layout.reading.iter().cloned().chain(conventions.reading()));
        if matches!(&records, Records::Text(text) if text.decoder.is_guess) {
            warnings.push(
                "it is not in UTF-8, and is read as Windows-1252; if names look wrong, give --encoding"
                    .into(),
            );
        }
        let source = SourceFile {
            name: self.recorded_name.clone(),
            sha256: part.sha256.unwrap_or_else(|| records.sha256()),
            rows,
        };
        Ok(Some(Report { name: self.name.clone(), source, reading, skipped, warnings, file: self.file }))
    }

    /// Returns how many rows of data there were, and what was left out.
    fn walk(
        &self,
        records: &mut Records<'_>,
        head: &Head,
        table: &Table<'_>,
        faults: &mut Faults,
        visit: &mut impl Visit,
    ) -> (u64, Skips) {
        let (non_data_rows, mut cells) = (NonDataRows::new(head, table), StringRecord::new());
        let (mut rows, mut skips, mut footers, mut width) = (0, Skips::default(), Vec::new(), None);
        while let Some(read) = records.next(&mut cells) {
            let line = *read.as_ref().unwrap_or_else(|(line, _)| line);
            let margin = match read {
                _ if table.options.skip_lines.contains(&line) => {
                    Some(NonDataRow::Aside("--skip-line names it".into()))
                }
                _ if (1..head.lines.0).contains(&line) => {
                    Some(NonDataRow::Aside("it is above the header".into()))
                }
                Err((line, cause)) => {
                    faults.add(self.place(line), cause);
                    continue;
                }
                Ok(_) if line <= head.lines.1 => continue,
                Ok(_) => non_data_rows.of(&cells),
            };
            match margin {
                Some(NonDataRow::Aside(reason)) => skips.add(line, reason),
                Some(NonDataRow::Footer) => footers.push(line),
                None => {
                    footers.drain(..).for_each(|line| faults.add(self.place(line), format_args!("it is no row of the table, yet rows follow it; leave it out with --skip-line {line}")));
                    match misfit(&cells, head, table, &mut width) {
                        Some(cause) => faults.add(self.place(line), cause),
                        None => self
                            .row(&cells, line, table, faults, visit)
                            .map_or_else(|| rows += 1, |reason| skips.add(line, reason)),
                    }
                    if width == Some(head.titles.len()) && table.options.skip_lines.is_empty() {
                        rows += u64::from(records.offer(|text, line| {
                            visit.text(table, head.separator, text, self.place(line), faults)
                        }));
                    }
                }
            }
        }
        footers.into_iter().for_each(|line| skips.add(line, "it is a footer".into()));
        (rows, skips)
    }

    /// Returns why the row is left out, if none of its groups has anything to say.
    #[inline]
    fn row(
        &self,
        cells: &StringRecord,
        line: u32,
        table: &Table<'_>,
        faults: &mut Faults,
        visit: &mut impl Visit,
    ) -> Option<String> {
        let (mut reason, mut is_used) = (None, false);
        for group in &table.layout.groups {
            let mut row =
                Row { table, group, cells, place: self.place(line), faults, sound: true, skipped: None };
            visit.row(&mut row);
            is_used |= row.skipped.is_none();
            reason = reason.or(row.skipped);
        }
        reason.filter(|_| !is_used)
    }

    fn format(&self, records: &Records<'_>, head: &Head) -> String {
        match (&self.part.body, records) {
            (Body::Sheet(sheet), _) => {
                format!("the sheet {} of a workbook", indexlog_model::quoted(&sheet.name))
            }
            (_, records) => {
                let encoding = if let Records::Text(text) = records { text.decoder.encoding } else { None };
                format!(
                    "text in {}, separated by {:?}",
                    encoding.map_or("UTF-8", |encoding| encoding.name()),
                    char::from(head.separator)
                )
            }
        }
    }
}

/// A separator inside a number pushes the later cells along. So trailing separators must be alike in all rows, and no value may stand without a title.
#[inline]
fn misfit(cells: &StringRecord, head: &Head, table: &Table<'_>, width: &mut Option<usize>) -> Option<String> {
    let (count, titled) =
        (cells.len(), || head.titles.iter().rposition(|title| !title.is_empty()).map_or(0, |last| last + 1));
    let is_filled = |slot: &usize| cells.get(*slot).is_some_and(|cell| !cell.trim().is_empty());
    let fits = *width == Some(count) || (width.is_none() && count >= titled());
    if !fits || (head.titles.len()..count).any(|slot| is_filled(&slot)) {
        let (has, other) = (counted(count, "cell"), width.filter(|width| *width != head.titles.len()));
        return Some(
            other.map_or(format!("it has {has}, but the header has {}", head.titles.len()), |width| {
                format!("it has {has}, but the first row has {width}")
            }),
        );
    }
    *width = Some(count);
    table
        .layout
        .untitled
        .iter()
        .find(|slot| is_filled(slot))
        .map(|slot| format!("it has a value in column {}, which has no title", slot + 1))
}
