//! A way out of the client's subscription once the server has ended it without an error.
//!
//! Version 1.2 then asks the finished stream for more, for ever and without yielding, so no time limit can stop it.
//! The warning that it traces on each turn is the only place where other code runs.

use std::sync::atomic::{AtomicU32, Ordering};

use tracing::{Event, Level, Metadata, Subscriber, span};

const MOST_WARNINGS: u32 = 100;

/// Ends the task that it watches, which the runtime reports like one that was cancelled.
#[derive(Default)]
pub(super) struct SpinGuard(AtomicU32);

impl Subscriber for SpinGuard {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        *metadata.level() == Level::WARN && metadata.target() == "kurrentdb::commands"
    }

    fn event(&self, _: &Event<'_>) {
        if self.0.fetch_add(1, Ordering::Relaxed) == MOST_WARNINGS {
            std::panic::resume_unwind(Box::new(()));
        }
    }

    fn new_span(&self, _: &span::Attributes<'_>) -> span::Id {
        span::Id::from_u64(1)
    }

    fn record(&self, _: &span::Id, _: &span::Record<'_>) {}

    fn record_follows_from(&self, _: &span::Id, _: &span::Id) {}

    fn enter(&self, _: &span::Id) {}

    fn exit(&self, _: &span::Id) {}
}
