//! `intraday`, and the import of ticks as a stream.

use std::io::{self, BufRead, Read};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use clap::Args;
use indexlog_admin::{Desk, Identity, Imported, Refusal, import_stream, now};
use indexlog_import::{Files, Input, Options};
use indexlog_model::event::{Kind, Position};
use indexlog_model::rulebook::Variant;
use indexlog_model::{Timestamp, counted};
use indexlog_projections::intraday;

use crate::context::Context;
use crate::failure::{Failure, Outcome};
use crate::table::{Table, row};

#[derive(Args)]
pub(crate) struct Intraday {
    /// The index's id
    index: String,
    /// An instant within the index's hours, in RFC 3339 [default: now]
    #[arg(long)]
    time: Option<Timestamp>,
    /// PR, GTR, NTR or AR [default: all that the index has]
    #[arg(long)]
    variant: Option<Variant>,
}

impl Intraday {
    pub(crate) fn run(self, context: &Context) -> Outcome {
        let known = context.known()?;
        let index = known.indices()?.get(&self.index)?;
        let found = context
            .out
            .calculating(|| intraday(&known, index, self.time.unwrap_or_else(now), self.variant))?;
        let rows = found.levels.iter().map(|(variant, level)| {
            row![
                found.time,
                found.date,
                variant.as_str(),
                *level,
                found.members,
                found.traded,
                found.last_tick
            ]
        });
        context.out.table(&Table::new("time,date,variant,level,members,traded,last_tick", rows))
    }
}

const MAX_LINE: u64 = 4096;
const MAX_BATCH: usize = 50_000;

/// A line of the stream, with its number.
type Line = (u64, Vec<u8>);

/// Records what arrives on standard input, one command for each batch. A faulty row is reported, and the stream goes on.
pub(super) fn stream(context: &Context, options: &Options, patience: Duration) -> Outcome {
    let (desk, lines) = (context.writing_desk()?, read_lines());
    let identity = context.identity(&desk)?;
    let (mut header, mut recorded, mut refused, mut position) = (None, 0, 0, None);
    while let Ok(first) = lines.recv() {
        let first = first?;
        let Some(header) = &header else {
            header = Some(first.1);
            continue;
        };
        let (mut batch, deadline, mut failure) = (vec![first], Instant::now() + patience, None);
        while batch.len() < MAX_BATCH
            && let Ok(line) = lines.recv_timeout(deadline.saturating_duration_since(Instant::now()))
        {
            line.map_or_else(|error| failure = Some(error), |line| batch.push(line));
        }
        let size = batch.len();
        position = record(context, &desk, &identity, options, header, &mut batch)?.or(position);
        (recorded, refused) = (recorded + batch.len(), refused + size - batch.len());
        failure.map_or(Ok(()), Err)?;
    }
    let imported =
        Imported { rows: (recorded + refused) as u64, added: recorded as u64, ..Imported::default() };
    let table = super::record::summary(Kind::Ticks, &imported, position);
    context.out.report(format_args!("Recorded {} of ticks.", counted(recorded, "row")), &table)?;
    if refused == 0 {
        Ok(())
    } else {
        Err(Failure::new(format_args!("{} could not be recorded", counted(refused, "row"))))
    }
}

fn read_lines() -> Receiver<Result<Line, Failure>> {
    let (sender, receiver) = mpsc::sync_channel(MAX_BATCH);
    std::thread::spawn(move || {
        for number in 1.. {
            let mut line = Vec::new();
            let read = match io::stdin().lock().take(MAX_LINE).read_until(b'\n', &mut line) {
                Ok(0) => return,
                Ok(length) if length as u64 == MAX_LINE => {
                    Err(format!("line {number} is over the limit of {MAX_LINE} bytes"))
                }
                Ok(_) if line.trim_ascii().is_empty() => continue,
                Ok(_) => Ok((number, line.trim_ascii_end().to_vec())),
                Err(error) => Err(error.to_string()),
            };
            let is_last = read.is_err();
            if sender
                .send(
                    read.map_err(|cause| {
                        Failure::new(format_args!("standard input cannot be read: {cause}"))
                    }),
                )
                .is_err()
                || is_last
            {
                return;
            }
        }
    });
    receiver
}

/// Takes the faulty rows out of the batch, and records the others.
fn record(
    context: &Context,
    desk: &Desk,
    identity: &Identity,
    options: &Options,
    header: &[u8],
    batch: &mut Vec<Line>,
) -> Result<Option<Position>, Failure> {
    loop {
        let text = std::iter::once(header)
            .chain(batch.iter().map(|(_, line)| &line[..]))
            .collect::<Vec<_>>()
            .join(&b'\n');
        let input = [Input::text("standard input", text)];
        let faults = match desk
            .execute(identity, |known, _| import_stream(known, Files { options, ..Files::new(&input) }))
        {
            Err(Refusal::Faulty { faults, .. })
                if faults
                    .listed()
                    .iter()
                    .all(|fault| (2..batch.len() + 2).contains(&(fault.place.line as usize))) =>
            {
                faults
            }
            other => {
                let done = other?;
                context.out.warn_all(&done.warnings);
                return Ok(done.position());
            }
        };
        let mut faulty = std::collections::BTreeSet::new();
        for fault in faults.listed() {
            let (number, _) = batch[fault.place.line as usize - 2];
            context.out.warn(format_args!("line {number} is not recorded: {}", fault.cause));
            faulty.insert(number);
        }
        batch.retain(|(number, _)| !faulty.contains(number));
    }
}
