//! The derivation of one level, with the source of every number in it.

use indexlog_model::event::{OfficialLevel, Position};
use indexlog_model::facts::{Action, Fixing};
use indexlog_model::rulebook::{Fee, FeeForm, Variant};
use indexlog_model::{Date, Decimal, Num, Price, Unit, num, precise};

use crate::calculation::{
    Cause, Change, Flag, FormulaInput, Level, Phase, Run, TradingStatus, derived, last_calculable_date,
};
use crate::definition::{Index, IndexDay};
use crate::market::{Mark, Quote};
use crate::reports::{Composition, Constituent};
use crate::state::Sourced;
use crate::{Error, Known, Result};

#[derive(Debug, Clone, PartialEq)]
pub struct ExplainedHolding {
    pub constituent: Constituent,
    /// Shares × price × fx.
    pub value: Decimal,
    /// The action, decision, review or list that last changed its shares other than in step with all the others.
    pub shares_entry: Position,
    /// The close that its price is from, with its date and unit. A price that a rule book or an action states has none.
    pub close: Option<Sourced<(Date, Price, Unit)>>,
    /// The actions since that close, which made its price a theoretical one.
    pub adjusted_by: Vec<Sourced<Action>>,
    /// Where the price is not that day's close, why.
    note: Option<&'static str>,
    pub fixings: Vec<Sourced<Fixing>>,
}

/// How AR follows from NTR.
#[derive(Debug, Clone, PartialEq)]
struct Deduction {
    fee: Fee,
    previous_date: Date,
    /// After any link.
    previous: Decimal,
    previous_net: Decimal,
    net: Decimal,
}

/// `level = value / divisor`, or for AR the deduction from that.
#[derive(Debug, Clone, PartialEq)]
pub struct Explanation {
    pub level: Level,
    pub published: Option<Sourced<OfficialLevel>>,
    /// Whether that took the place of an earlier one.
    pub is_restated: bool,
    /// The position as known at which the published level follows from the inputs.
    pub published_at: Option<Position>,
    pub rule_book: Position,
    pub holdings: Vec<ExplainedHolding>,
    pub value: Decimal,
    pub divisor: Decimal,
    pub previous: Option<Level>,
    /// Everything that happened since the previous level.
    pub changes: Vec<Change>,
    pub flags: Vec<Flag>,
    /// The dividends among the changes that this variant takes net of tax, each with its rate.
    pub tax_rates: Vec<(Sourced<Action>, Sourced<Decimal>)>,
    deduction: Option<Deduction>,
    /// For a derived index, which has no holdings, value or divisor: each number of its formula.
    pub inputs: Vec<FormulaInput>,
    /// That formula, which is empty on the base date.
    derivation: Option<String>,
}

impl ExplainedHolding {
    /// Where its price is not that day's close, why, and what it is from.
    pub fn remark(&self) -> Option<String> {
        let from = self
            .close
            .as_ref()
            .map(|close| format!(", from {} {} on {}", close.1, close.2, close.0))
            .unwrap_or_default();
        Some(
            self.adjusted_by.iter().fold(format!("{}{from}", self.note?), |text, action| {
                format!("{text}, after {}", action.fact)
            }),
        )
    }
}

impl Explanation {
    /// A level beside its publication, with nothing that explains it yet.
    fn of(known: &Known, index: &Index, level: Level, previous: Option<Level>) -> Result<Self> {
        let publication = known.publication(index.id())?;
        let published = publication.level(level.date, level.variant);
        Ok(Self {
            level,
            published: published.cloned(),
            is_restated: published.is_some_and(|level| publication.is_restated(level)),
            published_at: published.and_then(|level| publication.official_at().remove(&level.entry)),
            rule_book: index.version_on(level.date).definition.entry,
            previous,
            holdings: Vec::new(),
            value: Decimal::ZERO,
            divisor: Decimal::ZERO,
            changes: Vec::new(),
            flags: Vec::new(),
            tax_rates: Vec::new(),
            deduction: None,
            inputs: Vec::new(),
            derivation: None,
        })
    }

    /// Whether the level is derived from another index's.
    pub fn is_derived(&self) -> bool {
        self.derivation.is_some()
    }

    /// The rate that was withheld in one of the changes.
    pub fn tax_rate(&self, change: &Change) -> Option<&Sourced<Decimal>> {
        let (Cause::Action(action, _) | Cause::TradedShares(action)) = &change.cause else { return None };
        self.tax_rates.iter().find(|(taxed, _)| taxed == action).map(|(_, rate)| rate)
    }

    /// The last step, with its numbers.
    pub fn formula(&self) -> String {
        let (level, exact, rounded) = (&self.level, precise(self.level.value), self.level.rounded());
        match self.derivation.as_deref() {
            Some("") => return format!("Level = {rounded}, the base level."),
            Some(formula)
                if level.value.is_zero() && self.previous.is_some_and(|own| !own.value.is_zero()) =>
            {
                return format!("Level = {formula}, and never less than 0, shown as {rounded}");
            }
            Some(formula) => return format!("Level = {formula} = {exact}, shown as {rounded}"),
            None => {}
        }
        // The level comes before the reinvestment. That shows only where the new divisor was rounded.
        let (name, value, divisor) = match &self.changes[..] {
            [.., reinvestment, rounding]
                if (&reinvestment.cause, &rounding.cause) == (&Cause::Reinvestment, &Cause::Rounding) =>
            {
                let value = format!("({} + {})", precise(self.value), precise(reinvestment.delta));
                ("(value + cash) / divisor before the reinvestment", value, precise(reinvestment.divisor.0))
            }
            _ => ("value / divisor", precise(self.value).to_string(), precise(self.divisor)),
        };
        match (&self.deduction, self.previous) {
            (_, None) => format!(
                "Level = {rounded}, the base level. The holdings are worth {value}, and the divisor is {divisor}."
            ),
            (None, _) => {
                format!("Level = {name} = {value} / {divisor} = {exact}, shown as {rounded}")
            }
            (Some(Deduction { fee, previous_date, previous, previous_net, net }), _) => {
                let [previous, previous_net, net] =
                    [previous, previous_net, net].map(|number| precise(*number));
                let (growth, charge) = (
                    format!("{net} / {previous_net}"),
                    format!("{} × {} / {}", fee.yearly(), level.date - *previous_date, fee.day_count),
                );
                let formula = match fee.form {
                    FeeForm::Subtractive => format!("{previous} × ({growth} − {charge})"),
                    FeeForm::Multiplicative => format!("{previous} × {growth} × (1 − {charge})"),
                    FeeForm::Points => format!("{previous} × {growth} − {charge}"),
                };
                format!(
                    "NTR = {name} = {value} / {divisor} = {net}\nLevel = {formula} = {exact}, shown as {rounded}"
                )
            }
        }
    }
}

pub fn explain(known: &Known, index: &Index, date: Date, variant: Option<Variant>) -> Result<Explanation> {
    let variant = index.variants(variant)?[0];
    let holdings_variant = variant.of_holdings();
    if let Some(level) =
        known.publication(index.id())?.inherited(date, date).iter().find(|own| own.variant == variant)
    {
        return Err(Error::NoAnswer(format!(
            "{variant} of {} was {} on {date}. That level is inherited ({}), so nothing here calculates it",
            index.id(),
            level.level,
            super::origin(known, level.entry)?
        )));
    }
    last_calculable_date(known, index, date)?;
    if let Some(underlying) = index.underlying() {
        let mut all = derived::of_variant(known, index, variant, date, true)?;
        let none = || {
            Error::NoAnswer(format!(
                "{} has no level on {date}: its calendar is closed, or {underlying} has none",
                index.id()
            ))
        };
        let own = all.pop().filter(|own| own.level.date == date).ok_or_else(none)?;
        let (inputs, derivation) = (own.workings.inputs, Some(own.workings.formula));
        return Ok(Explanation {
            inputs,
            derivation,
            ..Explanation::of(known, index, own.level, all.last().map(|own| own.level))?
        });
    }
    let mut run = Run::before_base(
        known,
        index,
        &[holdings_variant, variant][usize::from(holdings_variant == variant)..],
        date,
    )?;
    run.journal.from = Some(Date::FIRST);
    run = run.compose()?;
    run.advance(date, Phase::Close)?;
    let last_two = |variant| {
        let mut levels = run.levels.iter().rev().filter(|level| level.variant == variant).copied();
        (levels.next().filter(|level| level.date == date), levels.next())
    };
    let ((Some(level), previous), (net, previous_net)) = (last_two(variant), last_two(holdings_variant))
    else {
        let flag = run.journal.flags.iter().rfind(|flag| flag.date == date);
        let why = flag.map_or("it is no calculation day", |flag| &flag.text);
        return Err(Error::NoAnswer(format!("{} has no level on {date}: {why}", index.id())));
    };
    let since = previous.map_or(date, |previous| previous.date);
    let linked = |level: Level| level.linked(known.links(index.id())?);
    let deduction = match (variant, previous, previous_net, net) {
        (Variant::Adjusted, Some(previous), Some(previous_net), Some(net)) => {
            let fee = run.day().rules.fee.clone();
            Some(Deduction {
                fee,
                previous_date: since,
                previous: linked(previous)?,
                previous_net: linked(previous_net)?,
                net: net.value,
            })
        }
        _ => None,
    };
    let composition = Composition::of(&mut run.holdings().clone(), run.day(), variant, date)?;
    let holdings = composition
        .constituents
        .into_iter()
        .map(|member| explain_holding(&run, member))
        .collect::<Result<Vec<_>>>()?;
    let is_new = |change: &Change| {
        let is_of_the_evening =
            matches!(change.cause, Cause::Rebalance | Cause::List(_) | Cause::TradingFee(_));
        change.variant == variant.of_holdings()
            && (change.date > since || (change.date == since && is_of_the_evening))
    };
    let changes: Vec<Change> = run.journal.changes.into_iter().filter(is_new).collect();
    let mut tax_rates: Vec<(Sourced<Action>, _)> = Vec::new();
    for change in &changes {
        let day = IndexDay::new(known, index, change.date);
        if let Cause::Action(action, _) | Cause::TradedShares(action) = &change.cause
            && day.is_taxed(action, variant)
            && tax_rates.iter().all(|(taxed, _)| taxed != action)
        {
            tax_rates.push((action.clone(), day.tax_rate(action)?));
        }
    }
    Ok(Explanation {
        value: holdings.iter().map(|holding| holding.value).sum::<Num>().get()?,
        holdings,
        divisor: composition.divisor,
        changes,
        tax_rates,
        flags: run.journal.flags.into_iter().filter(|flag| flag.date > since || flag.date == date).collect(),
        deduction,
        ..Explanation::of(known, index, level, previous)?
    })
}

fn explain_holding(run: &Run<'_>, constituent: Constituent) -> Result<ExplainedHolding> {
    let (day, id) = (run.day(), &constituent.id);
    let (known, listing) = (day.known, day.listing(id)?);
    let standing = run
        .holdings()
        .slot_of(id)
        .map_or(TradingStatus::Trading, |slot| run.holdings().members()[slot].standing);
    let base_date = day.rules.base_date;
    let mut stated = day.index.original().basket.iter().flat_map(|basket| basket.start_prices.keys());
    // A child stands at zero, whatever closes it had before it was spun off.
    let last = day
        .pricer
        .last_close(listing, constituent.price_date)?
        .filter(|_| standing != TradingStatus::Unpriced);
    let is_stated = last.map(|(date, _)| date) <= Some(base_date)
        && stated.any(|name| day.listing(name).is_ok_and(|named| named.id() == id));
    let last = last.filter(|_| !is_stated);
    let mut close = None;
    let judged = last.and_then(|(date, price)| {
        day.pricer.judged(id, Mark { quote: Quote::Close(price, listing.unit(date)), date })
    });
    if let Some((date, price)) = last {
        let recorded = || {
            Ok::<_, Error>(
                known.closes().read(&[listing.number()], date, date)?.concat().pop().map(|own| own.entry),
            )
        };
        let entry = judged.map_or_else(recorded, |judged| Ok(Some(judged.entry)))?;
        close = entry.map(|entry| Sourced { fact: (date, price, listing.unit(date)), entry });
    }
    let last = last.map(|(date, _)| date);
    let since = last.unwrap_or(base_date) + 1;
    let adjusted_by = known.actions().mornings(listing.number(), since, constituent.price_date)?.concat();
    let note = match standing {
        _ if constituent.judged.is_some() => Some("judged by the committee"),
        TradingStatus::Frozen(_) => Some("frozen"),
        TradingStatus::FrozenByDecision(_) => Some("frozen by the committee"),
        TradingStatus::Unpriced => Some("spun off, and has had no close yet"),
        TradingStatus::Staying if constituent.price.is_zero() => {
            Some("worth nothing: it has ended, and did not trade")
        }
        _ if !adjusted_by.is_empty() => Some("theoretical ex price"),
        _ if is_stated => Some("start price of the rule book"),
        _ if last.is_none() => Some("price of its spin-off or merger"),
        _ => (constituent.price_date < day.date).then_some("carried"),
    };
    let moves_its_shares = |change: &&Change| match change.cause {
        Cause::Rebalance | Cause::List(_) => true,
        _ => change.id.as_ref() == Some(id) && change.shares.is_some_and(|(before, after)| before != after),
    };
    let shares_entry =
        run.journal.changes.iter().rfind(moves_its_shares).and_then(|change| change.cause.entry());
    let rebalanced = run.journal.rebalances.last().map(|rebalance| rebalance.entry);
    let fixings = known.fx()?.route(
        constituent.currency,
        day.rules.currency,
        day.date,
        day.rules.calculation.fx_source.as_ref(),
    )?;
    Ok(ExplainedHolding {
        value: (num(constituent.shares) * constituent.price * constituent.fx).get()?,
        shares_entry: shares_entry.or(rebalanced).unwrap_or_default(),
        close,
        adjusted_by,
        note,
        fixings: fixings.into_iter().cloned().collect(),
        constituent,
    })
}
