//! Admits corporate actions.

use indexlog_import::Place;
use indexlog_model::Date;
use indexlog_model::event::Draft;
use indexlog_model::facts::{Action, Basis, Fact, Terms};
use indexlog_projections::Known;

use super::admit::{Admit, RowReport, check_known_to_engine};
use super::moves;
use crate::Refusal;

/// An action is compared with those of the same stock that are at most this many days away.
const WEEK: i32 = 7;

impl Admit for Action {
    fn admit(&mut self, known: &Known) -> Result<(), Refusal> {
        self.index.as_ref().map(|index| known.index(index)).transpose()?;
        self.instead_of = self.instead_of.filter(|date| *date != self.ex_date);
        if matches!(self.terms(), Ok(Terms::UnpricedSpinOff { .. })) {
            check_known_to_engine(known, "a spin-off without a price")?;
            self.price = None;
        }
        self.currency = self.currency.filter(|_| self.amount.or(self.price).is_some());
        self.basis = self.basis.filter(|basis| *basis == Basis::Old);
        Ok(self.check()?)
    }

    fn check_new(
        known: &Known,
        drafts: &[Draft],
        new: &[(Place, Self)],
        report: &mut RowReport<'_>,
    ) -> Result<(), Refusal> {
        let after = known.with(drafts)?;
        for (place, action) in new {
            // If it took the place of nothing, the action that was meant would count as well.
            if let Some(date) = action.instead_of {
                let general =
                    after.actions().mornings(after.instruments().find(&action.id)?.number(), date, date)?;
                if general.concat().iter().all(|own| own.key() != action.replaced_key()) {
                    report.faults.add(
                        *place,
                        format_args!(
                            "{} has no {} on {date} for this one to replace",
                            action.id, action.r#type
                        ),
                    );
                }
            }
        }
        if report.shows_warnings {
            let general = || new.iter().map(|(_, action)| action).filter(|action| action.index.is_none());
            let numbers: Vec<_> = general()
                .filter_map(|action| Some(after.instruments().by_id(&action.id)?.number()))
                .collect();
            let dates = || general().map(|action| action.ex_date);
            after.actions().prefetch(
                dates().min().unwrap_or(Date::LAST),
                dates().max().unwrap_or(Date::LAST),
                &numbers,
            )?;
            for action in general() {
                report.warnings.extend(doubt(&after, action)?);
            }
            report.warnings.extend(moves::around_splits(&after, general())?);
        }
        Ok(())
    }

    fn when_repeated(&self) -> Option<&'static str> {
        self.r#type.is_distribution().then_some("If these are two payments, give their sum in one row")
    }

    /// An empty currency is the quote unit.
    fn respell(&mut self, recorded: &Self, known: &Known) {
        let quoted = known.instruments().by_id(&self.id).map(|listing| listing.unit(self.ex_date));
        if self.currency.or(quoted) == recorded.currency.or(quoted) {
            self.currency = recorded.currency;
        }
    }
}

/// What is suspect in a new action, beside the stock's other actions and its closes. `after` has the action.
fn doubt(after: &Known, action: &Action) -> Result<Option<String>, Refusal> {
    let number = after.instruments().find(&action.id)?.number();
    if action.is_ending() {
        let last = after.closes().last(number, Date::LAST)?.map(|(date, _)| date);
        return Ok(last
            .filter(|last| *last >= action.ex_date)
            .map(|last| moves::closes_after_end(action, last)));
    }
    let near = after.actions().mornings(number, action.ex_date - WEEK, action.ex_date + WEEK)?;
    let twin = near
        .into_iter()
        .flatten()
        .find(|other| other.ex_date != action.ex_date && other.has_same_terms(action));
    Ok(twin.map(|twin| {
        format!("{action} has the same terms as the action of {}, and both will count. If its date has moved, withdraw the wrong one", twin.ex_date)
    }))
}
