//! Walks the rows of CSV files.

use std::io::ErrorKind;

use csv::{ReaderBuilder, StringRecord};
use indexlog_model::event::SourceFile;
use indexlog_model::{Id, counted};

use crate::input::Lines;
use crate::row::{Columns, Layout, Row};
use crate::{Faults, FromRow, Input, Place, Progress};

const MAX_ROW: usize = 1024 * 1024;
const MAX_COLUMNS: usize = 5000;
const BUFFER: usize = 64 * 1024;

/// The files of one command.
#[derive(Clone, Copy)]
pub struct Files<'a> {
    pub inputs: &'a [Input],
    /// The instrument of files that have no column for it.
    pub id: Option<&'a Id>,
    pub progress: Progress<'a>,
}

impl<'a> Files<'a> {
    pub fn new(inputs: &'a [Input]) -> Self {
        Self { inputs, id: None, progress: &|_| () }
    }

    /// An empty list of faults that knows the files' names.
    pub fn faults(&self) -> Faults {
        Faults::new(self.inputs.iter().map(Input::name).collect())
    }
}

/// The facts of every sound row. All else goes into `faults`.
pub fn read_facts<T: FromRow>(files: Files<'_>, faults: &mut Faults) -> (Vec<(Place, T)>, Vec<SourceFile>) {
    let mut facts = Vec::new();
    let sources = read_rows(
        files,
        &T::COLUMNS,
        faults,
        |_| (),
        |row, ()| {
            let read = T::from_row(row).filter(|_| row.sound).unwrap_or_default();
            for fact in read {
                match fact.check() {
                    Ok(()) => facts.push((row.place, fact)),
                    Err(cause) => row.refuse(cause),
                }
            }
        },
    );
    (facts, sources)
}

/// `prepare` sees each file's layout once, and `visit` each of its rows.
pub(crate) fn read_rows<P>(
    files: Files<'_>,
    columns: &Columns,
    faults: &mut Faults,
    prepare: impl Fn(&Layout) -> P,
    mut visit: impl FnMut(&mut Row<'_>, &mut P),
) -> Vec<SourceFile> {
    let mut sources = Vec::new();
    for (file, input) in (0..).zip(files.inputs) {
        let mut records = match input.open() {
            Ok(bytes) => Records::new(Lines::new(bytes, files.progress), file),
            Err(error) => {
                faults.add(Place { file, line: 0 }, format_args!("it cannot be opened: {error}"));
                continue;
            }
        };
        let Some(layout) = records.header(columns, files.id, faults) else { continue };
        let (mut prepared, mut rows) = (prepare(&layout), 0);
        while let Some(place) = records.next(faults) {
            rows += 1;
            match records.cells.len() {
                width if width == layout.width => visit(
                    &mut Row { cells: &records.cells, layout: &layout, place, faults, sound: true },
                    &mut prepared,
                ),
                width => faults.add(
                    place,
                    format_args!("it has {}, but the header has {}", counted(width, "cell"), layout.width),
                ),
            }
        }
        sources.push(SourceFile {
            name: input.file_name(),
            sha256: records.reader.into_inner().sha256(),
            rows,
        });
    }
    sources
}

struct Records<'a> {
    reader: csv::Reader<Lines<'a>>,
    cells: StringRecord,
    file: u32,
}

impl<'a> Records<'a> {
    fn new(lines: Lines<'a>, file: u32) -> Self {
        let reader =
            ReaderBuilder::new().has_headers(false).flexible(true).buffer_capacity(BUFFER).from_reader(lines);
        Self { reader, cells: StringRecord::new(), file }
    }

    fn header(&mut self, columns: &Columns, id: Option<&Id>, faults: &mut Faults) -> Option<Layout> {
        let before = faults.count();
        let place = self.next(faults);
        if faults.count() > before {
            return None;
        }
        let causes = match place {
            None => vec!["it is empty".into()],
            Some(_) if self.cells.len() > MAX_COLUMNS => {
                vec![format!("it has more than {MAX_COLUMNS} columns")]
            }
            Some(_) => match Layout::new(&self.cells, columns, id) {
                Ok(layout) => return Some(layout),
                Err(causes) => causes,
            },
        };
        causes.into_iter().for_each(|cause| faults.add(place.unwrap_or(self.place(0)), cause));
        None
    }

    /// Reads the next row that has something in it into `cells`.
    #[inline]
    fn next(&mut self, faults: &mut Faults) -> Option<Place> {
        loop {
            let start = self.reader.position().line();
            self.reader.get_mut().allowance = MAX_ROW + BUFFER;
            let read = self.reader.read_record(&mut self.cells);
            let end = self.reader.position().line();
            // The reader skips empty lines in silence, so the row's line is counted back from its end.
            let inside = if end - start > 1 { self.cells.as_slice().matches('\n').count() as u64 } else { 0 };
            let place = self
                .place((end - inside).saturating_sub(u64::from(!self.reader.get_ref().exhausted)).max(start));
            match read.as_ref().map_err(csv::Error::kind) {
                Ok(false) => return None,
                Ok(true) if self.reader.get_ref().exhausted => {
                    faults.add(place, "a quote is opened and never closed")
                }
                Ok(true) if self.cells.as_slice().trim_start().is_empty() => {}
                Ok(true) => return Some(place),
                Err(csv::ErrorKind::Utf8 { .. }) => faults.add(place, "it is not text in UTF-8"),
                Err(csv::ErrorKind::Io(error)) if error.kind() == ErrorKind::FileTooLarge => {
                    faults.add(
                        self.place(start),
                        format_args!(
                            "the row is over the limit of {} MiB, or a quote is never closed",
                            MAX_ROW >> 20
                        ),
                    );
                    return None;
                }
                Err(_) => {
                    faults.add(self.place(0), format_args!("it cannot be read: {}", read.err()?));
                    return None;
                }
            }
        }
    }

    fn place(&self, line: u64) -> Place {
        Place { file: self.file, line: line.try_into().unwrap_or(u32::MAX) }
    }
}
