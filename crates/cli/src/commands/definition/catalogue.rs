//! `indices` and `rulebooks`.

use clap::Args;
use indexlog_model::Date;
use indexlog_model::rulebook::{Identifiers, RuleBook};
use indexlog_projections::reports::outside_indices;

use crate::commands::definition::define::shipped_text;
use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::table::{Cell, Table, row};

#[derive(Args)]
pub(crate) struct Indices {
    /// List the versions of each rule book instead of the variants
    #[arg(long)]
    versions: bool,
    /// List the outside indices instead: those that have levels here, and no rule book
    #[arg(long, conflicts_with = "versions")]
    outside: bool,
}

impl Indices {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let known = context.known()?;
        if self.outside {
            let rows = outside_indices(&known)?
                .into_iter()
                .map(|own| row![&own.index, own.variant.as_str(), own.first, own.last, own.levels]);
            return context.out.table(&Table::new("index,variant,first_date,last_date,levels", rows));
        }
        let (indices, mut rows) = (known.indices()?, Vec::new());
        let today = known.closes().newest()?.unwrap_or(Date::FIRST);
        for id in indices.ids() {
            let index = indices.get(id)?;
            if self.versions {
                rows.extend(index.versions().map(|version| {
                    let rules = &version.rules;
                    row![
                        &**id,
                        rules.version.as_deref(),
                        rules.effective.unwrap_or(rules.base_date),
                        version.definition.entry,
                        &*rules.name
                    ]
                }));
                continue;
            }
            let rules = index.rules_on(today);
            for variant in &rules.variants {
                let Identifiers { name, isin, ric, ticker, others } =
                    rules.identifiers.get(variant).cloned().unwrap_or_default();
                let (name, isin, ric, ticker) = (
                    name.as_ref().unwrap_or(&rules.name),
                    isin.as_deref(),
                    ric.as_deref(),
                    ticker.as_deref(),
                );
                let (currency, calendar) = (rules.currency.as_str(), Cell::text(&rules.calendar));
                rows.push(row![
                    &**id,
                    variant.as_str(),
                    currency,
                    calendar,
                    rules.base_date,
                    rules.base_level_of(*variant),
                    rules.live_date,
                    isin,
                    ric,
                    ticker,
                    &**name,
                    others.iter().map(|(key, value)| format!("{key}={value}")).reduce(|a, b| a + "; " + &b)
                ]);
            }
        }
        let columns = match self.versions {
            true => "index,version,effective,entry,name",
            false => {
                "index,variant,currency,calendar,base_date,base_level,live_date,isin,ric,ticker,name,other_identifiers"
            }
        };
        context.out.table(&Table::new(columns, rows))
    }
}

#[derive(Args)]
#[command(after_help = "To start your own: indexlog rulebooks broad-market > mine.toml")]
pub(crate) struct RuleBooks {
    /// Print this one's TOML
    name: Option<String>,
}

impl RuleBooks {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        if let Some(name) = &self.name {
            return context.out.print(shipped_text(name)?);
        }
        let mut rows = Vec::new();
        for (name, text) in indexlog_rulebooks::all() {
            let rules = RuleBook::parse(text).map_err(Failure::new)?;
            let variants: Vec<&str> = rules.variants.iter().map(|variant| variant.as_str()).collect();
            let is_template = indexlog_rulebooks::TEMPLATES.contains(&(name, text));
            rows.push(row![
                name,
                rules.currency.as_str(),
                variants.join(" "),
                rules.base_date,
                &*rules.name,
                is_template
            ]);
        }
        context.out.table(&Table::new("rulebook,currency,variants,base_date,name,template", rows))
    }
}
