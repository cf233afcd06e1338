//! A file's bytes: hashed as they are, and handed on with plain line ends.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;

use indexlog_model::event::{Hash, Hasher};

/// Told of each further number of bytes that has been read.
pub type Progress<'a> = &'a (dyn Fn(u64) + Sync);

/// A file that can be read more than once, since a command starts over when another writer gets in first.
#[derive(Debug, Clone)]
pub enum Input {
    File(PathBuf),
    Memory { name: String, bytes: Arc<[u8]> },
}

impl Input {
    pub fn text(name: &str, text: impl AsRef<[u8]>) -> Self {
        Self::Memory { name: name.into(), bytes: text.as_ref().into() }
    }

    /// As the user gave it.
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Memory { name, .. } => name.clone(),
        }
    }

    /// Without its folder, which says nothing to an auditor on another machine.
    pub fn file_name(&self) -> String {
        match self {
            Self::File(path) => {
                path.file_name().map_or_else(|| self.name(), |name| name.display().to_string())
            }
            Self::Memory { name, .. } => name.clone(),
        }
    }

    pub fn size(&self) -> u64 {
        match self {
            Self::File(path) => path.metadata().map_or(0, |metadata| metadata.len()),
            Self::Memory { bytes, .. } => bytes.len() as u64,
        }
    }

    /// The whole of a small file.
    pub fn read_all(&self, limit: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.open()?.take(limit as u64 + 1).read_to_end(&mut bytes)?;
        if bytes.len() > limit {
            Err(io::Error::other(format!("it is over the limit of {} KiB", limit / 1024)))
        } else {
            Ok(bytes)
        }
    }

    pub(crate) fn open(&self) -> io::Result<Box<dyn Read + Send + '_>> {
        Ok(match self {
            Self::File(path) => Box::new(File::open(path)?),
            Self::Memory { bytes, .. } => Box::new(&bytes[..]),
        })
    }
}

/// Turns CR LF and CR into LF, and ends the last line, so that counting LFs gives line numbers.
pub(crate) struct Lines<'a> {
    bytes: Box<dyn Read + Send + 'a>,
    progress: Progress<'a>,
    hasher: Hasher,
    last: u8,
    /// How much more may be read before the current row must have ended.
    pub(crate) allowance: usize,
    /// Whether a read has met the end. A row that ends with its line does not get that far.
    pub(crate) exhausted: bool,
}

impl<'a> Lines<'a> {
    pub(crate) fn new(bytes: Box<dyn Read + Send + 'a>, progress: Progress<'a>) -> Self {
        Self { bytes, progress, hasher: Hasher::default(), last: b'\n', allowance: 0, exhausted: false }
    }

    pub(crate) fn sha256(self) -> Hash {
        self.hasher.finish()
    }
}

impl Read for Lines<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.allowance == 0 {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        loop {
            let length = self.bytes.read(buffer)?;
            if length == 0 {
                let unended = !matches!(std::mem::replace(&mut self.last, b'\n'), b'\n' | b'\r');
                self.exhausted = !unended;
                return (&b"\n"[..usize::from(unended)]).read(buffer);
            }
            self.hasher.update(&buffer[..length]);
            (self.progress)(length as u64);
            self.allowance = self.allowance.saturating_sub(length);
            if self.last != b'\r' && memchr::memchr(b'\r', &buffer[..length]).is_none() {
                self.last = buffer[length - 1];
                return Ok(length);
            }
            let mut kept = 0;
            for place in 0..length {
                let byte = buffer[place];
                if (std::mem::replace(&mut self.last, byte), byte) != (b'\r', b'\n') {
                    buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                    kept += 1;
                }
            }
            if kept > 0 {
                return Ok(kept);
            }
        }
    }
}
