//! Parquet files, which are read a few thousand rows at a time.

mod cells;
mod limits;
mod zone;

use std::fs::File;
use std::io::{self, Read};

use std::rc::Rc;

use bytes::Bytes;
use csv::StringRecord;
use indexlog_model::event::{Hash, Hasher};
use indexlog_model::quoted;
use parquet::basic::{Compression, Type};
use parquet::file::reader::{ChunkReader, FileReader, SerializedFileReader};

use self::cells::{Cells, Meaning};
use crate::damage::guarded;
use crate::records::{MAX_ROW, Open, TypedTable, failed};
use crate::unpack::{cell_allowance, over_limit, stream_allowance};
use crate::values::words::fold;
use crate::{Input, Options, Progress};

pub(crate) const MAGIC: &[u8] = b"PAR1";
/// The cells that are decoded at once.
const BATCH_CELLS: usize = 65_536;

/// A file whose limits have been checked.
struct Opened {
    reader: Box<dyn FileReader>,
    /// The columns that are read, each by its number in the file.
    columns: Vec<(usize, Meaning)>,
    size: u64,
    /// The most bytes of text that its cells may come to.
    max_text: u64,
}

/// The table, and the file's hash.
pub(crate) fn table(input: &Input, options: &Options) -> io::Result<(TypedTable, Hash)> {
    let reader = guarded("the Parquet file", || match input {
        Input::File(path) => open(File::open(path)?, File::open(path)?, input),
        Input::Memory { bytes, .. } => {
            open(Bytes::from_owner(bytes.clone()), Bytes::from_owner(bytes.clone()), input)
        }
    })?;
    let (mut titles, mut has_points, mut columns) = (Vec::new(), Vec::new(), Vec::new());
    let schema = reader.metadata().file_metadata().schema_descr();
    let zone = zone::Shown::of(reader.metadata().file_metadata());
    let has_dates = schema.columns().iter().any(|column| fold(column.name()) == "date");
    for (number, column) in schema.columns().iter().enumerate() {
        let (outer, meaning) =
            (column.path().parts().first().map_or("", String::as_str), Meaning::of(column, zone));
        let title = match column.path().string() {
            _ if column.max_rep_level() > 0
                && options.ignored.iter().any(|title| fold(title) == fold(outer)) =>
            {
                continue;
            }
            _ if column.max_rep_level() > 0 => {
                return Err(failed(format_args!(
                    "the column {} holds lists; leave it out with --ignore",
                    quoted(outer)
                )));
            }
            // pandas keeps an index that has no name under this one.
            title if title != "__index_level_0__" => title,
            _ if meaning.is_temporal() && !has_dates => "date".into(),
            _ if column.physical_type() == Type::BYTE_ARRAY => "index_level_0".into(),
            _ => continue,
        };
        titles.push(title.trim().to_string());
        has_points.push(
            matches!(column.physical_type(), Type::FLOAT | Type::DOUBLE)
                || matches!(meaning, Meaning::Decimal(_)),
        );
        columns.push((number, meaning));
    }
    let max_text = stream_allowance(input.size().saturating_mul(10));
    let opened = Rc::new(Opened { reader, columns, size: input.size(), max_text });
    let open: Open = Box::new(move |progress| {
        let mut rows = Rows {
            opened: opened.clone(),
            progress,
            group: 0,
            cells: Vec::new(),
            left: 0,
            batch: 0..0,
            count: 0,
            text: 0,
        };
        Ok(Box::new(move |cells| guarded("the Parquet file", || rows.next(cells))))
    });
    Ok((
        TypedTable { format: "Parquet", name: String::new(), titles, has_points, has_lines: false, open },
        hash(input)?,
    ))
}

fn hash(input: &Input) -> io::Result<Hash> {
    let (mut source, mut hasher, mut buffer) = (input.open()?, Hasher::default(), vec![0; 1 << 16]);
    loop {
        match source.read(&mut buffer)? {
            0 => return Ok(hasher.finish()),
            length => hasher.update(&buffer[..length]),
        }
    }
}

/// `twin` is the same file, through which its limits are checked.
fn open<R: ChunkReader + 'static>(file: R, twin: R, input: &Input) -> io::Result<Box<dyn FileReader>> {
    limits::check_footer(&twin)?;
    let reader = SerializedFileReader::new(file).map_err(failed)?;
    let (limit, mut unpacked, mut cells) = (stream_allowance(input.size()), 0u64, 0u64);
    for group in reader.metadata().row_groups() {
        let rows = u64::try_from(group.num_rows()).map_err(failed)?;
        cells = cells.saturating_add(rows.saturating_mul(group.num_columns().max(1) as u64));
        if cells > cell_allowance(input) {
            return Err(failed(format_args!(
                "it is over the limit of {} cells for a file of its size",
                cell_allowance(input)
            )));
        }
        for column in group.columns() {
            if matches!(column.compression(), Compression::BROTLI(_) | Compression::LZO) {
                return Err(failed(
                    "it is packed with Brotli or LZO; write it with Snappy, Zstandard, gzip or LZ4",
                ));
            }
            unpacked += limits::unpacked_size(&twin, column.byte_range())?;
            if unpacked > limit {
                return Err(over_limit(limit));
            }
        }
    }
    Ok(Box::new(reader))
}

struct Rows<'a> {
    opened: Rc<Opened>,
    progress: Progress<'a>,
    /// The next group of rows.
    group: usize,
    cells: Vec<Cells>,
    /// The rows of the current group that have not been decoded.
    left: usize,
    /// The decoded rows that have not been handed on.
    batch: std::ops::Range<usize>,
    count: u32,
    text: u64,
}

impl Rows<'_> {
    fn next(&mut self, record: &mut StringRecord) -> io::Result<Option<u32>> {
        if self.batch.is_empty() && !self.decode()? {
            return Ok(None);
        }
        let (row, mut text) = (self.batch.start, String::new());
        (self.batch.start, self.count) = (row + 1, self.count.saturating_add(1));
        for cells in &mut self.cells {
            text.clear();
            cells.write(row, &mut text);
            record.push_field(&text);
            if record.as_slice().len() > MAX_ROW {
                return Err(failed(format_args!(
                    "row {} is over the limit of {} MiB",
                    self.count,
                    MAX_ROW >> 20
                )));
            }
        }
        self.text += record.as_slice().len() as u64;
        if self.text > self.opened.max_text {
            Err(over_limit(self.opened.max_text))
        } else {
            Ok(Some(self.count))
        }
    }

    /// Decodes the next rows. False at the end of the file.
    fn decode(&mut self) -> io::Result<bool> {
        let Opened { reader, columns, size, .. } = &*self.opened;
        while self.left == 0 {
            if self.group == reader.num_row_groups() {
                return Ok(false);
            }
            let group = reader.get_row_group(self.group).map_err(failed)?;
            let open = |(number, meaning): &(usize, Meaning)| {
                let levels = group.metadata().column(*number).column_descr().max_def_level();
                Ok(Cells::new(group.get_column_reader(*number).map_err(failed)?, *meaning, levels))
            };
            self.cells = columns.iter().map(open).collect::<io::Result<_>>()?;
            (self.left, self.group) =
                (usize::try_from(group.metadata().num_rows()).map_err(failed)?, self.group + 1);
        }
        let rows = self.left.min((BATCH_CELLS / columns.len().max(1)).max(1));
        self.cells.iter_mut().try_for_each(|cells| cells.decode(rows))?;
        (self.left, self.batch) = (self.left - rows, 0..rows);
        (self.progress)(
            size.saturating_mul(rows as u64) / reader.metadata().file_metadata().num_rows().max(1) as u64,
        );
        Ok(true)
    }
}
