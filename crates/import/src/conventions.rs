//! Settles what one cell leaves open, by the rest of its column or file, or else refuses it.

use std::cell::{Cell, OnceCell};

use csv::StringRecord;
use indexlog_model::{Date, Decimal, Invalid, quoted};

use crate::header::Head;
use crate::unpack::Body;
use crate::values::dates::{self, ORDERS};
use crate::values::numbers::{self, Affix, Readings, without_noise};
use crate::{DateOrder, DecimalMark, Options};

/// Why a cell cannot be read. `None` where that has been said of its whole column already.
pub(crate) type Doubt = Option<Invalid>;

/// Goes through the rows of the file once more.
pub(crate) type Survey<'a> = &'a dyn Fn(&mut dyn FnMut(&StringRecord));

#[derive(Default)]
struct Column {
    mark: Cell<Option<DecimalMark>>,
    /// The orders that its dates have ruled out.
    excluded: Cell<[bool; 3]>,
    is_surveyed: Cell<bool>,
    is_refused: Cell<bool>,
    /// Whether all its timestamps are at midnight, and so stand for their dates.
    is_midnight: OnceCell<bool>,
}

pub(crate) struct Conventions<'a> {
    head: &'a Head,
    options: &'a Options,
    survey: Survey<'a>,
    columns: Vec<Column>,
    /// For each column, whether any of its cells proves a decimal point, and a decimal comma.
    evidence: OnceCell<Vec<[bool; 2]>>,
    cleaned: Cell<u64>,
    counts_from_1904: bool,
}

impl<'a> Conventions<'a> {
    pub(crate) fn new(head: &'a Head, body: &Body, options: &'a Options, survey: Survey<'a>) -> Self {
        let excluded = ORDERS.map(|order| options.date_order.is_some_and(|given| given != order));
        let has_points = |slot: usize| matches!(body, Body::Typed(table) if table.has_points[slot]);
        let column = |slot: usize| {
            let mark = if has_points(slot) { Some(DecimalMark::Point) } else { options.decimal };
            Column { mark: mark.into(), excluded: excluded.into(), ..Column::default() }
        };
        Self {
            head,
            options,
            survey,
            columns: (0..head.titles.len()).map(column).collect(),
            evidence: OnceCell::new(),
            cleaned: Cell::new(0),
            counts_from_1904: matches!(body, Body::Sheet(sheet) if sheet.notes.counts_from_1904),
        }
    }

    #[inline]
    pub(crate) fn has_points(&self, slot: usize) -> bool {
        self.columns[slot].mark.get() == Some(DecimalMark::Point)
    }

    /// A fault of a whole column is reported once.
    pub(crate) fn refuse(&self, slot: usize, cause: String) -> Doubt {
        (!self.columns[slot].is_refused.replace(true)).then_some(Invalid(cause))
    }

    /// `slot` is that of its column, where it has one. With `is_whole`, a reading that is whole counts where the file shows no other.
    pub(crate) fn number(
        &self,
        slot: Option<usize>,
        text: &str,
        is_whole: bool,
    ) -> Result<(Decimal, Affix), Doubt> {
        let found = numbers::readings(text).ok_or_else(|| Invalid::not(text, "a number such as 12.5"))?;
        self.settle(slot, text, found, is_whole).map(|value| (value, found.affix))
    }

    pub(crate) fn settle(
        &self,
        slot: Option<usize>,
        text: &str,
        found: Readings,
        is_whole: bool,
    ) -> Result<Decimal, Doubt> {
        let (known, whole) =
            (slot.and_then(|slot| self.columns[slot].mark.get()), |value: Option<Decimal>| {
                value.is_some_and(|value| value.is_integer())
            });
        let mark = match (known.or(found.evidence()), slot) {
            (Some(mark), _) => mark,
            (None, None) => DecimalMark::Point,
            _ if found.point == found.comma => return Ok(found.point.unwrap_or_default()),
            (None, Some(slot)) if is_whole && found.affix == Affix::None && whole(found.point) != whole(found.comma) && self.proven_mark(slot).is_none() => return Ok(found.point.max(found.comma).unwrap_or_default()),
            (None, Some(slot)) => self.mark(slot, text).ok_or_else(|| {
                let [point, comma] = [found.point, found.comma].map(Option::unwrap_or_default);
                self.refuse(slot, format!("{} is {point} with a decimal point and {comma} with a decimal comma, and the file does not show which; give --decimal point or --decimal comma", quoted(text)))
            })?,
        };
        slot.inspect(|slot| self.columns[*slot].mark.set(Some(mark)));
        let by = if self.options.decimal.is_some() {
            "as --decimal says"
        } else {
            "as the rest of its column has"
        };
        let value = found
            .under(mark)
            .ok_or_else(|| Invalid::not(text, format!("a number with a decimal {}, {by}", name(mark))))?;
        let meant = without_noise(value);
        self.cleaned.set(self.cleaned.get() + u64::from(meant != value));
        Ok(meant)
    }

    /// A point in a file of commas is a decimal one unless something says otherwise.
    fn mark(&self, slot: usize, text: &str) -> Option<DecimalMark> {
        let is_usual =
            self.marks_seen(slot) == [false; 2] && self.head.separator == b',' && !text.contains(',');
        self.proven_mark(slot).or(is_usual.then_some(DecimalMark::Point))
    }

    fn proven_mark(&self, slot: usize) -> Option<DecimalMark> {
        match self.marks_seen(slot) {
            [true, false] => Some(DecimalMark::Point),
            [false, true] => Some(DecimalMark::Comma),
            _ => None,
        }
    }

    /// Whether a decimal point is proven, and a decimal comma: by the column itself, or else by all the others.
    fn marks_seen(&self, slot: usize) -> [bool; 2] {
        let proves = |cell: &str| numbers::readings(cell.trim())?.evidence();
        if let Some(mark) = self.head.sample.iter().find_map(|row| proves(row.get(slot)?)) {
            return [mark == DecimalMark::Point, mark == DecimalMark::Comma];
        }
        let evidence = self.evidence.get_or_init(|| {
            let mut evidence = vec![[false; 2]; self.columns.len()];
            (self.survey)(&mut |row| {
                let open = evidence.iter_mut().zip(row).filter(|(seen, cell)| {
                    **seen == [false; 2]
                        && cell.contains(['.', ','])
                        && !cell.starts_with(char::is_alphabetic)
                });
                open.for_each(|(seen, cell)| {
                    proves(cell).into_iter().for_each(|mark| seen[mark as usize] = true)
                });
            });
            evidence
        });
        let whole_file = || evidence.iter().fold([false; 2], |all, own| [all[0] || own[0], all[1] || own[1]]);
        if evidence[slot] == [false; 2] { whole_file() } else { evidence[slot] }
    }

    /// The day that a date or a timestamp stands for. An instant falls on its day in the zone of `--time-zone`.
    /// Without that flag a timestamp keeps the day that it shows, and a Unix time, which shows none, is refused.
    pub(crate) fn day(&self, slot: Option<usize>, text: &str) -> Result<Date, Doubt> {
        let unix = dates::from_unix(text);
        let stamp = unix.as_deref().unwrap_or(text);
        let written = self.date(slot, stamp)?;
        let is_midnight = |text: &str| dates::is_midnight(dates::from_unix(text).as_deref().unwrap_or(text));
        let all_at_midnight = |slot: usize| {
            *self.columns[slot].is_midnight.get_or_init(|| {
                let mut all = true;
                (self.survey)(&mut |row| {
                    all = all && row.get(slot).is_none_or(|cell| is_midnight(cell.trim()))
                });
                all
            })
        };
        let is_instant = (unix.is_some() || self.options.time_zone.is_some()) && dates::has_offset(stamp);
        if !is_instant || (is_midnight(stamp) && slot.is_none_or(all_at_midnight)) {
            return Ok(written);
        }
        let Some(zone) = self.options.time_zone else {
            let cause = format!(
                "{} is a Unix time, whose day depends on the place; name the market's zone with --time-zone",
                quoted(text)
            );
            return Err(slot.map_or(Some(Invalid(cause.clone())), |slot| self.refuse(slot, cause)));
        };
        Ok(zone.local(dates::instant(stamp, written, None)?).0)
    }

    /// The date that is written.
    pub(crate) fn date(&self, slot: Option<usize>, text: &str) -> Result<Date, Doubt> {
        let found = dates::readings_under(text, self.options.date_order);
        let plain = || text.parse::<Date>().err().unwrap_or_else(|| Invalid::not(text, "a date"));
        let first = found.iter().flatten().next().copied().ok_or_else(plain)?;
        if found == [Some(first); 3] {
            let is_shifted = self.counts_from_1904 && slot.is_some() && dates::is_serial(text);
            return Ok(if is_shifted { first + dates::DAYS_TO_1904 } else { first });
        }
        let Some(slot) = slot else { return Err(Some(plain())) };
        let column = &self.columns[slot];
        let exclude = |found: dates::Readings| {
            column
                .excluded
                .set(std::array::from_fn(|order| column.excluded.get()[order] || found[order].is_none()))
        };
        let left = || {
            (0..3)
                .filter(|order| !column.excluded.get()[*order])
                .filter_map(|order| found[order])
                .collect::<std::collections::BTreeSet<_>>()
        };
        if left().len() > 1 && !column.is_surveyed.replace(true) {
            (self.survey)(&mut |row| {
                row.get(slot)
                    .map(|cell| dates::readings(cell.trim()))
                    .filter(|other| *other != [None; 3])
                    .into_iter()
                    .for_each(exclude)
            });
        }
        match left().into_iter().collect::<Vec<_>>()[..] {
            [date] => {
                exclude(found);
                Ok(date)
            }
            [] if self.options.date_order.is_some() => Err(Some(Invalid::not(text, "a date in the order that --date-order says"))),
            [] => Err(self.refuse(slot, format!("{} is in a column that has the day first in some rows and the month first in others", quoted(text)))),
            [one, other, ..] => Err(self.refuse(slot, format!("{} could be {one} or {other}, and no date in its column shows which; give --date-order day, month or year, for the part that comes first", quoted(text)))),
        }
    }

    /// What had to be settled.
    pub(crate) fn reading(&self) -> Vec<(&'static str, String)> {
        let mut marks: Vec<&str> =
            self.columns.iter().filter_map(|column| column.mark.get().map(name)).collect();
        marks.sort();
        marks.dedup();
        let order =
            self.columns.iter().find_map(|column| {
                match ORDERS
                    .iter()
                    .zip(column.excluded.get())
                    .filter(|(_, is_out)| !is_out)
                    .collect::<Vec<_>>()[..]
                {
                    [(DateOrder::Day, _)] => Some("day first"),
                    [(DateOrder::Month, _)] => Some("month first"),
                    [(DateOrder::Year, _)] => Some("year first"),
                    _ => None,
                }
            });
        let noise = Some(self.cleaned.get())
            .filter(|count| *count > 0)
            .map(|count| format!("taken out of {}", indexlog_model::counted(count as usize, "number")));
        let all = [
            ("decimal mark", (!marks.is_empty()).then(|| marks.join(" and "))),
            ("dates", order.or(self.counts_from_1904.then_some("counted from 1904")).map(String::from)),
            ("float noise", noise),
        ];
        all.into_iter().filter_map(|(aspect, text)| Some((aspect, text?))).collect()
    }
}

fn name(mark: DecimalMark) -> &'static str {
    if mark == DecimalMark::Point { "point" } else { "comma" }
}
