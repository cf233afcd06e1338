//! The hash of a file that is being read. A large file is hashed on another core.

use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

use indexlog_model::event::{Hash, Hasher};

/// A file that is no longer is not worth a thread.
const BYTES_HERE: usize = 1 << 20;
/// Pieces that may wait for the other thread.
const WAITING: usize = 64;

#[derive(Default)]
pub(crate) struct FileHasher {
    here: Hasher,
    length: usize,
    apart: Option<(SyncSender<Vec<u8>>, JoinHandle<Hash>)>,
}

impl FileHasher {
    pub(crate) fn update(&mut self, bytes: &[u8]) {
        match &self.apart {
            // The thread ends only once the sender is gone, or in a panic that `finish` passes on.
            Some((pieces, _)) => _ = pieces.send(bytes.to_vec()),
            None => self.here.update(bytes),
        }
        let before = self.length;
        self.length = before.saturating_add(bytes.len());
        if before < BYTES_HERE && self.length >= BYTES_HERE {
            let ((pieces, arriving), mut hasher) = (sync_channel::<Vec<u8>>(WAITING), self.here.clone());
            let thread = std::thread::Builder::new().spawn(move || {
                arriving.iter().for_each(|piece| hasher.update(&piece));
                hasher.finish()
            });
            self.apart = thread.ok().map(|thread| (pieces, thread));
        }
    }

    pub(crate) fn finish(self) -> Hash {
        let Some((pieces, thread)) = self.apart else { return self.here.finish() };
        drop(pieces);
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hash_is_that_of_the_whole_file_at_any_size() {
        let bytes: Vec<u8> = (0..3 * BYTES_HERE).map(|slot| (slot % 251) as u8).collect();
        for length in [0, 10, BYTES_HERE - 1, BYTES_HERE, BYTES_HERE + 1, bytes.len()] {
            let mut hasher = FileHasher::default();
            bytes[..length].chunks(50_000).for_each(|piece| hasher.update(piece));
            assert_eq!(hasher.finish(), Hash::of(&bytes[..length]), "{length}");
        }
    }
}
