//! From bytes to text: unpacking, hashing and encodings.

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, Read};
use std::rc::Rc;

use csv::{ByteRecord, StringRecord};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use indexlog_model::quoted;
use unicode_normalization::UnicodeNormalization;

use crate::file_hasher::FileHasher;
use crate::lines::{BUFFER, Lines};
use crate::unpack::over_limit;
use crate::{Input, Progress};

type Bytes<'a> = Box<dyn Read + 'a>;

/// Hashes and counts the bytes of a file as they are.
struct Tap<'a>(Bytes<'a>, Rc<RefCell<FileHasher>>, Progress<'a>);

impl Read for Tap<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        self.1.borrow_mut().update(&buffer[..length]);
        self.2(length as u64);
        Ok(length)
    }
}

/// Fails once more than a limit has come out.
struct Bounded<R>(io::Take<R>, u64);

impl<R: Read> Read for Bounded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.0.read(buffer)?;
        if self.0.limit() == 0 { Err(over_limit(self.1)) } else { Ok(length) }
    }
}

/// A file's text in UTF-8, where its encoding is marked or given. Otherwise each row is looked at: see [`Decoder`].
pub(crate) fn open<'a>(
    input: &Input,
    gzip: Option<u64>,
    label: Option<&str>,
    hasher: Rc<RefCell<FileHasher>>,
    progress: Progress<'a>,
) -> io::Result<(Lines<'a>, Decoder)> {
    let mut bytes: Bytes<'a> = Box::new(Tap(input.open()?, hasher, progress));
    if let Some(limit) = gzip {
        bytes = Box::new(Bounded(flate2::read::MultiGzDecoder::new(bytes).take(limit + 1), limit));
    }
    let mut bytes = BufReader::with_capacity(BUFFER, bytes);
    let start = bytes.fill_buf()?;
    let unknown = |label| io::Error::other(format!("there is no encoding {}", quoted(label)));
    let given =
        label.map(|label| Encoding::for_label(label.as_bytes()).ok_or_else(|| unknown(label))).transpose()?;
    let (marked, mark) = Encoding::for_bom(start).unzip();
    let unmarked = match start {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    };
    let encoding = marked.or(given).or(unmarked);
    bytes.consume(mark.unwrap_or(0));
    let text: Bytes<'a> = match encoding.filter(|encoding| *encoding != UTF_8) {
        Some(encoding) => Box::new(
            DecodeReaderBytesBuilder::new().encoding(Some(encoding)).bom_sniffing(false).build(bytes),
        ),
        None => Box::new(bytes),
    };
    Ok((Lines::new(text), Decoder { encoding, is_guess: false }))
}

/// A file that says nothing is in UTF-8, or else in Windows-1252 if it looks like Western text. Its first row beyond ASCII decides.
pub(crate) struct Decoder {
    pub(crate) encoding: Option<&'static Encoding>,
    pub(crate) is_guess: bool,
}

impl Decoder {
    /// For a row that is not all ASCII.
    pub(crate) fn decode(&mut self, row: &ByteRecord) -> Result<StringRecord, String> {
        let as_utf8: Option<Vec<&str>> = row.iter().map(|cell| std::str::from_utf8(cell).ok()).collect();
        match (as_utf8, self.encoding, self.is_guess) {
            (Some(cells), Some(encoding), false) if encoding != UTF_8 && cells.iter().any(|cell| cell.contains('\u{fffd}')) => Err(format!("it is not text in {}", encoding.name())),
            (Some(cells), _, false) => {
                self.encoding.get_or_insert(UTF_8);
                Ok(cells.iter().map(|cell| tidy(cell)).collect())
            }
            (None, None, _) | (None, _, true) if row.iter().all(looks_western) => {
                (self.encoding, self.is_guess) = (Some(WINDOWS_1252), true);
                Ok(row.iter().map(|cell| tidy(&WINDOWS_1252.decode_without_bom_handling(cell).0)).collect())
            }
            (Some(_), ..) | (None, Some(_), false) => Err("the file mixes UTF-8 with another encoding; save it again in one, or name one with --encoding".into()),
            (None, ..) => Err("it is not text in UTF-8 or Windows-1252; name its encoding with --encoding, such as windows-1251 or shift_jis".into()),
        }
    }
}

/// Accents get their composed form, and spaces their plain one, so that one name has one spelling.
pub(crate) fn tidy(text: &str) -> String {
    text.nfc().map(|c| if matches!(c, '\u{a0}' | '\u{202f}' | '\u{2009}') { ' ' } else { c }).collect()
}

/// Western words have an accent here and there. Other scripts have one byte beyond ASCII after another, or signs inside their words.
fn looks_western(cell: &[u8]) -> bool {
    let is_odd = |byte: &u8| matches!(byte, 0x81..=0x83 | 0x86..=0x89 | 0x8d | 0x8f | 0x90 | 0x9d);
    !cell.windows(3).any(|run| run.iter().all(|byte| !byte.is_ascii()))
        && !cell.iter().any(is_odd)
        && cell.utf8_chunks().all(|chunk| chunk.valid().is_ascii())
}
