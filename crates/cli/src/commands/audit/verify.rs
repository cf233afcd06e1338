//! `log`, `head`, `verify` and `acknowledge`.

use std::path::PathBuf;

use clap::Args;
use indexlog_admin::{Verified, acknowledge, verify_after};
use indexlog_model::event::{Hash, Kind, Position};
use indexlog_model::{Date, Id, Text, Timestamp, counted};
use indexlog_projections::audit::Filter;

use super::resume::Resume;
use crate::commands::one_of;
use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::table::{Cell, Table, row};

#[derive(Args)]
pub(crate) struct Log {
    /// Show everything that this entry says
    position: Option<u64>,
    /// Only entries of these kinds
    #[arg(long, value_delimiter = ',', value_parser = one_of::<Kind>(Kind::WORDS.iter().copied()))]
    kind: Vec<Kind>,
    /// Only entries by this actor
    #[arg(long, value_name = "NAME")]
    by: Option<Id>,
    /// Only entries from this position, time or date on; --known-at sets the end
    #[arg(long, value_name = "POSITION|TIME", value_parser = Since::parse)]
    since: Option<Since>,
    /// Only what is about this instrument
    #[arg(long)]
    id: Option<Id>,
    /// Only what is about this index
    #[arg(long)]
    index: Option<Id>,
    /// Only what is about this date
    #[arg(long)]
    date: Option<Date>,
    /// Only the newest so many
    #[arg(long, value_name = "COUNT")]
    last: Option<usize>,
}

#[derive(Clone, Copy)]
enum Since {
    Position(Position),
    Time(Timestamp),
}

impl Since {
    fn parse(text: &str) -> Result<Self, indexlog_model::Invalid> {
        use indexlog_projections::KnownAt;
        Ok(match (text.parse::<Date>(), text.parse()?) {
            (Ok(date), _) => Self::Time(Timestamp::start_of(date)),
            (_, KnownAt::Time(time)) => Self::Time(time),
            (_, KnownAt::Position(position)) => Self::Position(position),
            (_, KnownAt::Head) => Self::Position(Position(0)),
        })
    }
}

impl Log {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let desk = context.auditing_desk()?;
        let known = desk.known(context.known_at())?;
        if let Some(index) = &self.index
            && known.history(index)?.is_empty()
        {
            known.index(index)?;
        }
        let filter = Filter {
            kinds: self.kind,
            actor: self.by,
            from_position: if let Some(Since::Position(position)) = self.since {
                Some(position)
            } else {
                None
            },
            from_time: if let Some(Since::Time(time)) = self.since { Some(time) } else { None },
            instrument: self.id.map(|id| known.instruments().find(&id)).transpose()?,
            index: self.index.as_ref(),
            date: self.date,
        };
        if let Some(position) = self.position.map(Position) {
            let missing = || {
                Failure::new(format_args!(
                    "there is no entry {position}: the log ends at {}",
                    known.position()
                ))
            };
            let entry = known.entry(position).ok_or_else(missing)?;
            let header = &entry.header;
            context.out.say(format_args!(
                "Entry {position}: {}, by {} at {}\nHash {}\n",
                header.kind, header.actor, header.time, entry.hash
            ))?;
            return context.out.table(&Table::new(
                "date,statement",
                filter.statements(&known, entry)?.into_iter().map(|(date, text)| row![date, text]),
            ));
        }
        let mut rows = Vec::new();
        for entry in known.entries().iter().rev().filter(|entry| filter.may_match(entry)) {
            if Some(rows.len()) == self.last {
                break;
            }
            if desk.log().leaves_out(entry.header.position)? {
                continue;
            }
            let Some(text) = filter.summary(&known, entry)? else { continue };
            let header = &entry.header;
            let hash = (!context.out.is_for_people()).then(|| Cell::text(entry.hash));
            rows.push(row![
                header.position,
                Cell::text(header.time),
                &*header.actor,
                header.kind.as_str(),
                text,
                hash
            ]);
        }
        context.out.table(&Table::new("position,time,actor,kind,summary,hash", rows.into_iter().rev()))?;
        context.assure(&known)
    }
}

#[derive(Args)]
pub(crate) struct Head {}

impl Head {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let entries = context.auditing_desk()?.log().entries()?;
        let rows = context.known_at().cut(&entries)?.last().map(|entry| {
            let header = &entry.header;
            row![header.position, Cell::text(entry.hash), Cell::text(header.time), &*header.actor]
        });
        let empty = || row![Position(0), Cell::text(Hash::default()), Cell::Empty, Cell::Empty];
        context.out.table(&Table::new("position,hash,time,actor", [rows.unwrap_or_else(empty)]))
    }
}

#[derive(Args)]
pub(crate) struct Verify {
    /// Also check that the log still holds the entry with this hash, which you kept somewhere else
    #[arg(long, value_name = "HASH")]
    head: Option<Hash>,
    /// Check only what is new since the last run that passed with this folder. Let nobody else write to it
    #[arg(long, value_name = "FOLDER", conflicts_with = "known_at")]
    resume: Option<PathBuf>,
}

pub(super) fn inherited_note(count: usize) -> Option<String> {
    let levels = counted(count, "inherited level");
    (count > 0).then(|| {
        format!("The log also holds {levels}, which someone else published and nothing here calculates.")
    })
}

impl Verify {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let resume = self.resume.as_deref().map(Resume::in_folder).transpose()?;
        let (desk, passed) = match &resume {
            Some(resume) => resume.open(context.location())?,
            None => (context.auditing_desk()?, Position(0)),
        };
        let (known, bar) = (desk.known(context.known_at())?, context.out.progress("Verifying", Some(1)));
        let kept = resume.as_ref().map(Resume::checkpoints);
        let (verified, after) =
            verify_after(desk.log(), &known, passed, kept.as_ref(), self.head, &|what, done, steps| {
                bar.set_message(what);
                bar.set_length(steps);
                bar.set_position(done);
            })?;
        drop(bar);
        let Verified { head, hash, held_at, signatures, levels, reviews, .. } = verified;
        let mut lines = vec![match after {
            Position(0) => {
                format!("The log is intact: {}, ending in {hash}.", counted(head.0 as usize, "entry"))
            }
            _ => format!(
                "The new part of the log is intact: {}, ending in {hash}.",
                counted((head.0 - after.0) as usize, "entry")
            ),
        }];
        if let Some(resume) = &resume {
            let sentence = resume.record(&desk, head, (passed, after))?;
            if !context.out.is_for_people() {
                context.out.note(&sentence);
            }
            lines.push(sentence);
        }
        lines.extend(held_at.map(|position| format!("It holds the given hash at position {position}.")));
        if let Some(pack) = desk.log().excerpt() {
            lines.push(format!(
                "It is an audit pack, with the payloads for {} from {} to {} and no others.",
                pack.index, pack.from, pack.to
            ));
            lines.extend(crate::commands::audit::pack::check_files(context, &desk, &known, pack)?);
        }
        let [told, fixed, signed] =
            [(levels, "published level"), (reviews, "review result"), (signatures, "signature")]
                .map(|(count, noun)| counted(count, noun));
        lines.push(format!("Replayed {told} and {fixed}, and checked {signed}."));
        lines.extend(inherited_note(verified.inherited));
        let (reservations, standing) = (verified.reservations(), verified.left_standing);
        if !context.out.is_for_people() {
            reservations.iter().for_each(|line| context.out.note(line));
        }
        let counts = [
            verified.levels_differing(),
            verified.reviews_differing(),
            standing.levels,
            standing.reviews,
            verified.acknowledged.len(),
            verified.inherited,
        ];
        context.out.report(
            [lines, reservations].concat().join("\n"),
            &Table::new(
                "position,hash,levels,reviews,signatures,levels_differing,reviews_differing,levels_left_standing,reviews_left_standing,acknowledged,inherited,resumed_after",
                [[row![head, Cell::text(hash), levels, reviews, signatures], counts.map(Cell::from).into(), row![Some(after).filter(|after| after.0 > 0)]].concat()],
            ),
        )?;
        context.assure(&known)
    }
}

#[derive(Args)]
#[command(
    after_help = "Oversight must approve it. verify then passes, and it and every audit report list the acknowledgement for ever."
)]
pub(crate) struct Acknowledge {
    /// The entries that verify has named
    #[arg(value_name = "ENTRY", required_unless_present = "all")]
    entries: Vec<u64>,
    /// Acknowledge everything that verify finds
    #[arg(long, conflicts_with = "entries")]
    all: bool,
    /// What happened, and why it can stand
    #[arg(long, value_name = "TEXT")]
    reason: Text,
}

impl Acknowledge {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let entries: Vec<Position> = self.entries.into_iter().map(Position).collect();
        let done = context.decide(|known, _| acknowledge(known, &entries, &self.reason))?;
        let id = done.position().unwrap_or_default();
        let rows = done
            .outcome
            .iter()
            .map(|problem| row![id, problem.entry, problem.rule.as_str(), problem.index.as_ref()]);
        context.out.table(&Table::new("proposal,entry,rule,index", rows))?;
        context.out.say(format_args!("\n{}", crate::commands::governance::proposals::next_step(id)))
    }
}
