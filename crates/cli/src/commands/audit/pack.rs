//! `audit-pack`, and the check of a pack's files.

use std::fmt::Display;
use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Args;
use indexlog_admin::{Desk, Pack, audit_pack};
use indexlog_import::Input;
use indexlog_log::Excerpt;
use indexlog_model::{ENGINE, Id, counted, quoted};
use indexlog_projections::audit::AuditReport;
use indexlog_projections::{Known, KnownAt};

use crate::arguments::Span;
use crate::commands::audit::report::Report;
use crate::commands::reports::holdings;
use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::files;
use crate::table::{Cell, Table, row};

const LOG: &str = "log.jsonl";
const LEVELS: &str = "levels.csv";
const REPORT: &str = "report.txt";

#[derive(Args)]
#[command(after_help = "On another machine: indexlog verify --log FOLDER/log.jsonl")]
pub(crate) struct AuditPack {
    /// The index's id
    index: Id,
    #[command(flatten)]
    span: Span,
    /// The new folder to write it into
    #[arg(long, value_name = "FOLDER")]
    out: PathBuf,
}

impl AuditPack {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let (desk, (from, to)) = (context.auditing_desk()?, self.span.dates()?);
        let known = desk.known(context.known_at())?;
        let index = known.index(&self.index)?;
        let through = known.published_through(index.id())?.unwrap_or(to);
        let excerpt =
            Excerpt { index: self.index, from: from.max(index.original().base_date), to: to.min(through) };
        let pack = context.out.calculating(|| audit_pack(desk.log(), &known, &excerpt))?;
        files::new_folder(&self.out, |folder| {
            let keeps = |position| pack.entries.contains(&position);
            files::write(&folder.join(LOG), |out| {
                Ok(desk.log().export(known.position(), Some(&excerpt), &keeps, out)??)
            })?;
            files::write_csv(&folder.join(LEVELS), &levels(&pack, &excerpt)?)?;
            files::write(&folder.join(REPORT), |out| report(&pack, &excerpt, out))
        })?;
        let (head, hash, folder) = (pack.verified.head, pack.verified.hash, self.out.display());
        let sentence = format!(
            "Wrote {REPORT}, {LEVELS} and {LOG} to {folder}, with the payloads of {} of the {head}.",
            counted(pack.entries.len(), "entry")
        );
        context.out.report(
            sentence,
            &Table::new("position,hash,payloads", [row![head, Cell::text(hash), pack.entries.len()]]),
        )?;
        context.out.note("an entry cannot be split, so the pack also shows market data of stocks that the index does not hold");
        for (kind, others) in pack.other_indices(&excerpt.index)? {
            const SHOWN: usize = 10;
            let names: Vec<&str> = others
                .iter()
                .take(SHOWN)
                .map(|id| &**id)
                .chain((others.len() > SHOWN).then_some("..."))
                .collect();
            let count = counted(others.len(), "index");
            context.out.warn(format_args!(
                "the pack's entries of the kind {kind} are also about {count} besides this one: {}",
                names.join(", ")
            ));
        }
        Ok(())
    }
}

fn levels(pack: &Pack, Excerpt { index, from, to }: &Excerpt) -> Result<Table, Failure> {
    Ok(holdings::published(&pack.known, pack.known.index(index)?, (*from, *to), None)?)
}

fn report(pack: &Pack, Excerpt { index, from, to }: &Excerpt, out: &mut impl Write) -> CommandResult {
    let (known, held) = (&pack.known, &pack.entries);
    let content = AuditReport { known, index: known.index(index)?, from: *from, to: *to, held };
    Report { content, pack, out }.write()
}

/// Sets the files beside a pack's log against what that log gives. Returns a sentence for each file that agrees.
pub(crate) fn check_files(
    context: &Context,
    desk: &Desk,
    known: &Known,
    excerpt: &Excerpt,
) -> Result<Vec<String>, Failure> {
    let (log, mut agreeing) = (Path::new(context.location()), Vec::new());
    if log.file_name() != Some(LOG.as_ref()) || context.known_at() != KnownAt::Head {
        context.out.warn(format_args!(
            "{LEVELS} and {REPORT} are checked only beside a {LOG} that is verified to its end"
        ));
        return Ok(agreeing);
    }
    let pack = audit_pack(desk.log(), known, excerpt)?;
    for name in [LEVELS, REPORT] {
        let (path, mut expected) = (log.with_file_name(name), Vec::new());
        match (name, desk.log().packed_by().unwrap_or("0.1.0")) {
            _ if !path.exists() => context.out.warn(format_args!("{name} is not beside the log, so it was not checked")),
            (REPORT, version) if version != ENGINE => context.out.warn(format_args!(
                "{name} was NOT checked: the pack says that version {} wrote it, and only that version has the same wording",
                quoted(version)
            )),
            _ => {
                if name == LEVELS { levels(&pack, excerpt)?.write_csv(&mut expected)? } else { report(&pack, excerpt, &mut expected)? };
                let differs = |what: &dyn Display| Failure::new(format_args!("{} does not agree with the pack's log: {what}", path.display()));
                let found = Input::File(path.clone()).read_all(2 * expected.len() + 4096).map_err(|error| differs(&error))?;
                let [found, expected] = [found, expected].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
                let expected = if name == LEVELS { with_columns_of(&found, &expected) } else { expected };
                first_difference(&found, &expected).map_or(Ok(()), |what| Err(differs(&what)))?;
                agreeing.push(format!("Its {name} agrees with it."));
            }
        }
    }
    Ok(agreeing)
}

/// A later version may add columns at the end, which an older file lacks. No cell of that table holds a comma.
fn with_columns_of(file: &str, table: &str) -> String {
    const FIRST_RELEASE: usize = 8;
    let count = file.lines().next().map_or(0, |titles| titles.split(',').count()).max(FIRST_RELEASE);
    table.lines().map(|line| line.split(',').take(count).collect::<Vec<_>>().join(",") + "\n").collect()
}

fn first_difference(found: &str, expected: &str) -> Option<String> {
    let (mut found, mut expected) = (found.lines(), expected.lines());
    let pairs =
        std::iter::from_fn(|| Some((found.next(), expected.next())).filter(|pair| *pair != (None, None)));
    let (line, (found, expected)) = (1..).zip(pairs).find(|(_, (found, expected))| found != expected)?;
    let [found, expected] = [found, expected].map(|text| text.map_or("nothing".into(), quoted));
    Some(format!("line {line} has {found}, and the log gives {expected}"))
}
