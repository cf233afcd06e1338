//! The columns of a kind of file, and one row's cells as typed values.

use std::str::FromStr;

use csv::StringRecord;
use indexlog_model::{Decimal, Id, Invalid, did_you_mean, parse_decimal, quoted};

use crate::{Faults, Place};

/// The columns that a kind of file has.
pub struct Columns {
    pub(crate) required: &'static [&'static str],
    pub(crate) optional: &'static [&'static str],
    /// Whether every other column is an attribute.
    pub(crate) open_ended: bool,
}

/// One column of a kind of file, and where this file has it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Column {
    name: &'static str,
    place: Option<usize>,
}

/// A file's header, matched to the columns of its kind.
pub(crate) struct Layout {
    columns: Vec<Column>,
    attributes: Vec<(Id, usize)>,
    /// Stands in for the column `id`.
    id: Option<Id>,
    pub(crate) width: usize,
}

impl Layout {
    /// The layout, or everything that is wrong with the header.
    pub(crate) fn new(header: &StringRecord, kind: &Columns, id: Option<&Id>) -> Result<Self, Vec<String>> {
        let known = || kind.required.iter().chain(kind.optional).copied();
        let mut columns: Vec<Column> = known().map(|name| Column { name, place: None }).collect();
        let (mut attributes, mut faults) = (Vec::<(Id, usize)>::new(), Vec::new());
        for (place, title) in header.iter().map(str::trim).enumerate() {
            let twice = match columns.iter_mut().find(|column| column.name.eq_ignore_ascii_case(title)) {
                Some(column) => column.place.replace(place).is_some(),
                None if kind.open_ended => {
                    let title = title.to_lowercase();
                    let twice = attributes.iter().any(|(name, _)| **name == *title);
                    attributes.extend(
                        title
                            .parse()
                            .map(|name| (name, place))
                            .map_err(|cause| faults.push(format!("column {}: {cause}", place + 1))),
                    );
                    twice
                }
                None => {
                    let hint = Some(did_you_mean(title, known())).filter(|hint| !hint.is_empty());
                    let all = || format!("; the columns are {}", known().collect::<Vec<_>>().join(", "));
                    faults.push(format!("unknown column {}{}", quoted(title), hint.unwrap_or_else(all)));
                    false
                }
            };
            faults.extend(twice.then(|| format!("there are two columns {}", quoted(title))));
        }
        for column in &columns {
            match (column.name, column.place, id) {
                ("id", Some(_), Some(_)) => faults.push("--id is for a file that has no column id".into()),
                ("id", None, Some(_)) | (_, Some(_), _) => {}
                ("id", None, None) if kind.required.contains(&"id") => {
                    faults.push("the column id is missing; for a file about one instrument, give --id".into())
                }
                (name, None, _) => faults
                    .extend(kind.required.contains(&name).then(|| format!("the column {name} is missing"))),
            }
        }
        faults.extend(
            (id.is_some() && known().all(|name| name != "id"))
                .then(|| "--id does not apply to this kind of file".into()),
        );
        faults.extend(
            (kind.open_ended && attributes.is_empty()).then(|| "there is no column with an attribute".into()),
        );
        if faults.is_empty() {
            Ok(Self { columns, attributes, id: id.cloned(), width: header.len() })
        } else {
            Err(faults)
        }
    }

    pub(crate) fn column(&self, name: &'static str) -> Column {
        self.columns
            .iter()
            .find(|column| column.name == name)
            .copied()
            .unwrap_or(Column { name, place: None })
    }
}

/// A cell that cannot be read is noted as a fault, and the row goes on, so that all its faults are found.
pub struct Row<'a> {
    pub(crate) cells: &'a StringRecord,
    pub(crate) layout: &'a Layout,
    pub(crate) place: Place,
    pub(crate) faults: &'a mut Faults,
    pub(crate) sound: bool,
}

impl<'a> Row<'a> {
    #[inline]
    pub(crate) fn text(&self, column: Column) -> Option<&'a str> {
        match column.place {
            Some(place) => self.cell(place),
            None => self.layout.id.as_deref().filter(|_| column.name == "id"),
        }
    }

    #[inline]
    fn cell(&self, place: usize) -> Option<&'a str> {
        let text = self.cells.get(place)?;
        let is_bare = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_graphic);
        let text = if is_bare(text.as_bytes().first()) && is_bare(text.as_bytes().last()) {
            text
        } else {
            text.trim()
        };
        Some(text).filter(|text| !text.is_empty())
    }

    #[inline]
    pub(crate) fn read<T>(
        &mut self,
        column: Column,
        parse: impl FnOnce(&'a str) -> Result<T, Invalid>,
    ) -> Option<T> {
        parse(self.text(column)?).map_err(|cause| self.refuse(format_args!("{}: {cause}", column.name))).ok()
    }

    #[inline]
    pub(crate) fn read_required<T>(
        &mut self,
        column: Column,
        parse: impl FnOnce(&'a str) -> Result<T, Invalid>,
    ) -> Option<T> {
        let Some(text) = self.text(column) else {
            self.refuse(format_args!("{} is empty", column.name));
            return None;
        };
        parse(text).map_err(|cause| self.refuse(format_args!("{}: {cause}", column.name))).ok()
    }

    pub(crate) fn optional<T: FromStr<Err = Invalid>>(&mut self, name: &'static str) -> Option<T> {
        self.read(self.layout.column(name), str::parse)
    }

    pub(crate) fn required<T: FromStr<Err = Invalid>>(&mut self, name: &'static str) -> Option<T> {
        self.read_required(self.layout.column(name), str::parse)
    }

    pub(crate) fn number(&mut self, name: &'static str) -> Option<Decimal> {
        self.read(self.layout.column(name), parse_decimal)
    }

    pub(crate) fn required_number(&mut self, name: &'static str) -> Option<Decimal> {
        self.read_required(self.layout.column(name), parse_decimal)
    }

    /// The attributes that this row gives a value.
    pub(crate) fn attributes(&self) -> Vec<(&'a Id, &'a str)> {
        self.layout.attributes.iter().filter_map(|(name, place)| Some((name, self.cell(*place)?))).collect()
    }

    #[cold]
    pub(crate) fn refuse(&mut self, cause: impl std::fmt::Display) {
        self.sound = false;
        self.faults.add(self.place, cause);
    }
}
