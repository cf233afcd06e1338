//! Checks the sizes that a Parquet file states, before the library reserves memory or stack for them.
//!
//! The footer and the header of each page are structures in Thrift's compact protocol.

use std::io::{self, BufReader, Read};

use parquet::file::reader::ChunkReader;

use crate::records::{MAX_COLUMNS, failed};

const MAX_FOOTER: u32 = 64 << 20;
const MAX_PAGE: i64 = 256 << 20;
const MAX_DEPTH: usize = 32;

fn damaged() -> io::Error {
    failed("the Parquet file is damaged or cut short")
}

pub(super) fn check_footer(file: &impl ChunkReader) -> io::Result<()> {
    let end = file.len().checked_sub(8).ok_or_else(damaged)?;
    let tail = file.get_bytes(end, 8).map_err(failed)?;
    let length = tail.first_chunk().filter(|_| tail.ends_with(super::MAGIC)).ok_or_else(damaged)?;
    let length = u32::from_le_bytes(*length);
    if length > MAX_FOOTER {
        return Err(failed(format_args!("its footer is over the limit of {} MiB", MAX_FOOTER >> 20)));
    }
    let footer = file
        .get_bytes(end.checked_sub(length.into()).ok_or_else(damaged)?, length as usize)
        .map_err(failed)?;
    // The schema is a list of elements, in which each group comes before its children and says how many they are.
    let (mut open, mut elements) = (Vec::<i64>::new(), 0);
    let mut visit = |path: &[i64], value: Option<i64>| {
        match (path, value) {
            ([2], None) => {
                while open.pop_if(|children| *children <= 0).is_some() {}
                open.last_mut().into_iter().for_each(|children| *children -= 1);
                elements += 1;
            }
            ([2, 5], Some(children)) => open.push(children),
            _ => {}
        }
        match open.len() > MAX_DEPTH
            || elements > MAX_COLUMNS + 1
            || open.iter().any(|children| *children > MAX_COLUMNS as i64)
        {
            true => Err(failed(format_args!(
                "it is over the limit of {MAX_COLUMNS} columns or {MAX_DEPTH} levels of nesting"
            ))),
            false => Ok(()),
        }
    };
    Thrift { source: &footer[..], read: 0, path: Vec::new() }.structure(&mut visit)
}

/// What the pages of one column unpack to. The library holds each to the size in its header.
pub(super) fn unpacked_size(file: &impl ChunkReader, (start, length): (u64, u64)) -> io::Result<u64> {
    let (mut at, mut total) = (start, 0);
    while at - start < length {
        let source = BufReader::with_capacity(256, file.get_read(at).map_err(failed)?);
        let (mut header, mut unpacked, mut packed, mut entries) =
            (Thrift { source, read: 0, path: Vec::new() }, 0, 0, 0);
        header.structure(&mut |path, value| {
            match (path, value) {
                ([2], Some(value)) => unpacked = value,
                ([3], Some(value)) => packed = value,
                ([7, 1], Some(value)) => entries = value,
                _ => {}
            }
            Ok(())
        })?;
        if unpacked.max(packed) > MAX_PAGE {
            return Err(failed(format_args!("a page is over the limit of {} MiB", MAX_PAGE >> 20)));
        }
        if unpacked.min(packed) < 0 || !(0..=unpacked).contains(&entries) {
            return Err(damaged());
        }
        // A page counts with its header, so that many empty ones reach the limit too.
        (at, total) = (at + header.read + packed as u64, total + header.read + unpacked as u64);
    }
    Ok(total)
}

/// Is told the numbers of the fields that lead to each integer, with that integer, and to each structure, with none.
type Visit<'a> = &'a mut dyn FnMut(&[i64], Option<i64>) -> io::Result<()>;

struct Thrift<R> {
    source: R,
    read: u64,
    path: Vec<i64>,
}

impl<R: Read> Thrift<R> {
    fn byte(&mut self) -> io::Result<u8> {
        let mut byte = [0];
        self.read += 1;
        self.source.read_exact(&mut byte).map(|()| byte[0]).map_err(|_| damaged())
    }

    fn unsigned(&mut self) -> io::Result<u64> {
        let mut value = 0;
        for shift in (0..64).step_by(7) {
            let byte = self.byte()?;
            value |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(value);
            }
        }
        Err(damaged())
    }

    fn signed(&mut self) -> io::Result<i64> {
        self.unsigned().map(|value| (value >> 1) as i64 ^ -((value & 1) as i64))
    }

    fn skip(&mut self, bytes: u64) -> io::Result<()> {
        let skipped = io::copy(&mut (&mut self.source).take(bytes), &mut io::sink())?;
        self.read += skipped;
        if skipped == bytes { Ok(()) } else { Err(damaged()) }
    }

    fn structure(&mut self, visit: Visit<'_>) -> io::Result<()> {
        visit(&self.path, None)?;
        let mut field = 0i64;
        loop {
            let (step, kind) = self.byte().map(|byte| (byte >> 4, byte & 15))?;
            field = match (step, kind) {
                (0, 0) => return Ok(()),
                _ if self.path.len() > MAX_DEPTH => return Err(damaged()),
                (0, _) => self.signed()?,
                _ => field.saturating_add(step.into()),
            };
            self.path.push(field);
            // A field of the first two kinds is a flag, whose value is its kind.
            if kind > 2 {
                self.value(kind, visit)?;
            }
            self.path.pop();
        }
    }

    fn value(&mut self, kind: u8, visit: Visit<'_>) -> io::Result<()> {
        match kind {
            1..=3 => self.skip(1),
            4..=6 => self.signed().and_then(|value| visit(&self.path, Some(value))),
            7 => self.skip(8),
            8 => self.unsigned().and_then(|length| self.skip(length)),
            9 | 10 => {
                let (short, kind) = self.byte().map(|byte| (byte >> 4, byte & 15))?;
                let length = if short == 15 { self.unsigned()? } else { short.into() };
                // Parquet has no list of lists.
                (0..length).try_for_each(|_| {
                    if matches!(kind, 9 | 10) { Err(damaged()) } else { self.value(kind, visit) }
                })
            }
            12 => self.structure(visit),
            _ => Err(damaged()),
        }
    }
}
