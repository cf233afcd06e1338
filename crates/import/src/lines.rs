//! Text, one line at a time. It turns CR LF and CR into LF, and ends the last line, so that counting LFs gives line numbers.

use std::io::{self, Read};

pub(crate) const BUFFER: usize = 64 * 1024;

pub(crate) struct Lines<'a> {
    text: Box<dyn Read + 'a>,
    buffer: Vec<u8>,
    /// What of the buffer has not been handed on.
    unread: std::ops::Range<usize>,
    last: u8,
    /// How much more may be read before the current row must have ended.
    pub(crate) allowance: usize,
    /// Whether a read has met the end. A row that ends with its line does not get that far.
    pub(crate) exhausted: bool,
}

impl<'a> Lines<'a> {
    pub(crate) fn new(text: Box<dyn Read + 'a>) -> Self {
        Self { text, buffer: vec![0; BUFFER], unread: 0..0, last: b'\n', allowance: 0, exhausted: false }
    }

    /// The text that is at hand, which may end within a line.
    pub(crate) fn ahead(&self) -> &[u8] {
        &self.buffer[self.unread.clone()]
    }

    pub(crate) fn pass(&mut self, bytes: usize) {
        self.unread.start += bytes;
    }

    /// Brings more text to hand, unless there is some or all has been read.
    pub(crate) fn refill(&mut self) -> io::Result<()> {
        while self.unread.is_empty() && !self.exhausted {
            let length = self.text.read(&mut self.buffer)?;
            self.unread = 0..self.with_plain_ends(length);
            if length == 0 {
                self.exhausted = matches!(std::mem::replace(&mut self.last, b'\n'), b'\n' | b'\r');
                (self.buffer[0], self.unread) = (b'\n', 0..usize::from(!self.exhausted));
            }
        }
        Ok(())
    }

    /// Returns how many of the first bytes are left.
    fn with_plain_ends(&mut self, length: usize) -> usize {
        let Some(last) = self.buffer[..length].last().copied() else { return 0 };
        let (mut from, mut kept) =
            (usize::from((std::mem::replace(&mut self.last, last), self.buffer[0]) == (b'\r', b'\n')), 0);
        while from < length {
            let end =
                memchr::memchr(b'\r', &self.buffer[from..length]).map_or(length, |slot| from + slot + 1);
            self.buffer.copy_within(from..end, kept);
            (kept, from) = (kept + end - from, end);
            if self.buffer[kept - 1] == b'\r' {
                self.buffer[kept - 1] = b'\n';
                from += usize::from(from < length && self.buffer[from] == b'\n');
            }
        }
        kept
    }
}

/// No read goes past the end of a line, so between two rows all the rest is still here.
impl Read for Lines<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.allowance == 0 {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        self.refill()?;
        let ahead = self.ahead();
        let blank = ahead.iter().take_while(|byte| **byte == b'\n').count();
        let length = (&ahead
            [..memchr::memchr(b'\n', &ahead[blank..]).map_or(ahead.len(), |end| blank + end + 1)])
            .read(buffer)?;
        self.pass(length);
        self.allowance = self.allowance.saturating_sub(length);
        Ok(length)
    }
}
