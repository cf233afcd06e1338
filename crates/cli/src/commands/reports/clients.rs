//! `actions`, `notices`, `esg` and `client-files`.

use std::path::PathBuf;

use clap::Args;
use indexlog_model::{Date, Id, fixed, significant};
use indexlog_projections::esg::{Reading, esg};
use indexlog_projections::governance::notices;
use indexlog_projections::reports::{ClientDay, client_day, withholding_rate};
use indexlog_projections::{Error, Index, Known, coming_actions};

use crate::commands::reports::holdings::{constituents, published};
use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::files;
use crate::table::{Cell, Table, row};

#[derive(Args)]
pub(crate) struct Actions {
    /// The index's id
    index: String,
    /// List the actions after this day, of the stocks held or selected on it [default: the newest close]
    #[arg(long)]
    date: Option<Date>,
    /// The last ex-date [default: 30 days on]
    #[arg(long, value_name = "DATE")]
    to: Option<Date>,
}

fn actions(known: &Known, index: &Index, date: Date, to: Option<Date>) -> Result<Table, Error> {
    let mut rows = Vec::new();
    for (action, treatment) in coming_actions(known, index, date, to)? {
        let quoted = known.instruments().by_id(&action.id).map(|listing| listing.unit(action.ex_date));
        let unit = action.amount.or(action.price).and(action.currency.or(quoted));
        let (basis, treatment) =
            (action.basis.map(|basis| basis.as_str()), treatment.map(|treatment| treatment.as_str()));
        rows.push(row![
            action.ex_date,
            &action.id,
            action.r#type.as_str(),
            action.amount,
            unit.map(Cell::text),
            action.new,
            action.old,
            action.price,
            action.other_id.as_ref(),
            basis,
            action.tax_rate,
            treatment,
            withholding_rate(known, index, &action)?
        ]);
    }
    Ok(Table::new(
        "ex_date,id,type,amount,currency,new,old,price,other_id,basis,tax_rate,treatment,withholding_rate",
        rows,
    ))
}

impl Actions {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let known = context.known()?;
        let index = known.index(&self.index)?;
        let date = self.date.map_or_else(|| index.newest_date(&known), Ok)?;
        context.out.table(&context.out.calculating(|| actions(&known, index, date, self.to))?)
    }
}

#[derive(Args)]
pub(crate) struct Notices {
    /// Only those for this index
    index: Option<Id>,
}

fn notice_table(known: &Known, index: Option<&Id>) -> Result<Table, Error> {
    let rows = notices(known, index)?.into_iter().map(|notice| {
        row![
            notice.entry,
            known.entry(notice.entry).map(|entry| entry.header.time),
            notice.index.as_ref(),
            notice.kind,
            notice.date,
            notice.text
        ]
    });
    Ok(Table::new("entry,time,index,kind,date,text", rows))
}

impl Notices {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let known = context.known()?;
        self.index.as_ref().map(|index| known.index(index)).transpose()?;
        context.out.table(&notice_table(&known, self.index.as_ref())?)
    }
}

#[derive(Args)]
#[command(
    after_help = "The factors are those of Delegated Regulation (EU) 2020/1816. Coverage is the weight of the members that have a value."
)]
pub(crate) struct Esg {
    /// The index's id
    index: String,
    /// The day whose closing weights count
    #[arg(long)]
    date: Date,
}

fn disclosure(known: &Known, index: &Index, date: Date) -> Result<Table, Error> {
    let rows = esg(known, index, date)?.into_iter().map(|factor| {
        let value = match factor.reading {
            Reading::NoData => Cell::text("no data"),
            Reading::Number(number) => significant(number, 6).normalize().into(),
            Reading::Text(text) => text.into(),
        };
        row![
            factor.key,
            value,
            factor.coverage.map(|weight| fixed(weight, 4)),
            factor.mandatory,
            factor.attribute,
            factor.description
        ]
    });
    Ok(Table::new("factor,value,coverage,mandatory,attribute,description", rows))
}

impl Esg {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let known = context.known()?;
        context
            .out
            .table(&context.out.calculating(|| disclosure(&known, known.index(&self.index)?, self.date))?)
    }
}

#[derive(Args)]
pub(crate) struct ClientFiles {
    /// The index's id
    index: String,
    /// A published day [default: the last]
    #[arg(long)]
    date: Option<Date>,
    /// The new folder to write them into
    #[arg(long, value_name = "FOLDER")]
    out: PathBuf,
}

const WHY: &str =
    "the inputs or the calculation were corrected afterwards, and the published level still stands";

impl ClientFiles {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let known = context.known()?;
        let index = known.index(&self.index)?;
        let id = index.id();
        let ClientDay { date, closing, opening, pro_forma, disagreements } =
            client_day(&known, index, self.date)?.ok_or_else(|| {
                Failure::new(format_args!("{id} has not been published that far"))
                    .hint(format_args!("indexlog publish {id}"))
            })?;
        let mut tables = vec![
            ("levels.csv", published(&known, index, (Date::FIRST, date), None)?),
            ("notices.csv", notice_table(&known, Some(id))?),
        ];
        if index.underlying().is_none() {
            tables.splice(
                1..1,
                [
                    ("closing.csv", constituents(&known, &closing)),
                    ("actions.csv", actions(&known, index, date, None)?),
                ],
            );
            tables.push(("esg.csv", disclosure(&known, index, date)?));
        }
        for (name, holdings) in [("opening.csv", opening), ("proforma.csv", pro_forma)] {
            match holdings {
                Some(Ok(holdings)) => tables.push((name, constituents(&known, &holdings))),
                Some(Err(error)) => context.out.warn(format_args!("there is no {name}: {error}")),
                None => {}
            }
        }
        if let Some(first) = disagreements.first() {
            context.out.warn(format_args!(
        "{} does not give the published {} of {}: {WHY}. differences.csv says so too. For the holdings as they were published, add --known-at {}",
if closing.is_empty() { "the calculation" } else { "closing.csv" },
        first.variant, first.published, first.known_at
    ));
            let rows = disagreements.iter().map(|own| {
                row![date, own.variant.as_str(), own.published, own.calculated, own.known_at, WHY]
            });
            tables.push((
                "differences.csv",
                Table::new("date,variant,published,calculated,known_at,cause", rows),
            ));
        }
        files::new_folder(&self.out, |folder| {
            tables.iter().try_for_each(|(name, table)| files::write_csv(&folder.join(name), table))
        })?;
        context.out.table(&Table::new(
            "file",
            tables.iter().map(|(name, _)| row![Cell::text(self.out.join(name).display())]),
        ))
    }
}
