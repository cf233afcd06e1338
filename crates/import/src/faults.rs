//! What is wrong with a set of files, all of it at once.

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

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Faults {
    files: Vec<String>,
    /// What places name: a file, or a member of an archive.
    tables: Vec<String>,
    listed: Vec<Fault>,
    count: usize,
    contradictions: usize,
    has_repetitions: bool,
}

impl Faults {
    /// Further faults are counted, but not kept.
    pub(crate) const MAX_LISTED: usize = 1000;

    pub fn new(files: Vec<String>) -> Self {
        Self { files, ..Self::default() }
    }

    /// Returns the number by which places name it.
    pub(crate) fn add_table(&mut self, name: String) -> u32 {
        self.tables.push(name);
        self.tables.len() as u32 - 1
    }

    pub fn add(&mut self, place: Place, cause: impl fmt::Display) {
        self.count += 1;
        if self.listed.len() < Self::MAX_LISTED {
            self.listed.push(Fault { place, cause: cause.to_string() });
        }
    }

    /// A row that is fine in itself, but that only a correction can put in force.
    pub fn add_contradiction(&mut self, place: Place, cause: impl fmt::Display) {
        self.contradictions += 1;
        self.add(place, cause);
    }

    /// A row that contradicts an earlier one.
    pub fn add_repetition(&mut self, place: Place, cause: impl fmt::Display) {
        self.has_repetitions = true;
        self.add(place, cause);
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
        let file = self.tables.get(place.file as usize).map_or("", String::as_str);
        if place.line == 0 { file.into() } else { format!("{file}, line {}", place.line) }
    }
}

impl fmt::Display for Faults {
    /// One indented line for each fault, in the order of the files.
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut listed: Vec<&Fault> = self.listed.iter().collect();
        listed.sort_by_key(|fault| fault.place);
        listed
            .iter()
            .try_for_each(|fault| write!(formatter, "\n  {}: {}", self.name(fault.place), fault.cause))?;
        match self.count - listed.len() {
            0 => Ok(()),
            more => write!(formatter, "\n  and {more} more"),
        }
    }
}
