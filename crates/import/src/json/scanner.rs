//! Cuts JSON text into its rows without holding more than one. serde_json then checks each row.

use std::io;

use crate::lines::Lines;
use crate::records::failed;

const MAX_DEPTH: usize = 32;

pub(super) struct Scanner<'a> {
    text: Lines<'a>,
    /// The line that it has reached.
    pub(super) line: u32,
}

impl<'a> Scanner<'a> {
    pub(super) fn new(text: Lines<'a>) -> Self {
        Self { text, line: 1 }
    }

    /// The bracket with which it starts, if it starts as a table in JSON does and no header of a CSV file would.
    pub(super) fn opening(&mut self) -> io::Result<Option<u8>> {
        let first = self.peek()?;
        self.text.pass(first.is_some().into());
        Ok(match (first, self.peek()?) {
            (Some(b'['), Some(b'{' | b'[' | b']' | b'"')) => Some(b'['),
            (Some(b'{'), Some(b'"' | b'}')) => Some(b'{'),
            _ => None,
        })
    }

    /// The next byte that is no white space.
    pub(super) fn peek(&mut self) -> io::Result<Option<u8>> {
        loop {
            self.text.refill()?;
            match self.text.ahead().first() {
                Some(byte) if byte.is_ascii_whitespace() => {
                    self.line = self.line.saturating_add((*byte == b'\n').into());
                    self.text.pass(1);
                }
                next => return Ok(next.copied()),
            }
        }
    }

    /// Moves to the next element of the outermost array. False once the array has ended.
    pub(super) fn element(&mut self, is_first: bool) -> io::Result<bool> {
        let has_more = match (self.peek()?, is_first) {
            (Some(b'['), true) | (Some(b','), false) => true,
            (Some(b']'), false) => false,
            (None, _) => {
                return Err(self.fault("the file ends before its array does, so it may be cut short"));
            }
            _ => return Err(self.fault("a comma or the end of the array must follow a row")),
        };
        self.text.pass(1);
        if is_first && self.peek()? == Some(b']') {
            self.text.pass(1);
            return Ok(false);
        }
        Ok(has_more)
    }

    pub(super) fn end(&mut self) -> io::Result<()> {
        self.peek()?.map_or(Ok(()), |_| Err(self.fault("more text follows the table")))
    }

    /// Copies the next object or array into `bytes`, and gives the line on which it starts.
    /// Python writes NaN for a missing number, which JSON does not allow. That becomes null.
    pub(super) fn value(&mut self, bytes: &mut Vec<u8>, limit: usize) -> io::Result<u32> {
        if !matches!(self.peek()?, Some(b'{' | b'[')) {
            return Err(self.fault("a row must be an object or an array"));
        }
        let (first, mut depth, mut in_string, mut is_escaped) = (self.line, 0, false, false);
        bytes.clear();
        loop {
            self.text.refill()?;
            let mut taken = 0;
            for byte in self.text.ahead() {
                taken += 1;
                bytes.push(*byte);
                self.line = self.line.saturating_add((*byte == b'\n').into());
                match (in_string, byte) {
                    (true, _) if is_escaped => is_escaped = false,
                    (true, b'\\') => is_escaped = true,
                    (_, b'"') => in_string = !in_string,
                    (false, b'{' | b'[') => depth += 1,
                    (false, b'}' | b']') => depth -= 1,
                    (false, b'N') if bytes.ends_with(b"NaN") => {
                        drop(bytes.splice(bytes.len() - 3.., *b"null"))
                    }
                    _ => {}
                }
                if depth == 0 || depth > MAX_DEPTH {
                    break;
                }
            }
            self.text.pass(taken);
            let cause = match depth {
                _ if bytes.len() > limit => format!(
                    "it is over the limit of {} MiB; give a large table as an array of rows, or as JSON Lines",
                    limit >> 20
                ),
                0 => return Ok(first),
                _ if depth > MAX_DEPTH => format!("it is over the limit of {MAX_DEPTH} levels of nesting"),
                _ if taken == 0 => "it is never closed, so the file may be cut short".into(),
                _ => continue,
            };
            return Err(failed(format_args!("the value that starts on line {first}: {cause}")));
        }
    }

    fn fault(&self, cause: &str) -> io::Error {
        failed(format_args!("line {}: {cause}", self.line))
    }
}
