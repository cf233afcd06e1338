//! The flags that say how files are to be read, and the display of how they were.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use indexlog_import::{DateOrder, DecimalMark, Input, Options, Report};
use indexlog_model::{Id, Zone};

use crate::failure::{CommandResult, Failure};
use crate::output::Output;
use crate::table::{Cell, Table, row};

#[derive(Args)]
#[command(next_help_heading = "Reading files")]
pub(crate) struct Reading {
    /// Show how the files are understood and what they would add, and record nothing
    #[arg(long)]
    pub(crate) dry_run: bool,
    /// The instrument of a file that has no column id [default: the file's name]
    #[arg(long)]
    id: Option<Id>,
    /// Read a column from under another title, as in close="Last Px"
    #[arg(long, value_name = "NAME=TITLE", value_parser = pair)]
    column: Vec<(String, String)>,
    /// Give the value of a column that the file lacks, as in currency=USD
    #[arg(long, value_name = "NAME=VALUE", value_parser = pair)]
    set: Vec<(String, String)>,
    /// Leave out the column with this title
    #[arg(long, value_name = "TITLE")]
    ignore: Vec<String>,
    /// What comes first in a date such as 01/02/2024, where its column does not show that
    #[arg(long, value_name = "PART")]
    date_order: Option<First>,
    /// The decimal mark, where the file does not show it
    #[arg(long, value_name = "MARK")]
    decimal: Option<Mark>,
    /// One character, or tab [default: found from the header]
    #[arg(long, value_name = "CHARACTER", value_parser = separator)]
    separator: Option<u8>,
    /// Such as windows-1251 [default: UTF-8, UTF-16 or Windows-1252, as found]
    #[arg(long, value_name = "LABEL")]
    encoding: Option<String>,
    /// The sheet of a workbook that has several
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// For times without an offset, such as Europe/Berlin
    #[arg(long, value_name = "ZONE")]
    time_zone: Option<Zone>,
    /// Skip these lines; for one file alone
    #[arg(long, value_name = "LINE", value_delimiter = ',')]
    skip_line: Vec<u32>,
    /// Skip rows and columns about instruments that the log does not have
    #[arg(long)]
    skip_unknown: bool,
    /// Skip all rows that contradict one another; not for prices
    #[arg(long)]
    skip_repeated: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum First {
    Day,
    Month,
    Year,
}

#[derive(Clone, Copy, ValueEnum)]
enum Mark {
    Point,
    Comma,
}

fn pair(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text
        .split_once('=')
        .filter(|(name, value)| !name.is_empty() && !value.is_empty())
        .ok_or("it takes the form NAME=VALUE")?;
    Ok((name.trim().to_lowercase(), value.trim().into()))
}

fn separator(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" | b"\t" => Ok(b'\t'),
        [byte] if (byte.is_ascii_punctuation() && *byte != b'"') || *byte == b' ' => Ok(*byte),
        _ => Err("it is one punctuation mark, a space, or the word tab"),
    }
}

impl Reading {
    pub(crate) fn options(&self) -> Options {
        let id = self.id.iter().map(|id| ("id".into(), id.to_string()));
        Options {
            columns: self.column.clone(),
            constants: self.set.iter().cloned().chain(id).collect(),
            ignored: self.ignore.clone(),
            date_order: self.date_order.map(|first| match first {
                First::Day => DateOrder::Day,
                First::Month => DateOrder::Month,
                First::Year => DateOrder::Year,
            }),
            decimal: self.decimal.map(|mark| match mark {
                Mark::Point => DecimalMark::Point,
                Mark::Comma => DecimalMark::Comma,
            }),
            separator: self.separator,
            encoding: self.encoding.clone(),
            sheet: self.sheet.clone(),
            time_zone: self.time_zone,
            skip_lines: self.skip_line.clone(),
            skip_unknown: self.skip_unknown,
            skip_repeated: self.skip_repeated,
        }
    }
}

/// A command may have to read its files twice, which a pipe cannot give.
pub(crate) fn inputs(paths: Vec<PathBuf>) -> Result<Vec<Input>, Failure> {
    const MAX_PIPED: usize = 1 << 30;
    let input = |path: PathBuf| {
        let is_pipe = path.metadata().is_ok_and(|metadata| !metadata.is_file() && !metadata.is_dir());
        let (name, bytes) = match (path == Path::new("-"), is_pipe) {
            (true, _) => ("standard input".into(), Input::read_bounded(std::io::stdin().lock(), MAX_PIPED)),
            (_, true) => (path.display().to_string(), Input::File(path).read_all(MAX_PIPED)),
            _ => return Ok(Input::File(path)),
        };
        let bytes = bytes.map_err(|error| Failure::new(format_args!("{name} cannot be read: {error}")))?;
        Ok(Input::Memory { name, bytes: bytes.into() })
    };
    paths.into_iter().map(input).collect()
}

/// How each file was understood, for people.
pub(crate) fn show(out: &Output, reports: &[Report]) -> CommandResult {
    for report in reports {
        out.say(&report.name)?;
        for (aspect, found) in
            report.reading.iter().cloned().chain([("rows", report.source.rows.to_string())])
        {
            out.say(format_args!("  {aspect}: {}", crate::output::escape_control_chars(&found, false)))?;
        }
        let skipped = report.skipped();
        let rows = skipped.iter().map(|each| row![each.count(), Cell::text(each.listing(10)), &*each.reason]);
        out.section("Skipped", &Table::new("rows,where,reason", rows))?;
        out.say("")?;
    }
    Ok(())
}
