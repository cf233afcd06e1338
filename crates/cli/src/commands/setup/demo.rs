//! `demo`: a synthetic market, and the shipped rule books running on it.

use std::collections::BTreeMap;
use std::path::Path;

use clap::Args;
use indexlog_admin::correction::{Correction, propose};
use indexlog_admin::{
    Approval, Desk, Identity, Publish, approve, define, import, publish, shipped_calendars,
};
use indexlog_import::{Files, Input};
use indexlog_log::{Location, Log};
use indexlog_model::event::{ErrorKind, Kind};
use indexlog_model::rulebook::RuleBook;
use indexlog_model::{Date, Decimal, fixed};
use indexlog_projections::market::Session;
use indexlog_projections::{At, Known, KnownAt, LevelQuery, composition, levels};
use indexlog_rulebooks::SHIPPED;
use indexlog_synthetic::{Setup, exchanges, generate};
use indicatif::ProgressBar;
use rayon::prelude::*;

use crate::commands::definition::define::shipped;
use crate::commands::percent;
use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::files;
use crate::table::{Table, row};

const FIRST: &str = "2007-06-01";
const LAST: &str = "2025-12-30";
const BASKET: &str = "solactive-demographic-trend";
const DECISION: &str = "2025-12-15";
const WRONG_CLOSE: &str = "2025-12-29";
const COMPANIES: usize = 336;

#[derive(Args)]
#[command(
    after_help = "It never touches a log that exists. Without --log, it takes the first free name of indexlog.db, indexlog-demo.db, indexlog-demo-2.db..."
)]
pub(crate) struct Demo {
    /// Then serve the API and the console on it
    #[arg(long)]
    serve: bool,
    #[command(flatten)]
    server: crate::commands::setup::serve::Serve,
}

impl Demo {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let name = free_name(context)?;
        let (location, bar) =
            (Location::parse(&name)?, context.out.progress("Building a synthetic market", Some(11)));
        let fill = |log| {
            let desk = Desk::new(log);
            let maker = context.identity(&desk)?;
            build(&desk, &maker, &bar)?;
            administer(&desk, &maker, &bar)?;
            overview(&desk.known(KnownAt::Head)?)
        };
        let table = if location.is_server() {
            fill_server(&name, fill)
        } else {
            files::new_log(name.as_ref(), fill)
        }?;
        drop(bar);
        context.out.say(format_args!(
            "Recorded a SYNTHETIC market in {location}. No price, rating or level in it is real.\n"
        ))?;
        context.out.table(&table)?;
        context.out.say(suggestions(&location))?;
        match self.serve {
            true => context.out.say("").and_then(|()| self.server.serve(context, &name)),
            false => Ok(()),
        }
    }
}

/// It goes there in one append, which only an empty log takes.
fn fill_server(url: &str, fill: impl FnOnce(Log) -> Result<Table, Failure>) -> Result<Table, Failure> {
    let folder = tempfile::tempdir().map_err(|error| files::cannot_write(&std::env::temp_dir(), error))?;
    let draft = folder.path().join("demo.db").to_string_lossy().into_owned();
    let table = fill(Log::open_for_writing(&draft)?)?;
    Log::open_for_writing(url)?.copy_from(&Log::open(&draft)?)?;
    Ok(table)
}

fn free_name(context: &Context) -> Result<String, Failure> {
    let is_free = |name: &str| Path::new(name).symlink_metadata().is_err();
    if let Some(name) = context.named_log() {
        let location = Location::parse(name)?;
        let is_new = match location.is_server() {
            true => Log::open_for_writing(name)?.entries()?.is_empty(),
            false => is_free(name),
        };
        if is_new {
            return Ok(name.into());
        }
        let message = format!("{location} exists already, and the demo never touches an existing log");
        return Err(Failure::new(message).hint("name a new one with --log"));
    }
    let numbered = (2..1000).map(|number| format!("indexlog-demo-{number}.db"));
    let mut names = [Context::DEFAULT_LOG.into(), "indexlog-demo.db".into()].into_iter().chain(numbered);
    names
        .find(|name| is_free(name))
        .ok_or_else(|| Failure::new("no name is free for the demo's log").hint("name a new file with --log"))
}

fn build(desk: &Desk, maker: &Identity, bar: &ProgressBar) -> CommandResult {
    let (first, last): (Date, Date) = (FIRST.parse()?, LAST.parse()?);
    let mut named = Vec::new();
    for (_, text) in SHIPPED {
        let rules = RuleBook::parse(text).map_err(Failure::new)?;
        named.extend(
            rules
                .basket
                .into_iter()
                .flat_map(|basket| basket.start_prices)
                .map(|(isin, price)| (isin, rules.base_date, price)),
        );
    }
    let known = shipped_calendars(&Known::nothing()?)?;
    let mut calendars = BTreeMap::new();
    for exchange in exchanges() {
        calendars.insert(exchange, known.calendars()?.get(&exchange.parse()?)?);
    }
    let is_open = |exchange: &str, date| {
        calendars[exchange].session(date).is_ok_and(|session| session != Session::Closed)
    };
    for (kind, text) in
        generate(&Setup { seed: 1, first, last, companies: COMPANIES, named: &named, is_open: &is_open })
    {
        bar.inc(1);
        let input = [Input::text(&format!("synthetic-{kind}.csv"), text)];
        desk.execute(maker, |known, today| import(known, kind, Files::new(&input), today))?;
    }
    for (name, _) in SHIPPED {
        let input = shipped(name)?;
        desk.execute(maker, |known, today| define(known, &input, None, None, today))?;
    }
    bar.inc(1);
    Ok(())
}

/// A decision of the committee, a publication, and the correction of a close in it.
fn administer(desk: &Desk, maker: &Identity, bar: &ProgressBar) -> CommandResult {
    let (decided, wrong): (Date, Date) = (DECISION.parse()?, WRONG_CLOSE.parse()?);
    let known = desk.known(KnownAt::Head)?;
    let mut members = composition(&known, known.index(BASKET)?, wrong, At::Close, None)?.constituents;
    members.retain(|member| member.price_date == wrong);
    members.sort_by_key(|member| member.weight);
    let [smallest, .., largest] = &members[..] else {
        return Err(Failure::new("the demo's basket has too few members"));
    };
    let decision = format!(
        "date,index,type,id,reason\n{decided},{BASKET},remove,{},Synthetic: it no longer fits the theme",
        smallest.id
    );
    let input = [Input::text("synthetic-decisions.csv", decision)];
    desk.execute(maker, |known, today| import(known, Kind::Decisions, Files::new(&input), today))?;
    desk.execute(maker, |known, today| publish(known, &Publish::default(), today))?;
    bar.inc(1);

    let listing = known.instruments().find(&largest.id)?;
    let close = known.closes().last(listing.number(), wrong)?.map_or(Decimal::ONE, |(_, close)| close.into());
    let right = fixed(close.saturating_mul(Decimal::new(1025, 3)), 2);
    let input =
        [Input::text("synthetic-late-close.csv", format!("date,id,close\n{wrong},{},{right}", largest.id))];
    let reason = "Synthetic: the vendor sent a price from before the closing auction".parse()?;
    let request = Correction {
        error: ErrorKind::Prices,
        files: Files::new(&input),
        withdraw: Files::new(&[]),
        reason,
        redo_reviews: false,
        base_date: None,
    };
    let proposal = desk.execute(maker, |known, _| propose(known, &request))?.position().unwrap_or_default();
    let approver = Identity {
        actor: format!(
            "{}-approver",
            if maker.actor.eq_ignore_ascii_case("demo-approver") { "second" } else { "demo" }
        )
        .parse()?,
        key: None,
    };
    desk.execute(&approver, |known, today| {
        approve(known, &Approval { proposal, outcomes: Vec::new(), reason: None }, today)
    })?;
    bar.inc(1);
    Ok(())
}

fn overview(known: &Known) -> Result<Table, Failure> {
    let each = SHIPPED.par_iter().map(|(name, _)| {
        let index = known.index(name)?;
        let (rules, history) = (index.original(), levels(known, index, LevelQuery::default())?);
        let mut rows = Vec::new();
        for variant in &rules.variants {
            let Some(figures) = history.performance(*variant)? else { continue };
            let (last, yearly) = (figures.last, figures.yearly_return.map(percent));
            rows.push(row![
                *name,
                variant.as_str(),
                rules.currency.as_str(),
                rules.base_date,
                last.date,
                last.rounded(),
                yearly,
                figures.rebalances
            ]);
        }
        Ok(rows)
    });
    let rows = each.collect::<Result<Vec<_>, Failure>>()?.concat();
    Ok(Table::new("index,variant,currency,base_date,date,level,yearly_return,rebalances", rows))
}

fn suggestions(location: &Location) -> String {
    let log = match location.to_string() {
        _ if location.is_server() => "  # with the log's URL in INDEXLOG_LOG\n".into(),
        name if name == Context::DEFAULT_LOG => String::new(),
        name => format!("  export INDEXLOG_LOG='{}'\n", name.replace('\'', r"'\''")),
    };
    format!(
        "
Try next:
{log}  indexlog levels solactive-cure --from 2025-12-19
  indexlog composition indxx-longevity --date 2025-12-30
  indexlog schedule ecpi-silver-economy --from 2025-01-01
  indexlog review ecpi-longevity-winners --date 2025-09-30
  indexlog backtest indxx-longevity --base-date 2010-01-04
  indexlog explain {BASKET} --date {DECISION}
  indexlog history {BASKET} --date {WRONG_CLOSE}
  indexlog proposals
  indexlog log --last 10
  indexlog verify"
    )
}
