//! What an entry says, in words.

use indexlog_model::event::{CloseTable, Entry, Event, Facts, Imported, Kind, ReadError};
use indexlog_model::facts::{
    Action, AttributeValue, CalendarFact, Decision, Definition, Disruption, Fact, Fixing, Instrument, TaxRate,
};
use indexlog_model::{Date, Id, InstrumentNo, Invalid, counted};

use crate::{Known, Result};

/// One thing that an entry says, and what it is about.
pub struct Statement<'a> {
    pub date: Option<Date>,
    /// The instrument that it is filed under.
    pub number: Option<InstrumentNo>,
    /// Every instrument that it names.
    pub instruments: [Option<&'a Id>; 2],
    pub index: Option<&'a Id>,
    /// Put into words only on demand, since an entry can hold many thousands.
    pub text: &'a dyn std::fmt::Display,
}

impl<'a> Statement<'a> {
    fn plain(text: &'a dyn std::fmt::Display) -> Self {
        Self { date: None, number: None, instruments: [None; 2], index: None, text }
    }
}

/// Decodes an entry's payload, and visits each of its statements.
pub fn statements(
    known: &Known,
    entry: &Entry,
    payload: &[u8],
    visit: &mut dyn FnMut(Statement<'_>),
) -> Result<()> {
    let mut reader = Reader { known, payload, visit };
    let read = match entry.header.kind {
        Kind::Instruments => reader.facts::<Instrument>(|_| (None, None)),
        Kind::Prices => reader.closes(),
        Kind::Fx => reader.facts::<Fixing>(|_| (None, None)),
        Kind::Actions => reader.facts::<Action>(|action| (action.other_id.as_ref(), None)),
        Kind::Attributes => reader.facts::<AttributeValue>(|_| (None, None)),
        Kind::Decisions => {
            reader.facts::<Decision>(|decision| (decision.other_id.as_ref(), Some(&decision.index)))
        }
        Kind::Disruptions => reader.facts::<Disruption>(|_| (None, None)),
        Kind::Calendars => reader.facts::<CalendarFact>(|_| (None, None)),
        Kind::TaxRates => reader.facts::<TaxRate>(|rate| (None, rate.index.as_ref())),
        Kind::RuleBooks => reader.facts::<Definition>(|definition| (None, Some(&definition.index))),
        Kind::Imported => reader.imported(),
    };
    Ok(read.map_err(|cause| ReadError::new(entry.header.position, cause))?)
}

/// An entry in one line.
pub fn summary(known: &Known, entry: &Entry, payload: &[u8]) -> Result<String> {
    let (mut count, mut first) = (0, String::new());
    statements(known, entry, payload, &mut |statement| {
        count += 1;
        if count == 1 {
            first = statement.text.to_string();
        }
    })?;
    let noun = match entry.header.kind {
        Kind::Prices => "close",
        Kind::Instruments => "instrument",
        Kind::Fx => "fixing",
        Kind::Actions => "action",
        Kind::Attributes => "value",
        Kind::Decisions => "decision",
        Kind::Disruptions => "disruption",
        Kind::Calendars | Kind::TaxRates => "row",
        _ => return Ok(first),
    };
    Ok(match entry.header.scope.dates {
        _ if count == 1 => first,
        _ if entry.header.kind == Kind::Calendars => format!("{first}; {}", counted(count - 1, "more row")),
        Some((from, through)) if from < through => format!("{}, {from} to {through}", counted(count, noun)),
        Some((date, _)) => format!("{} of {date}", counted(count, noun)),
        None => counted(count, noun),
    })
}

struct Reader<'a> {
    known: &'a Known,
    payload: &'a [u8],
    visit: &'a mut dyn FnMut(Statement<'_>),
}

impl Reader<'_> {
    /// `names` gives the second instrument and the index that a fact names.
    fn facts<T: Fact>(
        &mut self,
        names: fn(&T) -> (Option<&Id>, Option<&Id>),
    ) -> std::result::Result<(), Invalid> {
        let Facts::<T> { facts, withdrawn } = Facts::decode(self.payload)?;
        for (fact, prefix) in
            withdrawn.iter().map(|fact| (fact, "withdrawn: ")).chain(facts.iter().map(|fact| (fact, "")))
        {
            let (other, index) = names(fact);
            let number = fact
                .instrument()
                .and_then(|id| self.known.instruments().by_id(id))
                .map(|listing| listing.number());
            let text = &format_args!("{prefix}{fact}");
            (self.visit)(Statement {
                date: fact.date(),
                number,
                instruments: [fact.instrument(), other],
                index,
                text,
            });
        }
        Ok(())
    }

    fn closes(&mut self) -> std::result::Result<(), Invalid> {
        let mut table = CloseTable::open(self.payload)?;
        while let Some(series) = table.next_series()? {
            let id = self.known.instruments().by_number(series.instrument).ok().map(|listing| listing.id());
            let name = id.map_or_else(|| format!("instrument number {}", series.instrument.0), Id::to_string);
            series.for_each(|close| {
                let text = &format_args!("{name} {close}");
                (self.visit)(Statement {
                    date: Some(close.date),
                    number: Some(series.instrument),
                    instruments: [id, None],
                    index: None,
                    text,
                });
            })?;
        }
        Ok(())
    }

    fn imported(&mut self) -> std::result::Result<(), Invalid> {
        let Imported { kind, files, added, unchanged } = Imported::decode(self.payload)?;
        let source = match &files[..] {
            [file] => file.name.clone(),
            files => counted(files.len(), "file"),
        };
        (self.visit)(Statement::plain(&format_args!(
            "{kind} from {source}: {added} added, {unchanged} known already"
        )));
        for file in &files {
            (self.visit)(Statement::plain(&format_args!(
                "{}: {} rows, SHA-256 {}",
                file.name, file.rows, file.sha256
            )));
        }
        Ok(())
    }
}
