//! The flags that say how files are to be read, and the display of how they were.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use indexlog_import::{DateOrder, DecimalMark, Input, Options, Report};
use indexlog_model::{Id, Zone};

use crate::failure::{CommandResult, Failure};
use crate::output::Output;
use crate::source;
use crate::table::{Cell, Table, row};

#[derive(Args)]
#[command(next_help_heading = "Reading files")]
pub(crate) struct Reading {
    /// Show how the files are understood and what they would add, and record nothing
    #[arg(long)]
    pub(crate) dry_run: bool,
    /// Take these flags from a TOML file, in which each key is a flag's name, as in date-order = "day"
    #[arg(long, value_name = "FILE")]
    source: Option<PathBuf>,
    #[command(flatten)]
    flags: Flags,
}

/// The flags that a source file can hold too.
#[derive(Args)]
#[command(next_help_heading = "Reading files")]
struct Flags {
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
    /// Read only the rows with this value, as in SERIES=EQ; repeat a title to allow several values
    #[arg(long = "where", value_name = "TITLE=VALUE", value_parser = filter)]
    filters: Vec<(String, String)>,
    /// A further spelling of "no value", such as halted
    #[arg(long, value_name = "TEXT", allow_negative_numbers = true)]
    no_value: Vec<String>,
    /// The titles of a file that has no header, as in date,id,close
    #[arg(long, value_name = "TITLES", value_delimiter = ',')]
    header: Vec<String>,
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
    /// The sheet of a workbook, or the table of a JSON file, where there are several
    #[arg(long, value_name = "NAME")]
    sheet: Option<String>,
    /// The zone of times without an offset, and the one in which a timestamp gets its day, such as Europe/Berlin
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
    /// Record closes and dividends even though the file shows that they are adjusted
    #[arg(long)]
    allow_adjusted: bool,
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

fn filter(text: &str) -> Result<(String, String), &'static str> {
    let (title, value) =
        text.split_once('=').filter(|(title, _)| !title.is_empty()).ok_or("it takes the form TITLE=VALUE")?;
    Ok((title.trim().into(), value.trim().into()))
}

fn separator(text: &str) -> Result<u8, &'static str> {
    match text.as_bytes() {
        b"tab" | b"\\t" | b"\t" => Ok(b'\t'),
        [byte] if (byte.is_ascii_punctuation() && *byte != b'"') || *byte == b' ' => Ok(*byte),
        _ => Err("it is one punctuation mark, a space, or the word tab"),
    }
}

impl Reading {
    /// A flag on the command line goes before the same one in the source file, or adds to its list.
    pub(crate) fn options(&self) -> Result<Options, Failure> {
        let given = self.flags.options();
        let Some(path) = &self.source else { return Ok(given) };
        let kept = source::read::<Flags>(path)?.options();
        Ok(Options {
            columns: [kept.columns, given.columns].concat(),
            constants: [kept.constants, given.constants].concat(),
            ignored: [kept.ignored, given.ignored].concat(),
            date_order: given.date_order.or(kept.date_order),
            decimal: given.decimal.or(kept.decimal),
            separator: given.separator.or(kept.separator),
            encoding: given.encoding.or(kept.encoding),
            sheet: given.sheet.or(kept.sheet),
            time_zone: given.time_zone.or(kept.time_zone),
            skip_lines: [kept.skip_lines, given.skip_lines].concat(),
            skip_unknown: given.skip_unknown || kept.skip_unknown,
            skip_repeated: given.skip_repeated || kept.skip_repeated,
            filters: [kept.filters, given.filters].concat(),
            no_values: [kept.no_values, given.no_values].concat(),
            header: if given.header.is_empty() { kept.header } else { given.header },
            allow_adjusted: given.allow_adjusted || kept.allow_adjusted,
        })
    }
}

impl Flags {
    fn options(&self) -> Options {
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
            filters: self.filters.clone(),
            no_values: self.no_value.iter().map(|text| text.trim().into()).collect(),
            header: self.header.iter().map(|title| title.trim().into()).collect(),
            allow_adjusted: self.allow_adjusted,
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
