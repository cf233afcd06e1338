//! The fast way through a file of closes. It takes lines for as long as there can be no doubt about them, and leaves every other to the slow way.

use indexlog_model::event::MAX_VOLUME;
use indexlog_model::{Date, InstrumentNo, Price};

use crate::layout::Source;
use crate::row::Table;
use crate::{Place, PriceRow};

const MAX_CELLS: usize = 16;

type Starts = [usize; MAX_CELLS + 1];
/// The ids that have been met, each with its length in one number.
pub(crate) type ShortNames = foldhash::HashMap<u128, InstrumentNo>;

/// The places of a long table's cells.
pub(crate) struct PlainLayout<'a> {
    table: &'a Table<'a>,
    separator: u8,
    width: usize,
    date: usize,
    id: &'a Source,
    close: usize,
    volume: Option<usize>,
}

impl<'a> PlainLayout<'a> {
    pub(crate) fn of(table: &'a Table<'a>, separator: u8) -> Option<Self> {
        let ([group], width) = (&table.layout.groups[..], table.layout.units.len()) else { return None };
        let [
            Source::Cell(date),
            id,
            Source::Cell(close),
            volume,
            Source::Absent,
            Source::Absent,
            Source::Absent,
        ] = &group.sources[..]
        else {
            return None;
        };
        let volume = match volume {
            Source::Cell(slot) => Some(*slot),
            Source::Absent => None,
            Source::Constant(_) => return None,
        };
        let is_plain = width <= MAX_CELLS
            && table.layout.untitled.is_empty()
            && table.layout.asset_class.is_none()
            && group.cross_checks.is_empty()
            && table.layout.units[*close].is_none()
            && table.conventions.has_points(*close);
        is_plain.then_some(Self { table, separator, width, date: *date, id, close: *close, volume })
    }

    /// Returns how many bytes and lines it has taken. `place` is that of the first line.
    pub(crate) fn take(
        &self,
        text: &[u8],
        place: Place,
        names: &mut ShortNames,
        mut take: impl FnMut(PriceRow),
    ) -> (usize, u32) {
        let (mut starts, mut lines, mut last) = ([0; MAX_CELLS + 1], 0, None);
        while self.split(text, &mut starts) {
            let place = Place { line: place.line.saturating_add(lines), ..place };
            let Some(row) = self.row(text, &starts, place, &mut last, names) else { break };
            take(row);
            (starts[0], lines) = (starts[self.width], lines + 1);
        }
        (starts[0], lines)
    }

    /// Finds where each cell of the line at `starts[0]` starts, if it is all in ASCII, has no quotes, and fits the header.
    #[inline]
    fn split(&self, text: &[u8], starts: &mut Starts) -> bool {
        const LOW: u64 = u64::from_le_bytes([0x7f; 8]);
        // The high bit of each byte that equals the one wanted.
        let equal = |word: u64, byte: u8| {
            let zeros = word ^ u64::from_le_bytes([byte; 8]);
            !((zeros & LOW).wrapping_add(LOW) | zeros | LOW)
        };
        let (mut at, mut cells) = (starts[0], 0);
        while let Some(word) = text.get(at..).and_then(<[u8]>::first_chunk).copied().map(u64::from_le_bytes) {
            let mut marks =
                equal(word, self.separator) | equal(word, b'\n') | equal(word, b'"') | word & !LOW;
            while marks != 0 {
                let offset = at + marks.trailing_zeros() as usize / 8;
                (cells, marks) = (cells + 1, marks & (marks - 1));
                starts[cells] = offset + 1;
                if text[offset] != self.separator || cells == self.width {
                    return text[offset] == b'\n' && cells == self.width;
                }
            }
            at += 8;
        }
        false
    }

    #[inline]
    fn instrument(
        &self,
        text: &[u8],
        starts: &Starts,
        date: Date,
        names: &mut ShortNames,
    ) -> Option<InstrumentNo> {
        let (directory, is_by_ticker) = (self.table.directory, self.table.layout.groups[0].is_by_ticker);
        let find =
            |name: &str| directory.find(name, date, is_by_ticker).ok().filter(|_| !directory.is_reused(name));
        let (from, length) = match self.id {
            Source::Cell(slot) => (starts[*slot], starts[slot + 1] - starts[*slot] - 1),
            Source::Constant(name) => return find(name),
            Source::Absent => return None,
        };
        let word = text[from..].first_chunk().filter(|_| length < 16).copied().map(u128::from_le_bytes);
        let key = word.map(|word| word & ((1 << (8 * length)) - 1) | (length as u128) << 120);
        key.and_then(|key| names.get(&key).copied()).or_else(|| {
            let name = std::str::from_utf8(&text[from..from + length])
                .ok()
                .filter(|name| *name != "-" && crate::row::bare(name) == *name)?;
            names.extend(key.zip(directory.always(name)));
            find(name)
        })
    }

    #[inline]
    fn row<'t>(
        &self,
        text: &'t [u8],
        starts: &Starts,
        place: Place,
        last: &mut Option<(&'t [u8; 10], Date)>,
        names: &mut ShortNames,
    ) -> Option<PriceRow> {
        let cell = |cell: usize| &text[starts[cell]..starts[cell + 1] - 1];
        let day: &[u8; 10] = cell(self.date).try_into().ok()?;
        let date = match *last {
            Some((same, date)) if same == day => date,
            _ => last.insert((day, std::str::from_utf8(day).ok()?.parse().ok()?)).1,
        };
        let instrument = self.instrument(text, starts, date, names)?;
        let close = Some(cell(self.close)).filter(|text| text.len() <= 11).and_then(Price::from_digits)?;
        let digit = |sum: u64, byte: &u8| Some(sum * 10 + u64::from(char::from(*byte).to_digit(10)?));
        let volume = match self.volume.map(cell).filter(|text| !text.is_empty()) {
            Some(text) if text.len() > MAX_VOLUME.ilog10() as usize => return None,
            Some(text) => Some(text.iter().try_fold(0, digit)?),
            None => None,
        };
        Some(PriceRow { place, date, instrument, close, volume })
    }
}
