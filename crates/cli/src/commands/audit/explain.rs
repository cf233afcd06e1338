//! `explain`.

use clap::{Args, ValueEnum};
use indexlog_model::event::Position;
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, precise};
use indexlog_projections::audit::{Explanation, explain, origin};
use indexlog_projections::{Error, FormulaInput, Known};

use crate::context::Context;
use crate::failure::CommandResult;
use crate::table::{Cell, Table, row};

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// Each member's shares, price and FX, and where they came from
    Members,
    /// Each action, decision and rebalance since the previous level, with the divisor before and after
    Changes,
    /// The sum, the divisor and the level
    Level,
    /// For a derived index: each number of its formula, and where it came from
    Inputs,
}

#[derive(Args)]
pub(crate) struct Explain {
    /// The index's id
    index: String,
    /// A calculation day
    #[arg(long)]
    date: Date,
    /// PR, GTR, NTR or AR [default: the index's first]
    #[arg(long)]
    variant: Option<Variant>,
    /// Show one part [default: all as a table, the members or inputs as CSV or JSON]
    #[arg(long, value_enum)]
    part: Option<Part>,
}

impl Explain {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let (known, out) = (context.known()?, &context.out);
        let index = known.index(&self.index)?;
        let explained = out.calculating(|| explain(&known, index, self.date, self.variant))?;
        out.warn_all(&explained.flags);
        if let Some((published, position)) = explained.published.as_ref().zip(explained.published_at)
            && published.level != explained.level.rounded()
        {
            out.warn(format_args!(
                "this is not the published level. To derive the published {}, add --known-at {position}",
                published.level
            ));
        }
        match self.part {
            None if out.is_for_people() => {
                let level = &explained.level;
                out.say(format_args!(
                    "{} {} on {}, as known at position {}",
                    index.id(),
                    level.variant,
                    level.date,
                    known.position()
                ))?;
                out.say(derivation(&known, &explained)?)?;
                if explained.is_derived() {
                    out.section("Its numbers", &inputs(&known, &explained)?)?;
                    return context.assure(&known);
                }
                out.section(
                    format_args!("Value = shares × price × fx, in {}", index.original().currency),
                    &members(&known, &explained)?,
                )?;
                out.section("Since the previous level", &changes(&known, &explained)?)?;
            }
            None if explained.is_derived() => out.table(&inputs(&known, &explained)?)?,
            Some(Part::Inputs) => out.table(&inputs(&known, &explained)?)?,
            None | Some(Part::Members) => out.table(&members(&known, &explained)?)?,
            Some(Part::Changes) => out.table(&changes(&known, &explained)?)?,
            Some(Part::Level) => out.table(&level(&explained))?,
        }
        context.assure(&known)
    }
}

fn derivation(known: &Known, explained: &Explanation) -> Result<String, Error> {
    let (mut lines, rounded) = (vec![explained.formula()], explained.level.rounded());
    lines.push(match &explained.published {
        None => "It has not been published.".into(),
        Some(published) if published.level == rounded && explained.is_restated => format!(
            "It is restated ({}); `indexlog history` has the earlier value.",
            origin(known, published.entry)?
        ),
        Some(published) if published.level == rounded => {
            format!("It is published ({}).", origin(known, published.entry)?)
        }
        Some(published) => format!(
            "It DIFFERS from the published {} ({}); `indexlog history` says why.",
            published.level,
            origin(known, published.entry)?
        ),
    });
    lines.push(format!("Rule book: {}", origin(known, explained.rule_book)?));
    Ok(lines.join("\n"))
}

fn sources(known: &Known, entries: impl IntoIterator<Item = Position>) -> Result<Option<String>, Error> {
    let mut each = entries
        .into_iter()
        .map(|entry| Ok(origin(known, entry)?.to_string()))
        .collect::<Result<Vec<_>, Error>>()?;
    each.dedup();
    Ok(each.into_iter().reduce(|a, b| a + "; " + &b))
}

fn inputs(known: &Known, explained: &Explanation) -> Result<Table, Error> {
    let row = |input: &FormulaInput| {
        Ok(row![&*input.name, input.value, input.date, sources(known, input.entries.iter().copied())?])
    };
    Ok(Table::new(
        "input,value,date,source",
        explained.inputs.iter().map(row).collect::<Result<Vec<_>, Error>>()?,
    ))
}

fn members(known: &Known, explained: &Explanation) -> Result<Table, Error> {
    let mut rows = Vec::new();
    for holding in &explained.holdings {
        let (member, close) = (&holding.constituent, holding.close.as_ref());
        let [shares, price, fx, value] =
            [member.shares, member.price, member.fx, holding.value].map(Cell::precise);
        let actions = holding.adjusted_by.iter();
        rows.push(row![
            &member.id,
            shares,
            price,
            member.currency.as_str(),
            fx,
            value,
            sources(known, [holding.shares_entry])?,
            sources(
                known,
                close.map(|close| close.entry).into_iter().chain(actions.map(|action| action.entry))
            )?,
            sources(known, holding.fixings.iter().map(|fixing| fixing.entry))?,
            holding.fixings.iter().map(|fixing| fixing.fact.to_string()).reduce(|a, b| a + "; " + &b),
            holding.remark()
        ]);
    }
    Ok(Table::new(
        "id,shares,price,currency,fx,value,shares_source,price_source,fx_source,fixings,note",
        rows,
    ))
}

fn changes(known: &Known, explained: &Explanation) -> Result<Table, Error> {
    let mut rows = Vec::new();
    for change in &explained.changes {
        let pair = |pair: Option<(Decimal, Decimal)>| {
            pair.map(|(before, after)| (precise(before), precise(after))).unzip()
        };
        let (price, shares, divisor) = (pair(change.price), pair(change.shares), pair(Some(change.divisor)));
        let (source, tax) = (sources(known, change.cause.entry())?, explained.tax_rate(change));
        rows.push(row![
            change.date,
            change.id.as_ref(),
            price.0,
            price.1,
            shares.0,
            shares.1,
            precise(change.delta),
            divisor.0,
            divisor.1,
            Cell::text(&change.cause),
            source,
            tax.map(|rate| rate.fact),
            sources(known, tax.map(|rate| rate.entry))?
        ]);
    }
    Ok(Table::new(
        "date,id,price_before,price_after,shares_before,shares_after,delta,divisor_before,divisor_after,description,source,tax_rate,tax_source",
        rows,
    ))
}

fn level(explained: &Explanation) -> Table {
    let (level, published) =
        (&explained.level, explained.published.as_ref().map(|published| published.level));
    let [value, divisor] = [explained.value, explained.divisor]
        .map(|own| Some(precise(own)).filter(|_| !explained.is_derived()));
    let unrounded = precise(level.value);
    Table::new(
        "date,variant,market_value,divisor,unrounded,level,status,published",
        [row![
            level.date,
            level.variant.as_str(),
            value,
            divisor,
            unrounded,
            level.rounded(),
            level.status(published),
            published
        ]],
    )
}
