//! How long a store that does not answer is tried again.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use crate::LogError;

/// For a store that has never answered, whose address may well be wrong.
pub(crate) const BRIEF: Duration = Duration::from_secs(2);
/// Enough for a restart or an election.
const LONG: Duration = Duration::from_secs(60);

#[derive(Default)]
pub(crate) struct RetryPolicy {
    pub(crate) limit: Option<Duration>,
    has_answered: AtomicBool,
}

impl RetryPolicy {
    /// There is always a second attempt, since the first may have waited on a connection that was dead.
    pub(crate) fn retry<T>(&self, mut call: impl FnMut() -> Result<T, LogError>) -> Result<T, LogError> {
        let limit =
            self.limit.unwrap_or(if self.has_answered.load(Ordering::Relaxed) { LONG } else { BRIEF });
        let (mut deadline, mut pause) = (None, Duration::from_millis(5));
        loop {
            match call() {
                Err(LogError::Unavailable(_))
                    if deadline.is_none_or(|deadline| Instant::now() < deadline) =>
                {
                    deadline.get_or_insert_with(|| Instant::now() + limit);
                    std::thread::sleep(pause);
                    pause = (pause * 2).min(Duration::from_millis(500));
                }
                result => return result.inspect(|_| self.has_answered.store(true, Ordering::Relaxed)),
            }
        }
    }
}
