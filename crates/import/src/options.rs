//! What a user can tell about a file that the file does not say itself.

use indexlog_model::facts::Instrument;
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
    /// For times without an offset, and for the day on which an instant falls.
    pub time_zone: Option<Zone>,
    pub skip_lines: Vec<u32>,
    pub skip_unknown: bool,
    pub skip_repeated: bool,
    /// Titles, each with a value. A row is read if each of these columns has one of its values.
    pub filters: Vec<(String, String)>,
    /// Further spellings of "no value".
    pub no_values: Vec<String>,
    /// The titles of a file that has no header.
    pub header: Vec<String>,
    /// Whether numbers are recorded even though the file shows that they are adjusted.
    pub allow_adjusted: bool,
}

impl Options {
    /// The flags of the command line that give these options.
    pub(crate) fn flags(&self) -> String {
        let pairs = |pairs: &[(String, String)]| {
            pairs.iter().map(|(name, value)| format!("{name}={value}")).collect()
        };
        let lower = |name: String| name.to_lowercase();
        let valued: [(&str, Vec<String>); 13] = [
            ("column", pairs(&self.columns)),
            ("set", pairs(&self.constants)),
            ("ignore", self.ignored.clone()),
            ("where", pairs(&self.filters)),
            ("no-value", self.no_values.clone()),
            ("header", self.header.clone()),
            ("date-order", Vec::from_iter(self.date_order.map(|order| lower(format!("{order:?}"))))),
            ("decimal", Vec::from_iter(self.decimal.map(|mark| lower(format!("{mark:?}"))))),
            ("separator", Vec::from_iter(self.separator.map(|byte| char::from(byte).into()))),
            ("encoding", Vec::from_iter(self.encoding.clone())),
            ("sheet", Vec::from_iter(self.sheet.clone())),
            ("time-zone", Vec::from_iter(self.time_zone.map(|zone| zone.to_string()))),
            ("skip-line", self.skip_lines.iter().map(u32::to_string).collect()),
        ];
        let switches = [
            ("skip-unknown", self.skip_unknown),
            ("skip-repeated", self.skip_repeated),
            ("allow-adjusted", self.allow_adjusted),
        ];
        let valued = valued
            .iter()
            .flat_map(|(flag, values)| values.iter().map(move |value| format!("--{flag} {value:?}")));
        let switches = switches.iter().filter(|(_, is_on)| *is_on).map(|(flag, _)| format!("--{flag}"));
        valued.chain(switches).collect::<Vec<_>>().join(" ")
    }

    /// Whether the user has said which title a column has.
    pub(crate) fn maps(&self, name: &str) -> bool {
        self.columns.iter().any(|(own, _)| own == name)
    }

    /// Whether the user has given a column's value.
    pub(crate) fn sets(&self, name: &str) -> bool {
        self.constants.iter().any(|(own, _)| own == name)
    }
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

    /// Every description that an instrument has had.
    fn descriptions(&self, _number: InstrumentNo) -> Vec<&Instrument> {
        Vec::new()
    }

    /// Every instrument that has had an ISIN.
    fn with_isin(&self, _isin: &str) -> Vec<InstrumentNo> {
        Vec::new()
    }

    /// Whether a name has stood for more than one instrument.
    fn is_reused(&self, _name: &str) -> bool {
        false
    }

    /// Whether a calendar or an instrument's exchange has this name already.
    fn has_exchange(&self, _name: &str) -> bool {
        false
    }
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
