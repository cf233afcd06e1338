//! An index: the versions of its rule book, and its committee's decisions.

use indexlog_model::event::{Position, ReadError};
use indexlog_model::facts::{Action, Decision, DecisionType, Definition, Ruling, Termination, Treatment};
use indexlog_model::rulebook::{RuleBook, Variant};
use indexlog_model::{Date, Id, InstrumentNo};

use crate::market::JudgedCloses;
use crate::state::{Lists, Sourced};
use crate::{Error, Known, Result};

pub struct Version {
    pub rules: RuleBook,
    pub definition: Sourced<Definition>,
}

/// One index as it is defined: the versions of its rule book, its committee's decisions, and its end.
///
/// `Known::indices` makes it when it is first asked for, and a back-test makes one that is in no log. It has at least one
/// version. The versions are in the order of their dates, and the decisions in the order in which they apply.
pub struct Index {
    first: Version,
    later: Vec<Version>,
    pub termination: Option<Sourced<Termination>>,
    decisions: Vec<Sourced<Decision>>,
    pub(super) judged_closes: JudgedCloses,
}

impl Index {
    pub(super) fn new(
        definitions: &[Sourced<Definition>],
        mut decisions: Vec<Sourced<Decision>>,
    ) -> Result<Self> {
        let mut versions = definitions.iter().map(|definition| {
            let rules = definition.rules().map_err(|error| ReadError::new(definition.entry, error))?;
            Ok::<_, Error>(Version { rules, definition: definition.clone() })
        });
        let first =
            versions.next().ok_or_else(|| Error::Impossible("an index has no rule book".into()))??;
        let base_date = Some(first.rules.base_date);
        let rebased = |version: Version| Version { rules: version.rules.starting_on(base_date), ..version };
        decisions.sort_by(|a, b| (a.date, a.r#type, &a.id).cmp(&(b.date, b.r#type, &b.id)));
        let judged = |decision: &Sourced<Decision>| match decision.ruling() {
            Ok(Ruling::Price(id, fact)) => {
                Some(((id.clone(), decision.date), Sourced { fact, entry: decision.entry }))
            }
            _ => None,
        };
        Ok(Self {
            judged_closes: decisions
                .iter()
                .filter(|own| own.r#type == DecisionType::Price)
                .filter_map(judged)
                .collect(),
            later: versions.map(|version| version.map(rebased)).collect::<Result<_>>()?,
            first,
            decisions,
            termination: None,
        })
    }

    /// An index that is in no log, with one version and no decisions.
    pub fn on_trial(definition: Definition) -> Result<Self> {
        Self::new(&[Sourced { fact: definition, entry: Position(0) }], Vec::new())
    }

    pub fn id(&self) -> &Id {
        &self.first.rules.id
    }

    /// The first version's rules. No later one changes the currency, the base or the variants.
    pub fn original(&self) -> &RuleBook {
        &self.first.rules
    }

    /// The name under which its reviews and links are recorded. One on trial has none, even if it shares another's id.
    pub(crate) fn recorded_as(&self) -> &str {
        if self.first.definition.entry == Position(0) { "" } else { self.id() }
    }

    /// There is no level after this date.
    pub fn last_date(&self) -> Date {
        self.termination.as_ref().map_or(Date::LAST, |termination| termination.last_date)
    }

    /// The day that a question without one is about: that of the newest close or of the underlying's last level, within the index's life.
    pub fn newest_date(&self, known: &Known) -> Result<Date> {
        let newest = match self.underlying() {
            None => known.closes().newest()?,
            Some(id) => {
                known.sources(self)?;
                let calculated =
                    known.underlying_of(self)?.map(|underlying| underlying.newest_date(known)).transpose()?;
                calculated
                    .max(known.published_through(id)?)
                    .max(known.history(id)?.last().map(|level| level.date))
            }
        };
        Ok(newest.unwrap_or(self.original().base_date).min(self.last_date()))
    }

    /// The last calculation day on or before [`Self::newest_date`].
    pub fn newest_calculation_day(&self, known: &Known) -> Result<Date> {
        let newest = self.newest_date(known)?;
        known.calendars()?.trading_days(self.rules_on(newest)).before(newest + 1, 1)
    }

    /// Oldest first.
    pub fn versions(&self) -> impl DoubleEndedIterator<Item = &Version> + Clone {
        std::iter::once(&self.first).chain(&self.later)
    }

    pub fn version_on(&self, date: Date) -> &Version {
        self.later.iter().rev().find(|version| version.rules.effective <= Some(date)).unwrap_or(&self.first)
    }

    pub fn rules_on(&self, date: Date) -> &RuleBook {
        &self.version_on(date).rules
    }

    /// The decisions of a span of dates, in the order in which they apply.
    pub fn decisions(&self, from: Date, through: Date) -> &[Sourced<Decision>] {
        let later = &self.decisions[self.decisions.partition_point(|decision| decision.date < from)..];
        &later[..later.partition_point(|decision| decision.date <= through)]
    }

    /// The last day of a span with a decision of a type that can mend a stopped review.
    pub fn last_mending(&self, from: Date, through: Date) -> Option<Date> {
        self.decisions(from, through).iter().rfind(|own| own.r#type.can_mend_a_review()).map(|own| own.date)
    }

    /// The committee's choice for an action, or else the rule book's.
    pub fn treatment(&self, action: &Action) -> Option<Treatment> {
        let rules = self.rules_on(action.ex_date);
        let decided = |decision: &Sourced<Decision>| match decision.ruling() {
            Ok(Ruling::Treatment(id, treatment)) if *id == action.id => {
                rules.treatments(action.r#type).find(|allowed| *allowed == treatment)
            }
            _ => None,
        };
        self.decisions(action.ex_date, action.ex_date)
            .iter()
            .find_map(decided)
            .or_else(|| rules.treatment(action.r#type))
    }

    /// The one that was asked for, or else all of them.
    pub fn variants(&self, asked: Option<Variant>) -> Result<Vec<Variant>> {
        let known = &self.original().variants;
        match asked {
            None => Ok(known.clone()),
            Some(variant) if known.contains(&variant) => Ok(vec![variant]),
            Some(variant) => {
                let known = known.iter().map(|variant| variant.as_str()).collect::<Vec<_>>().join(", ");
                Err(Error::UnknownVariant { index: self.id().clone(), variant, known })
            }
        }
    }
}

impl Known {
    /// The action that has ended a stock by a date, as one index sees it.
    pub fn ending_for(
        &self,
        index: &Index,
        stock: InstrumentNo,
        date: Date,
    ) -> Result<Option<&Sourced<Action>>> {
        self.seen_by(index.recorded_as())?.actions().ending(stock, date)
    }

    /// The lists of an index. One on trial has none, unless it could not run without those of its id.
    pub fn lists<'k>(&'k self, index: &'k Index) -> Result<Lists<'k>> {
        match index.recorded_as().is_empty() && !index.original().is_given() {
            true => Ok(Lists::default()),
            false => self.lists_of(index.id()),
        }
    }
}
