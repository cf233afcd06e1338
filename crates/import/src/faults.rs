//! What is wrong with a set of files, all of it at once.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::fmt;

/// A line of one of the files of a command. Line 0 is the file as a whole.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub file: u32,
    pub line: u32,
}

#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fault {
    pub place: Place,
    pub cause: String,
}

/// What a place names: a file, or a member of an archive.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
struct Table {
    name: String,
    /// Whether a place is a row's number, in a format that has no lines.
    counts_rows: bool,
    /// The titles of its columns of text that are not read.
    unread: String,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Faults {
    files: Vec<String>,
    tables: Vec<Table>,
    listed: Vec<Fault>,
    count: usize,
    /// How many faults there are of each pattern.
    patterns: BTreeMap<String, usize>,
    contradictions: usize,
    has_repetitions: bool,
    pub(crate) has_unknown_instruments: bool,
}

impl Faults {
    /// Further faults are counted. They are kept only as examples of another cause.
    const MAX_LISTED: usize = 1000;
    const MAX_PATTERNS: usize = 200;
    /// Up to this many faults of one cause are all shown. Of more, only the first few are.
    const SHOWN: (usize, usize) = (8, 5);

    pub fn new(files: Vec<String>) -> Self {
        Self { files, ..Self::default() }
    }

    /// Returns the number by which places name it.
    pub(crate) fn add_table(&mut self, name: String) -> u32 {
        self.tables.push(Table { name, ..Table::default() });
        self.tables.len() as u32 - 1
    }

    pub(crate) fn count_rows_of(&mut self, file: u32) {
        self.tables[file as usize].counts_rows = true;
    }

    pub(crate) fn set_unread_columns(&mut self, file: u32, titles: &[String]) {
        self.tables[file as usize].unread = titles[..titles.len().min(8)].join(", ");
    }

    pub fn add(&mut self, place: Place, cause: impl fmt::Display) {
        let (cause, has_room) = (cause.to_string(), self.patterns.len() < Self::MAX_PATTERNS);
        let alike = match self.patterns.entry(pattern(&cause)) {
            Entry::Vacant(_) if !has_room => usize::MAX,
            entry => *entry.and_modify(|count| *count += 1).or_insert(1),
        };
        self.count += 1;
        if self.listed.len() < Self::MAX_LISTED || alike <= Self::SHOWN.0 {
            self.listed.push(Fault { place, cause });
        }
    }

    /// A row that looks like another, perhaps only because a column that tells them apart is not read.
    pub fn add_twin(&mut self, place: Place, cause: impl fmt::Display) {
        match self.tables.get(place.file as usize).map(|table| table.unread.clone()).filter(|unread| !unread.is_empty()) {
            Some(unread) => self.add(place, format_args!(
                "{cause}. If a column that is not read tells them apart ({unread}), choose rows with --where, or read it with --column"
            )),
            None => self.add(place, cause),
        }
    }

    pub fn has_unknown_instruments(&self) -> bool {
        self.has_unknown_instruments
    }

    /// A row that is fine in itself, but that only a correction can put in force.
    pub fn add_contradiction(&mut self, place: Place, cause: impl fmt::Display) {
        self.contradictions += 1;
        self.add(place, cause);
    }

    /// A row that contradicts an earlier one.
    pub fn add_repetition(&mut self, place: Place, cause: impl fmt::Display) {
        self.has_repetitions = true;
        self.add_twin(place, cause);
    }

    pub fn has_repetitions(&self) -> bool {
        self.has_repetitions
    }

    pub fn count(&self) -> usize {
        self.count
    }

    pub fn contradictions(&self) -> usize {
        self.contradictions
    }

    pub fn listed(&self) -> &[Fault] {
        &self.listed
    }

    pub fn files(&self) -> &[String] {
        &self.files
    }

    /// `prices.csv, line 3`.
    pub fn name(&self, place: Place) -> String {
        match (self.tables.get(place.file as usize), place.line) {
            (None, _) => String::new(),
            (Some(table), 0) => table.name.clone(),
            (Some(table), line) => {
                format!("{}, {} {line}", table.name, if table.counts_rows { "row" } else { "line" })
            }
        }
    }
}

/// A fault's text without what differs from row to row: values in quotes, names, numbers and suggestions.
fn pattern(cause: &str) -> String {
    let cause = cause.split("did you mean").next().unwrap_or(cause);
    let unquoted = cause.split('"').step_by(2).flat_map(|part| part.split(' '));
    let words = unquoted.map(|word| word.trim_matches([',', ';', '.', ':', '(', ')']));
    words
        .filter(|word| !word.is_empty() && word.bytes().all(|byte| byte.is_ascii_lowercase() || byte == b'_'))
        .collect::<Vec<_>>()
        .join(" ")
}

impl fmt::Display for Faults {
    /// One indented line for each fault, in the order of the files. Many of one cause are a few examples and a count.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        const MAX_SHOWN: usize = 100;
        let mut listed: Vec<&Fault> = self.listed.iter().collect();
        listed.sort_by_key(|fault| fault.place);
        let (mut seen, mut shown, mut told) = (BTreeMap::<String, usize>::new(), 0, 0);
        for fault in listed {
            let pattern = pattern(&fault.cause);
            let all = self.patterns.get(&pattern).copied().unwrap_or(1);
            let (number, (most, examples)) =
                (*seen.entry(pattern).and_modify(|count| *count += 1).or_insert(1), Self::SHOWN);
            if shown == MAX_SHOWN || (all > most && number > examples) {
                continue;
            }
            write!(formatter, "\n  {}: {}", self.name(fault.place), fault.cause)?;
            (shown, told) = (shown + 1, told + 1);
            if all > most && number == examples {
                write!(formatter, "\n  and {} more like that, {all} in all", all - examples)?;
                told += all - examples;
            }
        }
        match self.count - told {
            0 => Ok(()),
            more => write!(formatter, "\n  and {more} more"),
        }
    }
}
