//! `import`: files add facts to the log, whole or not at all.

mod admit;
mod closes;
mod decisions;
mod facts;
mod instruments;

use indexlog_import::{Faults, Files};
use indexlog_model::event::{self, Draft, Event, Kind, Scope, SourceFile};
use indexlog_model::facts::{
    Action, AttributeValue, CalendarFact, Decision, Disruption, Fixing, Instrument, TaxRate, Tick,
};
use indexlog_model::{Date, Invalid};
use indexlog_projections::Known;

use crate::{Plan, Refusal, guard};

pub(crate) use instruments::check_orphans;

pub const IMPORT_KINDS: [Kind; 10] = [
    Kind::Instruments,
    Kind::Prices,
    Kind::Fx,
    Kind::Actions,
    Kind::Attributes,
    Kind::Decisions,
    Kind::Disruptions,
    Kind::Calendars,
    Kind::TaxRates,
    Kind::Ticks,
];

/// Their names and hashes must fit into one event.
const MAX_FILES: usize = 2000;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Imported {
    pub rows: u64,
    /// Facts that the log did not have. A row of attributes is one fact for each value.
    pub added: u64,
    pub unchanged: u64,
}

/// The events that some files come to, before the one that commits them.
#[derive(Default)]
pub(crate) struct Batch {
    pub(crate) drafts: Vec<Draft>,
    pub(crate) files: Vec<SourceFile>,
    pub(crate) added: u64,
    pub(crate) unchanged: u64,
    pub(crate) warnings: Vec<String>,
}

impl Batch {
    pub(crate) fn join(&mut self, other: Self) {
        self.drafts.extend(other.drafts);
        self.files.extend(other.files);
        self.warnings.extend(other.warnings);
        (self.added, self.unchanged) = (self.added + other.added, self.unchanged + other.unchanged);
    }

    /// Closes the command with the event that says where its facts came from.
    pub(crate) fn commit(self, kind: Kind) -> Result<Plan<Imported>, Refusal> {
        let Self { mut drafts, files, added, unchanged, warnings } = self;
        let outcome = Imported { rows: files.iter().map(|file| file.rows).sum(), added, unchanged };
        match added {
            0 => drafts.clear(),
            _ => drafts.push(event::Imported { kind, files, added, unchanged }.draft(Scope::default())?),
        }
        Ok(Plan { drafts, outcome, warnings })
    }
}

/// What the rows of a file do to the facts that the log has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Mode {
    /// They may not contradict them.
    Add,
    /// They are not set beside them, which for a stream would mean reading the whole day again for every batch.
    Stream,
    Replace,
    Withdraw,
}

pub fn import(known: &Known, kind: Kind, files: Files<'_>, today: Date) -> Result<Plan<Imported>, Refusal> {
    let mut batch = read(known, kind, files, Mode::Add)?;
    guard::protect(known, &batch.drafts, kind, files.inputs)?;
    // It is tomorrow already in some markets.
    let closes = batch.drafts.iter().filter(|draft| draft.kind == Kind::Prices);
    if let Some(last) = closes.map(|draft| draft.scope.last_date()).max().filter(|last| *last > today + 1) {
        batch.warnings.push(format!(
            "there are closes of {last}, which is in the future; levels now run through that date"
        ));
    }
    batch.commit(kind)
}

/// Records one batch of a stream of ticks.
pub fn import_stream(known: &Known, files: Files<'_>) -> Result<Plan<Imported>, Refusal> {
    read(known, Kind::Ticks, files, Mode::Stream)?.commit(Kind::Ticks)
}

pub(crate) fn read(known: &Known, kind: Kind, files: Files<'_>, mode: Mode) -> Result<Batch, Refusal> {
    if files.inputs.len() > MAX_FILES {
        return Err(Invalid(format!("one command takes at most {MAX_FILES} files")).into());
    }
    let read: fn(&Known, Files<'_>, Mode, &mut Faults) -> Result<Batch, Refusal> = match kind {
        Kind::Instruments => facts::read::<Instrument>,
        Kind::Prices => closes::read,
        Kind::Fx => facts::read::<Fixing>,
        Kind::Actions => facts::read::<Action>,
        Kind::Attributes => facts::read::<AttributeValue>,
        Kind::Decisions => facts::read::<Decision>,
        Kind::Disruptions => facts::read::<Disruption>,
        Kind::Calendars => facts::read::<CalendarFact>,
        Kind::TaxRates => facts::read::<TaxRate>,
        Kind::Ticks => facts::read::<Tick>,
        _ => return Err(Invalid(format!("{kind} cannot be imported")).into()),
    };
    let mut faults = files.faults();
    let batch = read(known, files, mode, &mut faults)?;
    if faults.count() > 0 { Err(Refusal::Faulty { kind, faults }) } else { Ok(batch) }
}
