//! The number formats of the cells in an .xls file, which calamine does not hand on. The records are those of [MS-XLS].

use std::collections::BTreeMap;
use std::io::{self, Cursor, Read};

use super::formats::Format;

const FORMULA: u16 = 0x0006;
const END: u16 = 0x000a;
const SHEET: u16 = 0x0085;
const NUMBERS: u16 = 0x00bd;
const STYLE: u16 = 0x00e0;
const NUMBER: u16 = 0x0203;
const SHORT_NUMBER: u16 = 0x027e;
const FORMAT: u16 = 0x041e;
const START: u16 = 0x0809;

/// The cells whose format is not plain, by row and column.
type Formats = BTreeMap<(u32, u32), Format>;

/// For each sheet, in the order of the workbook. Files from before Excel 97 have none.
pub(super) fn read(bytes: &[u8]) -> io::Result<Vec<Formats>> {
    let mut stream = Vec::new();
    if let Ok(mut file) = cfb::CompoundFile::open(Cursor::new(bytes))
        && let Ok(workbook) = file.open_stream("/Workbook")
    {
        workbook.take(bytes.len() as u64).read_to_end(&mut stream)?;
    }
    let mut codes = BTreeMap::from([(9, Format::Percent), (10, Format::Percent), (22, Format::Time)]);
    let (mut styles, mut starts) = (Vec::new(), Vec::new());
    for (kind, data) in records(&stream) {
        match (kind, word(data, 0)) {
            (FORMAT, Some(id)) => codes.extend([(id, Format::of(Some(id.into()), &code(data)))]),
            (STYLE, _) => styles.push(word(data, 2)),
            (SHEET, _) => starts.extend(data.first_chunk().map(|start| u32::from_le_bytes(*start) as usize)),
            _ => {}
        }
    }
    let format = |style: u16| codes.get(styles.get(usize::from(style))?.as_ref()?).copied();
    let sheet = |start: &usize| {
        // A sheet ends where the next starts, so that no byte is read for two.
        let end = starts.iter().filter(|other| *other > start).min().map_or(stream.len(), |end| *end);
        let cells =
            records(stream.get(*start..end).unwrap_or_default()).flat_map(|(kind, data)| cells(kind, data));
        cells
            .filter_map(|(cell, style)| Some((cell, format(style).filter(|own| *own != Format::Plain)?)))
            .collect()
    };
    Ok(starts.iter().take(1000).map(sheet).collect())
}

fn word(data: &[u8], at: usize) -> Option<u16> {
    data.get(at..)?.first_chunk().copied().map(u16::from_le_bytes)
}

/// The records of one part of the stream, each with its kind. A chart within a sheet is a part of its own.
fn records(mut rest: &[u8]) -> impl Iterator<Item = (u16, &[u8])> {
    let mut depth = 0;
    std::iter::from_fn(move || {
        let (kind, length) = (word(rest, 0)?, usize::from(word(rest, 2)?));
        let data;
        (data, rest) = rest[4..].split_at_checked(length)?;
        depth += i32::from(kind == START) - i32::from(kind == END);
        (depth > 0).then_some((kind, data))
    })
}

/// The text of a format, which has one or two bytes for each character.
fn code(data: &[u8]) -> String {
    match data.get(4..).and_then(<[u8]>::split_first) {
        Some((flags, text)) if flags & 1 == 1 => {
            encoding_rs::UTF_16LE.decode_without_bom_handling(text).0.into()
        }
        Some((_, text)) => text.iter().copied().map(char::from).collect(),
        None => String::new(),
    }
}

/// The cells of a record that holds numbers, each with the number of its style.
fn cells(kind: u16, data: &[u8]) -> impl Iterator<Item = ((u32, u32), u16)> {
    let count = match kind {
        NUMBER | SHORT_NUMBER | FORMULA => 1,
        NUMBERS => data.len().saturating_sub(6) / 6,
        _ => 0,
    };
    (0..count).filter_map(move |place| {
        Some(((word(data, 0)?.into(), u32::from(word(data, 2)?) + place as u32), word(data, 4 + 6 * place)?))
    })
}
