//! How a file was understood, and what of it was left out.

use std::collections::BTreeMap;

use indexlog_model::event::{Skipped, SourceFile};

#[derive(Debug, Clone, PartialEq)]
pub struct Report {
    /// As the user gave it, with the member of an archive.
    pub name: String,
    pub source: SourceFile,
    /// Its encoding, header, columns and so on, each with what was found.
    pub reading: Vec<(&'static str, String)>,
    pub(crate) skipped: Skips,
    pub warnings: Vec<String>,
    /// The number by which places name it.
    pub(crate) file: u32,
}

/// For each reason, the lines that were left out, as ranges.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Skips(BTreeMap<String, Vec<(u32, u32)>>);

impl Skips {
    pub(crate) fn add(&mut self, line: u32, reason: String) {
        let ranges = self.0.entry(reason).or_default();
        match ranges.last_mut().filter(|(first, last)| (*first..=last.saturating_add(1)).contains(&line)) {
            Some((_, last)) => *last = line.max(*last),
            None => ranges.push((line, line)),
        }
    }
}

impl Report {
    /// How the file was read, in one text for the log. A count that differs from file to file is left out.
    pub fn description(&self) -> String {
        let aspects = self.reading.iter().filter(|(aspect, _)| *aspect != "float noise");
        // The flags come first, so that they are the last to be cut off.
        let (flags, found): (Vec<_>, Vec<_>) = aspects.partition(|(aspect, _)| *aspect == "flags");
        flags
            .iter()
            .chain(&found)
            .map(|(aspect, found)| format!("{aspect}: {found}"))
            .collect::<Vec<_>>()
            .join(". ")
    }

    /// In the order of their first lines.
    pub fn skipped(&self) -> Vec<Skipped> {
        let each = |(reason, lines): (&String, &Vec<_>)| Skipped {
            file: self.source.name.clone(),
            reason: reason.clone(),
            lines: lines.clone(),
        };
        let mut all: Vec<Skipped> = self.skipped.0.iter().map(each).collect();
        all.sort_by_key(|skipped| skipped.lines.first().copied());
        all
    }
}
