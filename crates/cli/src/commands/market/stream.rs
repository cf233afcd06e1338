//! `import ticks -`: ticks as they arrive.

use std::io::{self, BufRead, Read};
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};

use indexlog_admin::{Desk, Done, Identity, Imported, Refusal, import_stream};
use indexlog_import::{Files, Input, Options};
use indexlog_model::counted;
use indexlog_model::event::Kind;

use crate::context::Context;
use crate::failure::{CommandResult, Failure};

const MAX_LINE: u64 = 4096;
const MAX_BATCH: usize = 50_000;

/// A line of the stream, with its number.
type Line = (u64, Vec<u8>);

/// Records what arrives on standard input, one command for each batch. A faulty row is reported, and the stream goes on.
pub(crate) fn stream(context: &Context, options: &Options, retry_policy: Duration) -> CommandResult {
    if !options.skip_lines.is_empty() {
        return Err(Failure::usage(
            "--skip-line is for a file; a stream leaves out its faulty rows by itself",
        ));
    }
    let (desk, lines) = (context.writing_desk()?, read_lines());
    let identity = context.identity(&desk)?;
    let (mut header, mut imported, mut refused, mut position) = (None, Imported::default(), 0, None);
    while let Ok(first) = lines.recv() {
        let first = first?;
        let is_first = header.is_none();
        // JSON Lines have no header, and neither has a stream whose titles are given.
        let has_header = || options.header.is_empty() && !first.1.starts_with(b"{");
        let header = header.get_or_insert_with(|| has_header().then(|| first.1.clone())).as_deref();
        if is_first && header.is_some() {
            continue;
        }
        let (mut batch, deadline, mut failure) = (vec![first], Instant::now() + retry_policy, None);
        while batch.len() < MAX_BATCH
            && let Ok(line) = lines.recv_timeout(deadline.saturating_duration_since(Instant::now()))
        {
            line.map_or_else(|error| failure = Some(error), |line| batch.push(line));
        }
        let size = batch.len();
        let done = record(context, &desk, &identity, options, header, &mut batch)?;
        refused += size - batch.len();
        if let Some(done) = done {
            position = done.position().or(position);
            imported.rows += done.outcome.rows;
            imported.added += done.outcome.added;
            imported.unchanged += done.outcome.unchanged;
            imported.skipped += done.outcome.skipped;
        }
        failure.map_or(Ok(()), Err)?;
    }
    let table = crate::commands::market::import::summary(Kind::Ticks, &imported, position);
    context.out.report(
        format_args!("Recorded {}.", crate::commands::market::import::rows_read(Kind::Ticks, &imported)),
        &table,
    )?;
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
    header: Option<&[u8]>,
    batch: &mut Vec<Line>,
) -> Result<Option<Done<Imported>>, Failure> {
    let start = usize::from(header.is_some()) + 1;
    if header.is_none() && options.header.is_empty() {
        batch.retain(|(number, line)| {
            let is_object = serde_json::from_slice::<serde_json::Map<_, _>>(line).is_ok();
            (!is_object).then(|| {
                context.out.warn(format_args!("line {number} is not recorded: it is no object in JSON"))
            });
            is_object
        });
    }
    loop {
        if batch.is_empty() {
            return Ok(None);
        }
        let text = header
            .into_iter()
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
                    .all(|fault| (start..batch.len() + start).contains(&(fault.place.line as usize))) =>
            {
                faults
            }
            // Without a header, each batch names its own columns, so a fault of them all is one of those rows.
            Err(refusal @ Refusal::Faulty { .. }) if header.is_none() && options.header.is_empty() => {
                let (first, last) = (batch[0].0, batch[batch.len() - 1].0);
                context.out.warn(format_args!("lines {first} to {last} are not recorded: {refusal}"));
                batch.clear();
                continue;
            }
            other => {
                let done = other?;
                context.out.warn_all(&done.warnings);
                return Ok(Some(done));
            }
        };
        let mut faulty = std::collections::BTreeSet::new();
        for fault in faults.listed() {
            let (number, _) = batch[fault.place.line as usize - start];
            context.out.warn(format_args!("line {number} is not recorded: {}", fault.cause));
            faulty.insert(number);
        }
        batch.retain(|(number, _)| !faulty.contains(number));
    }
}
