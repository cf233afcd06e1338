//! A file, on disk or in memory.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;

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
        Self::read_bounded(self.open()?, limit)
    }

    pub fn read_bounded(source: impl Read, limit: usize) -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        source.take(limit as u64 + 1).read_to_end(&mut bytes)?;
        if bytes.len() > limit {
            Err(io::Error::other(format!("it is over the limit of {} KiB", limit / 1024)))
        } else {
            Ok(bytes)
        }
    }

    pub(crate) fn open(&self) -> io::Result<Box<dyn Read>> {
        Ok(match self {
            Self::File(path) => Box::new(File::open(path)?),
            Self::Memory { bytes, .. } => Box::new(io::Cursor::new(bytes.clone())),
        })
    }
}
