//! `import`: files add facts to the log, whole or not at all.

mod actions;
mod admit;
pub(crate) mod calendars;
mod closes;
mod decisions;
mod directory;
mod facts;
pub(crate) mod figures;
mod history;
mod instruments;
mod lists;
mod moves;
mod obstacles;
mod skipped;
mod stored;

use indexlog_import::{Faults, Files, Report};
use indexlog_model::event::{self, Draft, Event, Kind, Scope, Skipped, SourceFile};
use indexlog_model::facts::{
    Action, AttributeValue, CalendarFact, CompositionList, Decision, Disruption, Fixing, HistoricalLevel,
    Instrument, InterestRate, TaxRate, Tick,
};
use indexlog_model::{Date, Invalid};
use indexlog_projections::Known;
use indexlog_projections::governance::notable_inputs;

use crate::state::drafts::pack_notable;
use crate::state::guard;
use crate::{Plan, Refusal};

pub(crate) use directory::Names;
pub(crate) use history::misfit as misfit_of_history;
pub(crate) use instruments::check_orphans;
pub(crate) use lists::is_extraordinary;
pub(crate) use stored::{check_only_adds, check_stored};

pub const IMPORT_KINDS: [Kind; 13] = [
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
    Kind::Compositions,
    Kind::History,
    Kind::Rates,
];

/// Their names and hashes must fit into one event.
const MAX_FILES: usize = 2000;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Imported {
    pub rows: u64,
    /// Facts that the log did not have. A row of attributes is one fact for each value.
    pub added: u64,
    pub unchanged: u64,
    /// Rows that were left out, beside `rows`.
    pub skipped: u64,
    pub reports: Vec<Report>,
}

/// The events that some files come to, before the one that commits them.
#[derive(Default)]
pub(crate) struct NewEvents {
    pub(crate) drafts: Vec<Draft>,
    pub(crate) files: Vec<SourceFile>,
    pub(crate) reports: Vec<Report>,
    pub(crate) added: u64,
    pub(crate) unchanged: u64,
    pub(crate) warnings: Vec<String>,
}

impl NewEvents {
    pub(crate) fn of(reports: Vec<Report>) -> Self {
        Self { files: sources(&reports), warnings: skipped::warnings(&reports), reports, ..Self::default() }
    }

    /// Adds the events that say what was left out.
    pub(crate) fn with_skipped(mut self) -> Result<Self, Invalid> {
        self.drafts.extend(skipped::drafts(&self.reports)?);
        Ok(self)
    }

    /// Adds the events that note its notable inputs, with a warning for each.
    pub(crate) fn with_notable(mut self, known: &Known) -> Result<Self, Refusal> {
        let notable = notable_inputs(known, &self.drafts)?;
        let inputs = notable.iter().flat_map(|own| &own.inputs);
        self.warnings
            .extend(inputs.map(|input| {
                format!("this input is notable, so clients get a notice of it: {}", input.text)
            }));
        self.drafts.extend(pack_notable(&notable)?);
        Ok(self)
    }

    pub(crate) fn join(&mut self, other: Self) {
        self.drafts.extend(other.drafts);
        self.files.extend(other.files);
        self.reports.extend(other.reports);
        self.warnings.extend(other.warnings);
        (self.added, self.unchanged) = (self.added + other.added, self.unchanged + other.unchanged);
    }

    /// Closes the command with the event that says where its facts came from.
    pub(crate) fn commit(self, kind: Kind) -> Result<Plan<Imported>, Refusal> {
        let Self { mut drafts, files, reports, added, unchanged, warnings } = self;
        let skipped = reports.iter().flat_map(Report::skipped).map(|each| Skipped::count(&each)).sum();
        let outcome =
            Imported { rows: files.iter().map(|file| file.rows).sum(), added, unchanged, skipped, reports };
        match added {
            0 => drafts.clear(),
            _ => drafts.push(event::Imported { kind, files, added, unchanged }.draft(Scope::default())?),
        }
        Ok(Plan { drafts, outcome, warnings })
    }
}

/// Each file with how it was read. Those texts share a part of one event, so a text that repeats is not stored again.
fn sources(reports: &[Report]) -> Vec<SourceFile> {
    const MAX_BYTES: usize = 100_000;
    let texts: Vec<String> = reports.iter().map(Report::description).collect();
    let room = MAX_BYTES / texts.chunk_by(|one, other| one == other).count().max(1);
    let reading = |slot: usize| match &texts[slot] {
        text if slot > 0 && *text == texts[slot - 1] => "As the file before it".into(),
        text if text.len() > room => format!("{}...", &text[..text.floor_char_boundary(room)]),
        text => text.clone(),
    };
    (0..reports.len())
        .map(|slot| SourceFile { reading: Some(reading(slot)), ..reports[slot].source.clone() })
        .collect()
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
            "there are closes of {last}, which is in the future; levels now run through that date, \
             until they are taken away with: indexlog correction propose prices --withdraw FILE"
        ));
    }
    batch.warnings.extend(obstacles::warnings(known, &batch.drafts)?);
    batch.with_notable(known)?.commit(kind)
}

/// Records one batch of a stream of ticks.
pub fn import_stream(known: &Known, files: Files<'_>) -> Result<Plan<Imported>, Refusal> {
    read(known, Kind::Ticks, files, Mode::Stream)?.commit(Kind::Ticks)
}

pub(crate) fn read(known: &Known, kind: Kind, files: Files<'_>, mode: Mode) -> Result<NewEvents, Refusal> {
    if files.inputs.len() > MAX_FILES {
        return Err(Invalid(format!("one command takes at most {MAX_FILES} files")).into());
    }
    if kind == Kind::Prices && files.options.skip_repeated {
        return Err(Invalid(
            "of two closes for one day, one is right; skip the other with --skip-line".into(),
        )
        .into());
    }
    if kind == Kind::Compositions && files.options.skip_repeated {
        return Refusal::invalid("a list must be whole; skip a repeated row with --skip-line");
    }
    let read: fn(&Known, Files<'_>, Mode, &mut Faults) -> Result<NewEvents, Refusal> = match kind {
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
        Kind::Compositions => facts::read::<CompositionList>,
        Kind::History => facts::read::<HistoricalLevel>,
        Kind::Rates => facts::read::<InterestRate>,
        _ => return Err(Invalid(format!("{kind} cannot be imported")).into()),
    };
    let mut faults = files.faults();
    let batch = read(known, files, mode, &mut faults)?;
    let has_no_rows = batch.files.iter().all(|file| file.rows == 0);
    match faults.count() {
        0 if has_no_rows
            && mode != Mode::Stream
            && !files.options.filters.is_empty()
            && !files.inputs.is_empty() =>
        {
            let why = batch.warnings.iter().find(|warning| warning.contains("--where chooses no row"));
            Refusal::invalid(why.map_or("--where leaves no row to record", String::as_str))
        }
        0 => Ok(batch.with_skipped()?),
        _ => Err(Refusal::Faulty { kind, faults: faults.into(), reports: batch.reports }),
    }
}
