//! The cells of one fact, as typed values.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::str::FromStr;

use csv::StringRecord;
use indexlog_model::{CalendarName, Date, Decimal, Id, InstrumentNo, Invalid, Timestamp, Unit, num, quoted};

use crate::conventions::{Conventions, Doubt};
use crate::header::Head;
use crate::layout::{BY_FLAG_ONLY, Columns, Group, Layout, Source};
use crate::values::currencies::home_zone;
use crate::values::numbers::{Affix, Money};
use crate::values::words::{has_word, title_words};
use crate::values::{dates, exchanges, is_blank, is_no_number, is_spreadsheet_error};
use crate::workbook::Notes;
use crate::{Directory, Faults, Options, Place};

/// What all the rows of a file share.
pub(crate) struct Table<'a> {
    pub(crate) columns: &'a Columns,
    pub(crate) layout: &'a Layout,
    pub(crate) conventions: &'a Conventions<'a>,
    pub(crate) options: &'a Options,
    pub(crate) directory: &'a dyn Directory,
    pub(crate) head: &'a Head,
    /// For the sheet of a workbook.
    pub(crate) notes: Option<&'a Notes>,
    /// What the rows have given cause to warn of.
    pub(crate) warnings: RefCell<BTreeSet<String>>,
}

impl Table<'_> {
    #[cold]
    pub(crate) fn warn(&self, warning: String) {
        const MAX_WARNINGS: usize = 50;
        let mut warnings = self.warnings.borrow_mut();
        if warnings.len() < MAX_WARNINGS {
            warnings.insert(warning);
        }
    }
}

/// A column's name, and its place among those of its kind.
pub(crate) type Column = (&'static str, usize);

/// A cell that cannot be read is noted as a fault, and the row goes on, so that all its faults are found.
pub struct Row<'a> {
    pub(crate) table: &'a Table<'a>,
    pub(crate) group: &'a Group,
    pub(crate) cells: &'a StringRecord,
    pub(crate) place: Place,
    pub(crate) faults: &'a mut Faults,
    pub(crate) sound: bool,
    /// Why it is left out, although nothing is wrong with it.
    pub(crate) skipped: Option<String>,
}

/// A cell without the spaces around it, or what a spreadsheet puts there to keep it text.
#[inline]
pub(crate) fn bare(text: &str) -> &str {
    let is_plain = |byte: Option<&u8>| byte.is_some_and(u8::is_ascii_alphanumeric);
    if is_plain(text.as_bytes().first()) && is_plain(text.as_bytes().last()) {
        return text;
    }
    let (is_spaced, text) =
        (text.starts_with(' '), text.trim_matches(|c: char| c.is_whitespace() || c == '\0'));
    let unquoted = text
        .strip_prefix("=\"")
        .or(text.strip_prefix('"').filter(|_| is_spaced))
        .and_then(|text| text.strip_suffix('"'));
    unquoted.or(text.strip_prefix('\'').filter(|text| text.starts_with(['=', '+', '-', '@']))).unwrap_or(text)
}

impl<'a> Row<'a> {
    pub(crate) fn column(&self, name: &'static str) -> Column {
        (name, self.table.columns.slot(name).unwrap_or(usize::MAX))
    }

    /// A column's text, which may be empty, and the place of its cell if it has one.
    #[inline]
    pub(crate) fn raw(&self, (_, slot): Column) -> (&'a str, Option<usize>) {
        match self.group.sources.get(slot) {
            Some(Source::Cell(cell_slot)) => {
                (bare(self.cells.get(*cell_slot).unwrap_or_default()), Some(*cell_slot))
            }
            Some(Source::Constant(text)) => (text, None),
            _ => ("", None),
        }
    }

    /// `None` for no value, which is a fault if one is needed.
    fn read<T>(
        &mut self,
        column: Column,
        is_needed: bool,
        is_none: fn(&str) -> bool,
        parse: impl FnOnce(&'a str, Option<usize>) -> Result<T, Doubt>,
    ) -> Option<T> {
        let (text, cell_slot) = self.raw(column);
        if text.is_empty() || is_none(text) {
            is_needed.then(|| self.refuse(format_args!("{} is empty", column.0)));
            return None;
        }
        parse(text, cell_slot).map_err(|doubt| self.doubt(column.0, doubt)).ok()
    }

    pub(crate) fn doubt(&mut self, name: &str, doubt: Doubt) {
        self.sound = false;
        doubt.into_iter().for_each(|cause| self.refuse(format_args!("{name}: {cause}")));
    }

    fn is_needed(&self, (name, _): Column) -> bool {
        self.table.columns.required.contains(&name)
    }

    pub(crate) fn word<T>(
        &mut self,
        name: &'static str,
        parse: impl FnOnce(&'a str) -> Result<T, Invalid>,
    ) -> Option<T> {
        let column = self.column(name);
        self.read(column, self.is_needed(column), is_blank, |text, _| {
            match is_spreadsheet_error(text) && text.ends_with(['!', '?']) {
                true => Err(Some(spreadsheet_error(text))),
                false => Ok(parse(text)?),
            }
        })
    }

    pub(crate) fn get<T: FromStr<Err = Invalid>>(&mut self, name: &'static str) -> Option<T> {
        self.word(name, str::parse)
    }

    pub(crate) fn date(&mut self, name: &'static str) -> Option<Date> {
        let (column, conventions) = (self.column(name), self.table.conventions);
        self.read(column, self.is_needed(column), is_blank, |text, cell_slot| {
            conventions.day(cell_slot, text)
        })
    }

    pub(crate) fn time(&mut self, name: &'static str) -> Option<Timestamp> {
        let (column, table) = (self.column(name), self.table);
        let is_clock_alone =
            dates::is_clock(self.raw(column).0) && !self.raw(self.column("date")).0.is_empty();
        let day = if is_clock_alone { Some(self.date("date")?) } else { None };
        self.read(column, true, is_blank, |text, cell_slot| {
            let is_utc =
                cell_slot.is_some_and(|slot| has_word(&title_words(&table.head.titles[slot]), "utc|gmt"));
            let zone = if is_utc { "UTC".parse().ok() } else { table.options.time_zone };
            let is_timed =
                table.notes.zip(cell_slot).is_some_and(|(notes, slot)| notes.timed.contains(&slot));
            let midnight = (is_timed && !dates::has_clock(text)).then(|| format!("{text} 00:00"));
            let stamp = dates::from_unix(text).or(midnight).or(day.map(|day| format!("{day} {text}")));
            let stamp = stamp.as_deref().unwrap_or(text);
            Ok(dates::instant(stamp, table.conventions.date(cell_slot, stamp)?, zone)?)
        })
    }

    /// A count, ratio or rate. It may be a percentage where `is_fraction`.
    pub(crate) fn number(&mut self, name: &'static str, is_fraction: bool) -> Option<Decimal> {
        let (column, conventions) = (self.column(name), self.table.conventions);
        let value = self.read(column, self.is_needed(column), is_no_number, |text, cell_slot| {
            match conventions.number(cell_slot, text, false)? {
                (value, Affix::None) => Ok(value),
                (value, Affix::Percent) if is_fraction => Ok(from_percent(value)?),
                _ => Err(Some(Invalid::not(text, "a plain number"))),
            }
        });
        self.scaled(name, value?)
    }

    /// Applies `per`, `per_exponent` and `multiplier` to the figure of the row.
    fn scaled(&mut self, name: &'static str, value: Decimal) -> Option<Decimal> {
        if !self.is_scaled() || self.table.columns.figure() != Some(name) {
            return Some(value);
        }
        let mut scaled = num(value);
        for factor in BY_FLAG_ONLY {
            if matches!(self.group.sources.get(self.column(factor).1), None | Some(Source::Absent)) {
                continue;
            }
            let exponent =
                |value: Decimal| u32::try_from(value).ok().filter(|power| value.is_integer() && *power <= 12);
            scaled = match (factor, self.number(factor, true)) {
                ("per_exponent", Some(value)) if let Some(power) = exponent(value) => {
                    scaled / 10u64.pow(power)
                }
                ("per", Some(value)) if value > Decimal::ZERO => scaled / value,
                ("multiplier", Some(value)) if value > Decimal::ZERO => scaled * value,
                _ => {
                    let needed = if factor == "per_exponent" {
                        "a whole number from 0 to 12"
                    } else {
                        "a number above 0"
                    };
                    self.sound.then(|| self.refuse(format_args!("{factor} must be {needed}")));
                    return None;
                }
            };
        }
        scaled
            .get()
            .map(|value| value.normalize())
            .map_err(|cause| self.refuse(format_args!("{name}: {cause}")))
            .ok()
    }

    fn is_scaled(&self) -> bool {
        BY_FLAG_ONLY.iter().any(|name| self.table.options.maps(name) || self.table.options.sets(name))
    }

    /// An exchange by its MIC or its usual name. A word that the log has as an exchange or a calendar already stays as it is.
    pub(crate) fn exchange(&mut self, name: &'static str) -> Option<CalendarName> {
        let directory = self.table.directory;
        self.word(name, |text| {
            let is_taken = || {
                !exchanges::is_reserved(text)
                    && text.parse::<CalendarName>().is_ok_and(|own| directory.has_exchange(&own))
            };
            exchanges::by_name(text).filter(|_| !is_taken()).unwrap_or(text).parse()
        })
    }

    /// Gives a column's number back the zeros that its decimals ended in, so that 12.50 stays 12.50.
    pub(crate) fn as_written(&self, name: &'static str, value: Decimal) -> Decimal {
        let (text, _) = self.raw(self.column(name));
        let written = text.bytes().filter(u8::is_ascii_digit).skip_while(|digit| *digit == b'0');
        let (written, digits) =
            (written.map(char::from).collect::<String>(), value.mantissa().abs().to_string());
        let zeros = written.strip_prefix(&digits).filter(|rest| rest.bytes().all(|digit| digit == b'0'));
        let mut padded = value;
        padded.rescale(value.scale() + zeros.map_or(0, |zeros| zeros.len().min(28) as u32));
        padded
    }

    /// An amount, with the currency that stands beside it, in its cell's format or in its column's title.
    pub(crate) fn money(&mut self, name: &'static str) -> Option<(Decimal, Option<Money>)> {
        let (column, table, line) = (self.column(name), self.table, self.place.line);
        let shown = |slot: usize| table.notes.and_then(|notes| notes.money.get(&(line, slot)).copied());
        let (value, sign) = self.read(column, self.is_needed(column), is_no_number, |text, cell_slot| {
            match table.conventions.number(cell_slot, text, false)? {
                (value, Affix::None) => {
                    Ok((value, cell_slot.and_then(|slot| shown(slot).or(table.layout.units[slot]))))
                }
                (value, Affix::Money(money)) => Ok((value, Some(money))),
                _ => Err(Some(Invalid::not(text, "an amount of money"))),
            }
        })?;
        Some((self.scaled(name, value)?, sign))
    }

    /// The one unit that the column `currency` and the signs beside its amounts agree on.
    pub(crate) fn unit(&mut self, signs: &[Option<Money>], quoted: Unit) -> Option<Unit> {
        let mut unit = self.word("currency", crate::values::words::unit);
        for sign in signs.iter().flatten() {
            match (sign.unit(unit.unwrap_or(quoted)), unit) {
                (Ok(own), Some(other)) if own != other => {
                    self.refuse(format_args!("it gives its currency as both {other} and {own}"))
                }
                (Ok(own), _) => unit = Some(own),
                (Err(cause), _) => self.refuse(cause),
            }
        }
        unit
    }

    /// Whether a needed number is missing in a way that leaves the row out. In a file of ours alone, an empty cell is a fault instead.
    pub(crate) fn lacks(&mut self, column: Column) -> bool {
        let (text, _) = self.raw(column);
        let lacks =
            is_no_number(text) || (text.is_empty() && (self.group.is_sparse || !self.table.layout.is_plain));
        self.skipped = lacks.then(|| format!("it has no {}", column.0));
        lacks
    }

    #[inline]
    pub(crate) fn instrument(&mut self, column: Column, date: Option<Date>) -> Option<InstrumentNo> {
        let ((name, _), is_own) = (self.raw(column), column.0 == "id");
        if name.is_empty() || name == "-" || (!is_own && is_blank(name)) {
            self.is_needed(column).then(|| self.refuse(format_args!("{} is empty", column.0)));
            return None;
        }
        let found =
            self.table.directory.find(name, date.unwrap_or(Date::LAST), is_own && self.group.is_by_ticker);
        match found.or_else(|why| {
            self.listing_on_market(name, date.unwrap_or(Date::LAST)).filter(|_| is_own).ok_or(why)
        }) {
            Ok(number) => {
                if let Some(date) = date.filter(|_| is_own) {
                    self.check_instrument(name, number, date);
                }
                return Some(number);
            }
            Err(why) if why.is_unknown && is_own && self.table.options.skip_unknown => {
                self.skipped = Some(format!("{} is no known instrument", quoted(name)))
            }
            Err(why) if is_own => {
                self.faults.has_unknown_instruments |= why.is_unknown;
                self.refuse(why.cause);
            }
            Err(why) => self.refuse(format_args!("{}: {}", column.0, why.cause)),
        }
        None
    }

    /// Looks for signs that the row is meant for another instrument or another day.
    #[inline]
    fn check_instrument(&mut self, name: &str, number: InstrumentNo, date: Date) {
        let (directory, options) = (self.table.directory, self.table.options);
        if !self.group.cross_checks.is_empty() {
            self.check_identity(number, date);
        }
        let id = |number| directory.describe(number, date).map_or("", |(id, _)| id);
        if directory.is_reused(name)
            && let Ok(holder) = directory.find(name, Date::LAST, self.group.is_by_ticker)
            && holder != number
        {
            let (then, now) = (id(number), id(holder));
            self.table.warn(format!(
                "rows of {name} are recorded for {then}, which had that ticker on their dates, and not for {now}, which has it now. \
                 If the vendor files the whole history of {now} under it, import that with --id {now} instead"
            ));
        }
        let (stamp, _) = self.raw(self.column(self.table.columns.date()));
        if stamp.ends_with(['Z', 'C', 'T', '0'])
            && stamp.len() > 16
            && options.time_zone.is_none()
            && self.table.columns.date() != "time"
            && let Some(zone) =
                directory.describe(number, date).and_then(|(_, unit)| home_zone(unit.currency))
            && let Some(next) = dates::day_begun(stamp, date, zone)
        {
            self.refuse(format_args!(
                "{} is the start of {next} in {zone}; name the market's zone with --time-zone",
                quoted(stamp)
            ));
        }
    }

    /// An instrument's own id, and its quote unit.
    pub(crate) fn listing(&mut self, name: &'static str, date: Option<Date>) -> Option<(Id, Unit)> {
        let number = self.instrument(self.column(name), date)?;
        self.table.directory.describe(number, date.unwrap_or(Date::LAST)).map(|(id, unit)| (id.clone(), unit))
    }

    pub(crate) fn id(&mut self, name: &'static str, date: Option<Date>) -> Option<Id> {
        self.listing(name, date).map(|(id, _)| id)
    }

    #[inline]
    pub(crate) fn is_taken(&self) -> bool {
        self.sound && self.skipped.is_none()
    }

    #[cold]
    pub(crate) fn refuse(&mut self, cause: impl std::fmt::Display) {
        self.sound = false;
        self.faults.add(self.place, cause);
    }
}

pub(crate) fn from_percent(value: Decimal) -> Result<Decimal, Invalid> {
    (num(value) / 100).get().map(|fraction| fraction.normalize()).map_err(|error| Invalid(error.to_string()))
}

pub(crate) fn spreadsheet_error(text: &str) -> Invalid {
    Invalid::not(text, "a value, but a spreadsheet's error; to read it as no value, name it with --no-value")
}
