//! What an entry says, in words.

use std::fmt;

use indexlog_model::event::{
    Accepted, Acknowledged, Announced, Approved, CloseTable, Draft, Entry, Event, Facts, Impact, Imported,
    Kind, NotableInputs, Proposed, Published, PublishedLevels, ReadError, Recorded, Rejected, Resolution,
    Revoked, SkippedRows, SourceFile, Withdrawal,
};
use indexlog_model::facts::{CompositionList, Fact, ForFact};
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
    /// Whether it is about an action that ends an instrument.
    pub is_ending: bool,
    /// Put into words only on demand, since an entry can hold many thousands.
    pub text: &'a dyn fmt::Display,
}

/// Decodes an entry's payload, and visits each of its statements.
pub fn statements(
    known: &Known,
    entry: &Entry,
    payload: &[u8],
    visit: &mut dyn FnMut(Statement<'_>),
) -> Result<()> {
    Ok(Reader { known, payload, visit }
        .read(entry.header.kind)
        .map_err(|cause| ReadError::new(entry.header.position, cause))?)
}

/// The same for an event that is not recorded yet.
pub fn draft_statements(
    known: &Known,
    draft: &Draft,
    visit: &mut dyn FnMut(Statement<'_>),
) -> Result<(), Invalid> {
    Reader { known, payload: &draft.payload, visit }.read(draft.kind)
}

/// An entry in one line.
pub fn summary(known: &Known, entry: &Entry, payload: &[u8]) -> Result<String> {
    let (mut count, mut first) = (0usize, String::new());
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
        Kind::Rates => "rate",
        Kind::Actions => "action",
        Kind::Attributes => "value",
        Kind::Decisions => "decision",
        Kind::Disruptions => "disruption",
        Kind::Calendars | Kind::TaxRates => "row",
        Kind::Ticks => "tick",
        Kind::Reviews => "result",
        Kind::Operators => "operator",
        Kind::Levels | Kind::History => "level",
        Kind::Accepted => "finding",
        Kind::Skipped => "reason",
        Kind::Notable => "notable input",
        _ => return Ok(first),
    };
    Ok(match entry.header.scope.dates {
        _ if count == 1 => first,
        _ if entry.header.kind == Kind::Calendars => {
            format!("{first}; {}", counted(count.saturating_sub(1), "more row"))
        }
        Some((from, through)) if from < through => format!("{}, {from} to {through}", counted(count, noun)),
        Some((date, _)) => format!("{} of {date}", counted(count, noun)),
        None => counted(count, noun),
    })
}

struct Divisor(Option<indexlog_model::Decimal>);

impl fmt::Display for Divisor {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.map_or(Ok(()), |divisor| write!(formatter, ", with divisor {divisor}"))
    }
}

struct Reader<'a> {
    known: &'a Known,
    payload: &'a [u8],
    visit: &'a mut dyn FnMut(Statement<'_>),
}

impl ForFact for &mut Reader<'_> {
    type Output = Result<(), Invalid>;

    fn run<T: Fact>(self) -> Self::Output {
        for (fact, stands) in Facts::<T>::decode(self.payload)?.in_order() {
            let prefix = if stands { "" } else { "withdrawn: " };
            let listing = fact.instrument().and_then(|id| self.known.instruments().by_id(id));
            (self.visit)(Statement {
                date: fact.date(),
                number: listing.map(|listing| listing.number()),
                instruments: [fact.instrument(), fact.other_instrument()],
                index: fact.index(),
                is_ending: fact.is_ending(),
                text: &format_args!("{prefix}{fact}"),
            });
        }
        Ok(())
    }
}

impl Reader<'_> {
    fn read(mut self, kind: Kind) -> Result<(), Invalid> {
        if kind == Kind::Compositions {
            return self.lists();
        }
        match kind.for_fact(&mut self) {
            Some(read) => read,
            None if kind == Kind::Prices => self.closes(),
            None => self.event(kind),
        }
    }

    /// Each list as a whole, and then its members.
    fn lists(&mut self) -> Result<(), Invalid> {
        for (list, stands) in Facts::<CompositionList>::decode(self.payload)?.in_order() {
            let (prefix, CompositionList { date, index, by, members }) =
                (if stands { "" } else { "withdrawn: " }, &list);
            self.say(Some(*date), Some(index), format_args!("{prefix}{list}"));
            for (id, value) in members {
                (self.visit)(Statement {
                    date: Some(*date),
                    number: None,
                    instruments: [Some(id), None],
                    index: Some(index),
                    is_ending: false,
                    text: &format_args!("{prefix}{index} lists {id} on {date}, {by} {value}"),
                });
            }
        }
        Ok(())
    }

    fn closes(&mut self) -> Result<(), Invalid> {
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
                    is_ending: false,
                    text,
                });
            })?;
        }
        Ok(())
    }

    fn say(&mut self, date: Option<Date>, index: Option<&Id>, text: fmt::Arguments<'_>) {
        (self.visit)(Statement {
            date,
            number: None,
            instruments: [None; 2],
            index,
            is_ending: false,
            text: &text,
        });
    }

    fn files(&mut self, files: &[SourceFile]) {
        for file in files {
            self.say(
                None,
                None,
                format_args!(
                    "{}: {}, SHA-256 {}",
                    file.name,
                    counted(file.rows as usize, "row"),
                    file.sha256
                ),
            );
            if let Some(reading) = &file.reading {
                self.say(None, None, format_args!("{} was read as follows. {reading}", file.name));
            }
        }
    }

    fn event(&mut self, kind: Kind) -> Result<(), Invalid> {
        let payload = self.payload;
        match kind {
            Kind::Imported => {
                let Imported { kind, files, added, unchanged } = Event::decode(payload)?;
                let source = match &files[..] {
                    [] => String::new(),
                    [file] => format!(" from {}", file.name),
                    several => format!(" from {}", counted(several.len(), "file")),
                };
                self.say(
                    None,
                    None,
                    format_args!("{kind}{source}: {added} added, {unchanged} known already"),
                );
                self.files(&files);
            }
            Kind::Skipped => {
                for each in SkippedRows::decode(payload)?.skipped {
                    self.say(
                        None,
                        None,
                        format_args!("{}, {}: {}", each.file, each.listing(usize::MAX), each.reason),
                    );
                }
            }
            Kind::Levels => {
                for span in PublishedLevels::decode(payload)?.spans {
                    for row in span.levels {
                        let divisor = Divisor(row.divisor);
                        self.say(
                            Some(row.date),
                            Some(&span.index),
                            format_args!(
                                "{} {} is {} on {}{divisor}",
                                span.index, row.variant, row.level, row.date
                            ),
                        );
                    }
                }
            }
            Kind::Accepted => {
                let Accepted { reason, findings } = Event::decode(payload)?;
                findings.iter().for_each(|found| {
                    self.say(
                        Some(found.date),
                        Some(&found.index),
                        format_args!("{found}; accepted: {reason}"),
                    )
                });
            }
            Kind::Published => {
                let Published { indices, levels, through } = Event::decode(payload)?;
                self.say(
                    None,
                    None,
                    format_args!(
                        "{} of {}, through {through}",
                        counted(levels as usize, "level"),
                        counted(indices as usize, "index")
                    ),
                );
            }
            Kind::Announced => {
                let Announced { index } = Event::decode(payload)?;
                self.say(None, Some(&index), format_args!("a review of {index}"));
            }
            Kind::Proposed | Kind::Corrected => self.proposal(&Event::decode(payload)?),
            Kind::Approved => {
                let Approved { proposal, reason, resolutions, short_notice } = Event::decode(payload)?;
                let reason = reason.map(|reason| format!(": {reason}")).unwrap_or_default();
                self.say(None, None, format_args!("proposal {proposal}{reason}"));
                short_notice
                    .iter()
                    .for_each(|note| self.say(None, None, format_args!("short notice: {note}")));
                resolutions.iter().for_each(|resolution| self.resolution(resolution));
            }
            Kind::Impact => self.impact(&Event::decode(payload)?),
            Kind::Resolution => self.resolution(&Event::decode(payload)?),
            Kind::Withdrawal => {
                let Withdrawal { index, stands_through, through } = Event::decode(payload)?;
                let after = stands_through.map(|last| format!(" after {last} and")).unwrap_or_default();
                self.say(
                    None,
                    Some(&index),
                    format_args!("the levels of {index}{after} through {through} are withdrawn"),
                );
            }
            Kind::Notable => {
                let NotableInputs { index, inputs } = Event::decode(payload)?;
                for input in inputs {
                    let source =
                        input.source.map(|entry| format!(" (noted in entry {entry})")).unwrap_or_default();
                    self.say(Some(input.date), Some(&index), format_args!("{}{source}", input.text));
                }
            }
            Kind::Acknowledged => {
                let acknowledged = Acknowledged::decode(payload)?;
                self.say(None, acknowledged.index.as_ref(), format_args!("{acknowledged}"));
            }
            Kind::Rejected => {
                let Rejected { proposal, reason } = Event::decode(payload)?;
                self.say(None, None, format_args!("proposal {proposal}: {reason}"));
            }
            Kind::Revoked => {
                let Revoked { operator, reason } = Event::decode(payload)?;
                self.say(None, None, format_args!("the key of {operator}: {reason}"));
            }
            Kind::Recorded => {
                let recorded = Recorded::decode(payload)?;
                self.say(
                    Some(recorded.date),
                    recorded.index.as_ref(),
                    format_args!("{}: {}", recorded.r#type, recorded.summary),
                );
                for file in recorded.documents {
                    self.say(
                        None,
                        None,
                        format_args!("{}: {} bytes, SHA-256 {}", file.name, file.bytes, file.sha256),
                    );
                }
            }
            _ => self.say(None, None, format_args!("{} of documents", counted(payload.len(), "byte"))),
        }
        Ok(())
    }

    fn proposal(&mut self, proposed: &Proposed) {
        let error = proposed.error.map(|error| format!(" of {error}")).unwrap_or_default();
        self.say(None, None, format_args!("{}{error}: {}", proposed.subject, proposed.reason));
        self.files(&proposed.files);
        proposed.impacts.iter().for_each(|impact| self.impact(impact));
    }

    fn impact(&mut self, impact: &Impact) {
        let (index, size, outcome) = (&impact.index, impact.shown_bp(), impact.outcome);
        self.say(
            impact.first_date,
            Some(index),
            format_args!("{index}: up to {size} bp; the policy says {outcome}"),
        );
    }

    fn resolution(&mut self, resolution: &Resolution) {
        let factors =
            resolution.factors.iter().map(|(variant, factor)| format!(", {variant} times {factor}"));
        let ended = resolution
            .ended_links
            .iter()
            .map(|link| format!(", ending the link of {} on {}", link.variant, link.date));
        let (index, outcome, more) =
            (&resolution.index, resolution.outcome, factors.chain(ended).collect::<String>());
        self.say(resolution.first_date, Some(index), format_args!("{index}: {outcome}{more}"));
    }
}
