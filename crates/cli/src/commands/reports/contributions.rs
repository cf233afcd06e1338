//! `contributions`.

use clap::Args;
use indexlog_model::Date;
use indexlog_model::rulebook::Variant;
use indexlog_projections::reports::contributions;

use crate::context::Context;
use crate::failure::{CommandResult, Failure};
use crate::table::{Cell, Table, row};

#[derive(Args)]
#[command(
    after_help = "The rows add up to the move of the official level. A part that is no member's has a cause."
)]
pub(crate) struct Contributions {
    /// The index's id
    index: String,
    /// The one day whose move is shown [default: the newest close]
    #[arg(long, conflicts_with_all = ["from", "to"])]
    date: Option<Date>,
    /// The move starts at the close of this date
    #[arg(long, value_name = "DATE")]
    from: Option<Date>,
    /// The move ends at the close of this date [default: the newest close]
    #[arg(long, value_name = "DATE", requires = "from")]
    to: Option<Date>,
    /// PR, GTR, NTR or AR [default: the index's first]
    #[arg(long)]
    variant: Option<Variant>,
}

impl Contributions {
    pub(crate) fn run(self, context: &Context) -> CommandResult {
        if let Some((from, to)) = self.from.zip(self.to).filter(|(from, to)| from > to) {
            return Err(Failure::usage(format!("--from {from} is after --to {to}")));
        }
        let (known, out) = (context.known()?, &context.out);
        let index = known.index(&self.index)?;
        let to = self.date.or(self.to).map_or_else(|| index.newest_calculation_day(&known), Ok)?;
        let found = out.calculating(|| contributions(&known, index, self.from, to, self.variant))?;
        out.say(format_args!(
            "{} {} went from {} on {} to {} on {}. In index points:\n",
            index.id(),
            found.variant,
            found.from.1,
            found.from.0,
            found.to.1,
            found.to.0
        ))?;
        let members = found
            .members
            .iter()
            .map(|own| row![&own.id, own.points, own.price, own.fx, own.dividend, Cell::Empty]);
        let others = found.others.iter().map(|(cause, points)| {
            row![Cell::Empty, *points, Cell::Empty, Cell::Empty, Cell::Empty, cause.as_str()]
        });
        out.table(&Table::new("id,points,price,fx,dividend,cause", members.chain(others)))
    }
}
