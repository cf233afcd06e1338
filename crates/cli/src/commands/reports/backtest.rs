//! `backtest`.

use clap::Args;
use indexlog_model::{Date, Decimal, fixed};
use indexlog_projections::Performance;
use indexlog_projections::publication::backtest;

use crate::commands::definition::define::RuleBookSource;
use crate::commands::percent;
use crate::commands::reports::holdings::show_levels;
use crate::context::Context;
use crate::failure::CommandResult;
use crate::table::{Cell, Table, row};

#[derive(Args)]
#[command(
    after_help = "The rule book runs on its own: an index of the same id in the log, and its decisions, play no part."
)]
pub(crate) struct Backtest {
    #[command(flatten)]
    source: RuleBookSource,
    /// The last date [default: the newest close]
    #[arg(long, value_name = "DATE")]
    to: Option<Date>,
    /// Show the daily levels instead of the figures
    #[arg(long)]
    levels: bool,
    /// Show the findings that a publication would have, instead of the figures
    #[arg(long, conflicts_with = "levels")]
    findings: bool,
}

impl Backtest {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let (known, out) = (context.known()?, &context.out);
        let trial = indexlog_admin::try_out_with(
            &known,
            &self.source.input()?,
            self.source.base_date,
            &indexlog_rulebooks::get,
        )?;
        out.warn_all(&trial.warnings);
        let (history, findings) = out.calculating(|| backtest(&trial.known, &trial.index, self.to))?;
        if self.findings {
            let rows =
                findings.iter().map(|own| row![own.date, own.check.as_str(), &*own.subject, &*own.text]);
            return out.table(&Table::new("date,check,subject,text", rows));
        }
        out.warn_all(&findings);
        // Dividend points start again each year, so they have no return to sum up.
        if self.levels || trial.index.original().dividend_points.is_some() {
            return show_levels(context, &trial.index, &history, None);
        }
        out.warn_all(&history.flags);
        let fraction = |value: Decimal| {
            if out.is_for_people() { Cell::text(percent(value)) } else { fixed(value, 6).into() }
        };
        let mut rows = Vec::new();
        for variant in &trial.index.original().variants {
            let Some(figures) = history.performance(*variant)? else { continue };
            let Performance { first, last, drawdown, .. } = figures;
            rows.push(row![
                variant.as_str(),
                first.date,
                last.date,
                last.rounded(),
                fraction(figures.total_return),
                figures.yearly_return.map(fraction),
                figures.volatility.map(fraction),
                fraction(drawdown.0),
                drawdown.1,
                figures.rebalances,
                fraction(figures.turnover),
                figures.yearly_turnover.map(fraction),
            ]);
        }
        let columns = "variant,from,to,level,total_return,yearly_return,volatility,drawdown,trough,rebalances,turnover,yearly_turnover";
        out.table(&Table::new(columns, rows))
    }
}
