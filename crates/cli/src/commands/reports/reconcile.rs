//! `reconcile`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use indexlog_admin::{TheirFigures, their_figures};
use indexlog_import::{FigureFile, Files};
use indexlog_model::rulebook::Variant;
use indexlog_model::{Decimal, FigureType, Invalid, counted, parse_decimal};
use indexlog_projections::reports::reconcile::{self, Mismatch, Reconciliation};
use indexlog_projections::{At, Index, Known};

use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::output::Output;
use crate::reading::{self, Reading, inputs};
use crate::table::{Cell, Table, row};

const COLUMNS: &str = "\
Columns of each kind (those in brackets may be missing or empty):
  levels        date,level [variant,divisor]
  constituents  date,id [shares,weight,price,fx,currency,variant]
  prices        date,id,close [currency]

Our figure is first rounded to the decimals of theirs. The exit status is 1 if anything differs. Nothing is recorded.";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Compared {
    /// An index's levels and divisors
    Levels,
    /// An index's members, with their shares, weights, prices and rates
    Constituents,
    /// The recorded closes, against a second vendor's
    Prices,
}

#[derive(Clone, Copy, ValueEnum)]
enum Moment {
    /// Behind the day's closing level, before any rebalance that evening
    Close,
    /// After the morning's actions and decisions, at the last prices before the day
    Open,
}

#[derive(Args)]
#[command(after_help = COLUMNS)]
pub(crate) struct Reconcile {
    /// What the files hold
    kind: Compared,
    /// Someone else's files, in any form that import reads; - is standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// The index to compare with [default: the only one]
    #[arg(long, value_name = "ID")]
    index: Option<String>,
    /// Compare this variant alone [default: those that the file names, or else the index's first]
    #[arg(long)]
    variant: Option<Variant>,
    /// For constituents: the moment of the day [default: close]
    #[arg(long, value_enum)]
    at: Option<Moment>,
    /// Allow a difference of up to this many basis points
    #[arg(long, value_name = "N", default_value = "0", value_parser = tolerance)]
    tolerance_bp: Decimal,
    #[command(flatten)]
    reading: Reading,
}

fn tolerance(text: &str) -> Result<Decimal, Invalid> {
    Some(parse_decimal(text)?)
        .filter(|bp| *bp >= Decimal::ZERO)
        .ok_or_else(|| Invalid::not(text, "zero or more"))
}

impl Reconcile {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        if self.at.is_some() && self.kind != Compared::Constituents {
            return Err(Failure::usage("--at is for constituents"));
        }
        let (known, out) = (context.known()?, &context.out);
        let (index, kind) = match self.kind {
            Compared::Levels => (Some(self.index(&known)?), FigureFile::Levels),
            Compared::Constituents => (Some(self.index(&known)?), FigureFile::Constituents),
            Compared::Prices => (None, FigureFile::Prices),
        };
        let (inputs, options) = (&inputs(self.files)?, &self.reading.options()?);
        let files = Files { options, ..Files::new(inputs) };
        let TheirFigures { figures, reports, warnings } =
            their_figures(&known, kind, index.map(|own| &**own.id()), files)?;
        out.warn_all(&warnings);
        if self.reading.dry_run {
            return reading::show(out, &reports);
        }
        let (theirs, at) = (
            (&figures[..], self.variant),
            if matches!(self.at, Some(Moment::Open)) { At::Open } else { At::Close },
        );
        let found = out.calculating(|| match (index, kind) {
            (Some(index), FigureFile::Levels) => reconcile::levels(&known, index, theirs, self.tolerance_bp),
            (Some(index), _) => reconcile::constituents(&known, index, theirs, at, self.tolerance_bp),
            (None, _) => reconcile::prices(&known, &figures, self.tolerance_bp),
        })?;
        if found.compared == 0 {
            return Err(Failure::new("no row is of that variant, so nothing was compared"));
        }
        let shown =
            if out.is_for_people() { report(out, &found) } else { out.table(&table(&found.mismatches)) };
        // A reader that stops early must not turn a difference into a success.
        if found.mismatches.is_empty() { shown } else { Err(Failure::already_shown()) }
    }

    fn index<'k>(&self, known: &'k Known) -> Result<&'k Index, Failure> {
        let indices = known.indices()?;
        match (&self.index, &indices.ids().take(2).collect::<Vec<_>>()[..]) {
            (Some(name), _) => Ok(indices.get(name)?),
            (None, [only]) => Ok(indices.get(only)?),
            (None, _) => Err(Failure::usage("name the index to compare with: --index ID")),
        }
    }
}

fn report(out: &Output, found: &Reconciliation) -> CommandResult {
    const ROWS: usize = 10;
    let (compared, count) = (counted(found.compared, "figure"), found.mismatches.len());
    let Some(first) = found.mismatches.first() else {
        return out.say(format_args!(
            "The two sides agree in {}.",
            if found.compared > 1 { format!("all {compared}") } else { compared }
        ));
    };
    out.say(format_args!("The two sides part on {}. They differ in {count} of {compared}.", first.date))?;
    for parting in &found.partings {
        out.say(format_args!("\n{}  {}", parting.date, parting.what))?;
        parting.causes.iter().try_for_each(|cause| out.say(format_args!("  {cause}")))?;
    }
    if found.further_partings > 0 {
        let days = counted(found.further_partings, "later day");
        out.say(format_args!(
            "\nNew differences start on {days} too. Settle these first, because those may follow from them."
        ))?;
    }
    let heading = if count > ROWS {
        format!("The first {ROWS} differences; --format csv lists all")
    } else {
        "The differences".into()
    };
    out.section(heading, &table(&found.mismatches[..count.min(ROWS)]))
}

fn table(mismatches: &[Mismatch]) -> Table {
    let rows = mismatches.iter().map(|own| {
        let side = |value: Option<Decimal>| match own.field {
            FigureType::Member | FigureType::Day => Cell::from(value.map(|_| "yes")),
            _ => value.into(),
        };
        row![
            own.date,
            own.variant.map(Variant::as_str),
            own.id.as_ref(),
            own.field.as_str(),
            side(own.ours),
            side(own.theirs),
            own.bp()
        ]
    });
    Table::new("date,variant,id,field,ours,theirs,bp", rows)
}
