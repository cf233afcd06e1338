//! Walks the rows of the files of a command.

use std::io;

use csv::StringRecord;
use indexlog_model::counted;
use indexlog_model::event::SourceFile;

use crate::conventions::Conventions;
use crate::header::{Head, Search};
use crate::layout::{Columns, Layout, Planner};
use crate::non_data_rows::{NonDataRow, NonDataRows};
use crate::records::Records;
use crate::report::Skips;
use crate::row::{Row, Table};
use crate::selection::Selection;
use crate::unpack::{self, Body, Part};
use crate::workbook::cell_name;
use crate::{Directory, Faults, Files, Input, Place, Report, adjusted, holdings};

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
            if matches!(&part.body, Body::Typed(table) if !table.has_lines) {
                faults.count_rows_of(file);
            }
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
        let (Self { columns, directory, part, .. }, options) = (self, self.files.options);
        let found = Search { columns, options, directory: *directory }.find(part)?;
        let Ok(mut head) = found.map_err(|(line, cause)| faults.add(self.place(line), cause)) else {
            return Ok(None);
        };
        let titles = head.titles.clone();
        let planned = Selection::new(&titles, options).map_err(|cause| vec![cause]).and_then(|selection| {
            head.sample.iter_mut().for_each(|cells| selection.empty_cells(cells, None));
            let planner =
                Planner { head: &head, columns, options, directory: *directory, name: &self.recorded_name };
            Ok((planner.layout()?, selection))
        });
        match (planned, &head.doubt) {
            (Ok((layout, selection)), _) => return self.read_table(&head, layout, &selection, faults, visit),
            (Err(_), Some((line, cause))) => faults.add(self.place(*line), cause),
            (Err(causes), None) => {
                causes.into_iter().for_each(|cause| faults.add(self.place(head.lines.0), cause))
            }
        }
        Ok(None)
    }

    fn read_table(
        &self,
        head: &Head,
        mut layout: Layout,
        selection: &Selection<'_>,
        faults: &mut Faults,
        visit: &mut impl Visit,
    ) -> io::Result<Option<Report>> {
        let (Self { columns, directory, part, .. }, options) = (self, self.files.options);
        // These formats have a null for no value, so an empty cell is no mistake.
        layout.is_plain &= !matches!(part.body, Body::Typed(_));
        faults.set_unread_columns(self.file, &layout.unread_text);
        let id = columns.slot("id").and_then(|id| layout.groups.first()?.sources[id].slot());
        let every_row = |take: &mut dyn FnMut(&StringRecord)| self.survey(head, selection, id, take);
        let chosen_rows = |take: &mut dyn FnMut(&StringRecord)| {
            every_row(&mut |cells| selection.rejects(cells).map_or_else(|| take(cells), drop));
        };
        let conventions = [(); 2].map(|()| Conventions::new(head, &part.body, options, &chosen_rows));
        let notes = if let Body::Sheet(sheet) = &part.body { Some(&sheet.notes) } else { None };
        let [trial, table] = conventions.each_ref().map(|conventions| Table {
            columns,
            layout: &layout,
            conventions,
            options,
            directory: *directory,
            head,
            notes,
            warnings: Default::default(),
        });
        let findings = adjusted::examine(&trial, &chosen_rows);
        findings.refusals.iter().for_each(|cause| faults.add(self.place(0), cause));
        if let Some(cause) = holdings::prices_in_one_currency(&trial, &every_row) {
            faults.add(self.place(head.lines.0), cause);
            return Ok(None);
        }
        let mut records = Records::open(part, head.separator, options, self.files.progress)?;
        let (rows, skipped) = self.walk(&mut records, &table, selection, faults, visit);

        let mut reading = vec![("format", self.format(&records, head))];
        reading.extend((head.lines.0 > 0).then(|| ("header", format!("line {}", head.lines.0))));
        reading.extend(layout.reading.iter().cloned().chain(table.conventions.reading()));
        reading.extend(Some(options.flags()).filter(|flags| !flags.is_empty()).map(|flags| ("flags", flags)));
        let mut warnings: Vec<String> =
            layout.warnings.iter().cloned().chain(table.warnings.take()).collect();
        warnings.extend(trial.warnings.take());
        warnings.extend(findings.may_be_adjusted.then(|| {
            "this looks like a file from Yahoo Finance, whose Close is already adjusted for splits; recording those splits as well would apply them twice".into()
        }));
        warnings.extend(records.is_encoding_guessed().then(|| {
            "it is not in UTF-8, and is read as Windows-1252; if names look wrong, give --encoding".into()
        }));
        warnings.extend(selection.mismatch().filter(|_| rows == 0));
        let sha256 = part.sha256.unwrap_or_else(|| records.sha256());
        let source = SourceFile { name: self.recorded_name.clone(), sha256, rows, reading: None };
        Ok(Some(Report { name: self.name.clone(), source, reading, skipped, warnings, file: self.file }))
    }

    /// Goes through the rows once more. What cannot be read is for the walk to report.
    fn survey(
        &self,
        head: &Head,
        selection: &Selection<'_>,
        id: Option<usize>,
        take: &mut dyn FnMut(&StringRecord),
    ) {
        let (options, mut cells) = (self.files.options, StringRecord::new());
        let Ok(mut records) = Records::open(self.part, head.separator, options, &|_| ()) else { return };
        while let Some(read) = records.next(&mut cells) {
            if read.is_ok_and(|line| line > head.lines.1 && !options.skip_lines.contains(&line)) {
                selection.empty_cells(&mut cells, id);
                take(&cells);
            }
        }
    }

    /// Returns how many rows of data there were, and what was left out.
    fn walk(
        &self,
        records: &mut Records<'_>,
        table: &Table<'_>,
        selection: &Selection<'_>,
        faults: &mut Faults,
        visit: &mut impl Visit,
    ) -> (u64, Skips) {
        let (head, mut cells) = (table.head, StringRecord::new());
        let non_data_rows = NonDataRows::new(head, table);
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
                // JSON and Parquet have no footers, so a row that looks like one is a damaged row.
                Ok(_) => non_data_rows.of(&cells).filter(|found| {
                    !matches!((found, &self.part.body), (NonDataRow::Footer, Body::Typed(_)))
                }),
            };
            match margin {
                Some(NonDataRow::Aside(reason)) => skips.add(line, reason),
                Some(NonDataRow::Footer) => footers.push(line),
                None => {
                    footers.drain(..).for_each(|line| faults.add(self.place(line), format_args!("it is no row of the table, yet rows follow it; leave it out with --skip-line {line}")));
                    if let Some(cause) = misfit(&cells, head, table, &mut width) {
                        faults.add(self.place(line), cause);
                    } else if let Some(reason) = selection.rejects(&cells) {
                        skips.add(line, reason);
                    } else if let Some(cause) = uncalculated(table, line) {
                        faults.add(self.place(line), cause);
                    } else {
                        selection.empty_cells(&mut cells, non_data_rows.id);
                        self.row(&cells, line, table, faults, visit)
                            .map_or_else(|| rows += 1, |reason| skips.add(line, reason));
                    }
                    if width == Some(head.titles.len())
                        && table.options.skip_lines.is_empty()
                        && selection.is_empty()
                    {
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
            if row.is_taken() && !group.cross_checks.is_empty() {
                row.check_cells();
            }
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
            (Body::Typed(table), _) => table.format.into(),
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

/// A formula without its value must not pass for an empty cell.
#[inline]
fn uncalculated(table: &Table<'_>, line: u32) -> Option<String> {
    let mut formulas = table.notes?.uncalculated.range((line, 0)..=(line, usize::MAX));
    let is_checked = |slot: usize| {
        table.layout.groups.iter().any(|group| group.cross_checks.iter().any(|check| check.slot == slot))
    };
    formulas.find(|(_, slot)| table.layout.reads(*slot) || is_checked(*slot)).map(|(_, slot)| {
        format!(
            "the cell {} holds a formula without its value; open the workbook in a spreadsheet and save it",
            cell_name(line, *slot)
        )
    })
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
