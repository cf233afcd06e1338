//! `intraday`.

use clap::Args;
use indexlog_admin::now;
use indexlog_model::Timestamp;
use indexlog_model::rulebook::Variant;
use indexlog_projections::intraday;

use crate::context::Context;
use crate::failure::CommandResult;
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
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        let known = context.known()?;
        let index = known.index(&self.index)?;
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
