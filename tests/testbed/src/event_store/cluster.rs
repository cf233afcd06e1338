//! What the stand-in's nodes share, and its rules for appends.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::{Mutex, MutexGuard};

use tokio::sync::watch;

use super::protocol::event_store::client::Uuid;

#[derive(Clone)]
pub struct Event {
    pub(super) id: Option<Uuid>,
    pub revision: u64,
    pub metadata: HashMap<String, String>,
    pub data: Vec<u8>,
}

/// What happens to one append. The client gets an error in each case.
#[derive(Debug, Clone, Copy)]
pub enum Fault {
    Refuse,
    LoseReply,
    /// It is carried out just before the next append, so after the client has looked for it.
    Delay,
    /// It is carried out, and the next node takes the lead.
    Resign,
}

pub(super) struct Append {
    pub(super) stream: String,
    /// The revision that its first event must get.
    pub(super) at: u64,
    pub(super) events: Vec<Event>,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) streams: BTreeMap<String, Vec<Event>>,
    pub(super) leader: usize,
    pub(super) faults: VecDeque<Option<Fault>>,
    pub(super) delayed: Option<Append>,
    pub(super) reads_to_cut: usize,
    pub(super) subscriptions: usize,
    /// A subscription lasts for one.
    pub(super) era: u64,
}

impl State {
    /// The revision of its last event, or else that of the stream's. The same ids at the same place succeed again.
    pub(super) fn apply(&mut self, Append { stream, at, events }: Append) -> Result<u64, Option<u64>> {
        let found = self.streams.get(&stream).map_or(&[][..], Vec::as_slice);
        let (newest, last) = (found.last().map(|event| event.revision), at + events.len() as u64 - 1);
        let held = found.iter().filter(|event| (at..=last).contains(&event.revision));
        if newest == at.checked_sub(1) {
            self.streams.entry(stream).or_default().extend(events);
        } else if !held.map(|event| &event.id).eq(events.iter().map(|event| &event.id)) {
            return Err(newest);
        }
        Ok(last)
    }
}

pub(super) struct Cluster {
    pub(super) ports: Vec<u16>,
    state: Mutex<State>,
    pub(super) changes: watch::Sender<()>,
}

impl Cluster {
    pub(super) fn new(ports: Vec<u16>) -> Self {
        Self { ports, state: Mutex::default(), changes: watch::Sender::new(()) }
    }

    pub(super) fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }

    pub(super) fn change<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let result = change(&mut self.state());
        self.changes.send_replace(());
        result
    }
}
