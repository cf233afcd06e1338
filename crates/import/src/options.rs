//! What a user can tell about a file that the file does not say itself.

use indexlog_model::{Date, Id, InstrumentNo, Unit, Zone};

use crate::{Faults, Input, Progress};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DecimalMark {
    Point,
    Comma,
}

/// Which part of a date such as 01/02/03 comes first.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    Day,
    Month,
    Year,
}

#[derive(Debug, Clone, Default)]
pub struct Options {
    /// Our name for a column, and its title in the file.
    pub columns: Vec<(String, String)>,
    /// Columns that the file lacks, each with its value for every row.
    pub constants: Vec<(String, String)>,
    /// Titles of columns to leave out.
    pub ignored: Vec<String>,
    pub date_order: Option<DateOrder>,
    pub decimal: Option<DecimalMark>,
    pub separator: Option<u8>,
    /// A label such as `windows-1251`.
    pub encoding: Option<String>,
    pub sheet: Option<String>,
    /// For times without an offset.
    pub time_zone: Option<Zone>,
    pub skip_lines: Vec<u32>,
    pub skip_unknown: bool,
    pub skip_repeated: bool,
}

/// Why a name stands for no instrument.
pub struct Unresolved {
    pub cause: String,
    /// Otherwise it could stand for several.
    pub is_unknown: bool,
}

/// What a reader needs to know of the instruments.
pub trait Directory {
    /// What an id, an ISIN or a ticker stood for on a date. With `is_ticker`, a ticker goes before an id.
    fn find(&self, name: &str, date: Date, is_ticker: bool) -> Result<InstrumentNo, Unresolved>;

    /// What a name stands for, if that is the same on every date and in every column.
    fn always(&self, name: &str) -> Option<InstrumentNo>;

    /// Whether it has stood for any instrument at any time.
    fn knows(&self, name: &str) -> bool;

    /// An instrument's id, and its quote unit on a date.
    fn describe(&self, number: InstrumentNo, date: Date) -> Option<(&Id, Unit)>;
}

/// The files of one command.
#[derive(Clone, Copy)]
pub struct Files<'a> {
    pub inputs: &'a [Input],
    pub options: &'a Options,
    pub progress: Progress<'a>,
}

impl<'a> Files<'a> {
    pub fn new(inputs: &'a [Input]) -> Self {
        static PLAIN: std::sync::LazyLock<Options> = std::sync::LazyLock::new(Options::default);
        Self { inputs, options: &PLAIN, progress: &|_| () }
    }

    /// An empty list of faults that knows the files' names.
    pub fn faults(&self) -> Faults {
        Faults::new(self.inputs.iter().map(Input::name).collect())
    }
}
