//! Corporate actions: their terms as announced, and the treatments that an index can give them.

use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Fact, fraction, positive, require, write_given};
use crate::event::{Columnar, Facts, Kind};
use crate::{Date, Decimal, Id, Invalid, Num, Unit, num};

words! {
    ActionType is "a type of action", ordered by order_in_a_morning {
        Split = "split",
        CapitalReduction = "capital_reduction",
        Bonus = "bonus",
        Dividend = "dividend",
        SpecialDividend = "special_dividend",
        ReturnOfCapital = "return_of_capital",
        Rights = "rights",
        Buyback = "buyback",
        SpinOff = "spin_off",
        Acquisition = "acquisition",
        Delisting = "delisting",
        Nationalisation = "nationalisation",
        Insolvency = "insolvency",
    }
}

words! {
    /// What an index does about an action.
    Treatment is "a treatment" {
        Divisor = "divisor",
        KeepWeight = "keep-weight",
        Subscribe = "subscribe",
        Ignore = "ignore",
        AddChild = "add-child",
        Remove = "remove",
        AcquirerShares = "acquirer-shares",
        Freeze = "freeze",
        Stay = "stay",
    }
}

words! {
    /// Whether an amount, and the `old` of a spin-off or a rights issue, count the shares before or after that
    /// morning's split or bonus issue.
    Basis is "a basis" {
        New = "new",
        Old = "old",
    }
}

impl ActionType {
    /// The actions of one morning apply from the lowest number to the highest. The gaps leave room for new types.
    fn order_in_a_morning(self) -> u8 {
        match self {
            Self::Split => 10,
            Self::CapitalReduction => 20,
            Self::Bonus => 30,
            Self::Dividend => 40,
            Self::SpecialDividend => 50,
            Self::ReturnOfCapital => 60,
            Self::Rights => 70,
            Self::Buyback => 80,
            Self::SpinOff => 90,
            Self::Acquisition => 100,
            Self::Delisting => 110,
            Self::Nationalisation => 120,
            Self::Insolvency => 130,
        }
    }

    /// Whether the instrument is gone afterwards.
    pub(crate) fn ends_instrument(self) -> bool {
        matches!(self, Self::Acquisition | Self::Delisting | Self::Nationalisation | Self::Insolvency)
    }

    /// Whether it pays cash to the holders: a dividend of any kind, or a return of capital.
    pub fn is_distribution(self) -> bool {
        matches!(self, Self::Dividend | Self::SpecialDividend | Self::ReturnOfCapital)
    }

    /// The treatments to choose from. Empty where there is no choice.
    pub fn treatments(self) -> &'static [Treatment] {
        use Treatment::*;
        match self {
            Self::Split | Self::CapitalReduction | Self::Bonus | Self::Dividend => &[],
            Self::SpecialDividend | Self::ReturnOfCapital => &[Divisor, KeepWeight],
            Self::Rights => &[KeepWeight, Subscribe, Divisor, Ignore],
            Self::Buyback => &[Ignore, KeepWeight, Divisor],
            Self::SpinOff => &[KeepWeight, Divisor, AddChild],
            Self::Acquisition => &[Remove, AcquirerShares, Freeze],
            Self::Delisting | Self::Nationalisation | Self::Insolvency => &[Remove, Freeze, Stay],
        }
    }
}

impl Treatment {
    /// Whether it leaves every member with one share.
    pub fn suits_price_weighting(self) -> bool {
        matches!(self, Self::Divisor | Self::Remove | Self::Ignore)
    }
}

/// A corporate action, in force at the open of its ex-date.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Action {
    pub ex_date: Date,
    pub id: Id,
    pub r#type: ActionType,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub amount: Option<Decimal>,
    /// The unit of `amount` and `price`, where it is not the instrument's quote unit.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub currency: Option<Unit>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub new: Option<Decimal>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub old: Option<Decimal>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub price: Option<Decimal>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub other_id: Option<Id>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub basis: Option<Basis>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tax_rate: Option<Decimal>,
    /// The one index for which it holds. There it takes the place of the stock's action of the same type and day.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub index: Option<Id>,
    /// With `index`: the ex-date of the action that it takes the place of, where that is another day.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub instead_of: Option<Date>,
}

/// `new` for every `old`, kept apart because 1 / 3 has no decimal form.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Ratio {
    pub new: Decimal,
    pub old: Decimal,
}

impl Ratio {
    /// `value × new / old`.
    pub fn times(self, value: impl Into<Num>) -> Num {
        value.into() * self.new / self.old
    }

    /// `value × old / new`.
    pub fn divide(self, value: impl Into<Num>) -> Num {
        value.into() * self.old / self.new
    }

    /// `1 + new / old`: what a holding becomes when the new shares come on top.
    pub fn on_top(self) -> Self {
        Self { new: self.new.saturating_add(self.old), old: self.old }
    }

    /// `1 - new / old`: what is left of a holding when the new shares are taken out.
    pub fn taken_out(self) -> Self {
        Self { new: self.old.saturating_sub(self.new), old: self.old }
    }
}

/// The terms of a well-formed action. Money is in the action's currency.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Terms<'a> {
    /// A split, capital reduction or bonus issue: each holding is multiplied by the ratio.
    Resize(Ratio),
    /// A dividend of any kind, or a return of capital.
    Cash(Decimal),
    Rights {
        ratio: Ratio,
        price: Decimal,
        disadvantage: Decimal,
    },
    Buyback {
        ratio: Ratio,
        price: Decimal,
    },
    /// A spin-off of which only the value per share is known.
    SpinOffValue(Decimal),
    SpinOff {
        ratio: Ratio,
        price: Decimal,
        child: Option<&'a Id>,
    },
    /// A spin-off whose child has no price yet.
    UnpricedSpinOff {
        ratio: Ratio,
        child: &'a Id,
    },
    Acquisition {
        shares: Option<(Ratio, &'a Id)>,
    },
    Exit {
        price: Option<Decimal>,
    },
}

impl Action {
    /// An action with no terms yet.
    pub fn new(ex_date: Date, id: Id, r#type: ActionType) -> Self {
        let (amount, new, old, price, tax_rate) = (None, None, None, None, None);
        Self {
            ex_date,
            id,
            r#type,
            amount,
            currency: None,
            new,
            old,
            price,
            other_id: None,
            basis: None,
            tax_rate,
            index: None,
            instead_of: None,
        }
    }

    pub fn terms(&self) -> Result<Terms<'_>, Invalid> {
        use ActionType::*;
        Ok(match self.r#type {
            Split | CapitalReduction => Terms::Resize(self.ratio()?),
            Bonus => Terms::Resize(self.ratio()?.on_top()),
            Dividend | SpecialDividend | ReturnOfCapital => Terms::Cash(self.needed("amount", self.amount)?),
            Rights => Terms::Rights {
                ratio: self.ratio()?,
                price: self.price.ok_or_else(|| self.lacks("price"))?,
                disadvantage: self.amount.unwrap_or_default(),
            },
            Buyback => Terms::Buyback { ratio: self.ratio()?, price: self.needed("price", self.price)? },
            SpinOff => match (self.amount, self.price) {
                (Some(amount), None) if self.new.or(self.old).is_none() => {
                    Terms::SpinOffValue(positive("amount", amount)?)
                }
                (None, price) if price.unwrap_or_default().is_zero() && self.new.or(self.old).is_some() => {
                    Terms::UnpricedSpinOff {
                        ratio: self.ratio()?,
                        child: self
                            .other_id
                            .as_ref()
                            .ok_or_else(|| self.lacks("other_id, when it has no price"))?,
                    }
                }
                (None, Some(price)) => Terms::SpinOff {
                    ratio: self.ratio()?,
                    price: positive("price", price)?,
                    child: self.other_id.as_ref(),
                },
                _ => {
                    return Err(Invalid(
                        "a spin_off needs either an amount, or new and old with a price or an other_id"
                            .into(),
                    ));
                }
            },
            Acquisition if self.new.or(self.old).is_none() => Terms::Acquisition { shares: None },
            Acquisition => {
                let acquirer =
                    self.other_id.as_ref().ok_or_else(|| self.lacks("other_id, when it pays in shares"))?;
                Terms::Acquisition { shares: Some((self.ratio()?, acquirer)) }
            }
            Delisting | Nationalisation | Insolvency => Terms::Exit { price: self.price },
        })
    }

    /// For an action of one index: the key of the action for all indices that it takes the place of.
    pub fn replaced_key(&self) -> <Self as Fact>::Key {
        Self { index: None, ..self.clone() }.key()
    }

    /// Whether another action is this one again, perhaps on another date.
    pub fn has_same_terms(&self, other: &Self) -> bool {
        let redated = Self {
            ex_date: self.ex_date,
            tax_rate: self.tax_rate,
            index: self.index.clone(),
            instead_of: self.instead_of,
            ..other.clone()
        };
        self.merge(&redated).is_some()
    }

    fn ratio(&self) -> Result<Ratio, Invalid> {
        Ok(Ratio { new: self.needed("new", self.new)?, old: self.needed("old", self.old)? })
    }

    fn needed(&self, name: &str, value: Option<Decimal>) -> Result<Decimal, Invalid> {
        positive(name, value.ok_or_else(|| self.lacks(name))?)
    }

    fn lacks(&self, name: &str) -> Invalid {
        Invalid(format!("the type {} needs a value for {name}", self.r#type))
    }

    /// A value in a column that the type does not read is a mistake, and must not vanish.
    /// An acquisition's amount and price are kept for the record, and move no level.
    fn check_unused(&self) -> Result<(), Invalid> {
        use ActionType::*;
        let reads: &[&str] = match self.r#type {
            Split | CapitalReduction | Bonus => &["new", "old"],
            Dividend | SpecialDividend => &["amount", "tax_rate"],
            ReturnOfCapital => &["amount"],
            Rights => &["new", "old", "price", "amount"],
            Buyback => &["new", "old", "price"],
            SpinOff | Acquisition => &["amount", "new", "old", "price", "other_id"],
            Delisting | Nationalisation | Insolvency => &["price"],
        };
        let given = [
            ("amount", self.amount.is_some()),
            ("new", self.new.is_some()),
            ("old", self.old.is_some()),
            ("price", self.price.is_some()),
            ("other_id", self.other_id.is_some()),
            ("tax_rate", self.tax_rate.is_some()),
        ];
        match given.iter().find(|(name, given)| *given && !reads.contains(name)) {
            Some((name, _)) => Err(Invalid(format!("the type {} takes no {name}", self.r#type))),
            None => Ok(()),
        }
    }
}

impl Fact for Action {
    const KIND: Kind = Kind::Actions;

    /// A company can end only once in a day, but can spin off several children.
    type Key = (Id, Date, ActionType, Option<Id>, Option<Id>);

    fn payload_of(event: &Facts<Self>) -> Result<Vec<u8>, Invalid> {
        Self::to_payload(event)
    }

    fn event_of(payload: &[u8]) -> Result<Facts<Self>, Invalid> {
        Self::from_payload(payload)
    }

    fn key(&self) -> Self::Key {
        let child = self.other_id.clone().filter(|_| self.r#type == ActionType::SpinOff);
        let date = self.instead_of.unwrap_or(self.ex_date);
        let family = if self.is_ending() { ActionType::Acquisition } else { self.r#type };
        (self.id.clone(), date, family, child, self.index.clone())
    }

    /// One for a single index may bear on two dates, so it is filed under none.
    fn date(&self) -> Option<Date> {
        self.index.is_none().then_some(self.ex_date)
    }

    fn index(&self) -> Option<&Id> {
        self.index.as_ref()
    }

    fn instrument(&self) -> Option<&Id> {
        Some(&self.id)
    }

    fn is_ending(&self) -> bool {
        self.r#type.ends_instrument()
    }

    fn other_instrument(&self) -> Option<&Id> {
        self.other_id.as_ref()
    }

    fn check(&self) -> Result<(), Invalid> {
        self.check_unused()?;
        require(self.instead_of.is_none() || self.index.is_some(), || "instead_of needs an index".into())?;
        match self.terms()? {
            Terms::Resize(Ratio { new, old }) => {
                require(new != old, || format!("new and old are both {new}, which changes nothing"))?;
                require(self.r#type != ActionType::CapitalReduction || new < old, || {
                    format!(
                        "in a capital_reduction old shares become fewer new ones, but new is {new} and old is {old}"
                    )
                })?;
            }
            Terms::Buyback { ratio: Ratio { new, old }, .. } => {
                require(new < old, || format!("a buyback of {new} in every {old} shares leaves none"))?;
            }
            _ => {}
        }
        for (name, value) in [("amount", self.amount), ("price", self.price)] {
            value.filter(|value| !value.is_zero()).map(|value| positive(name, value)).transpose()?;
        }
        self.tax_rate.map(|rate| fraction("tax_rate", rate)).transpose()?;
        require(self.other_id.as_ref() != Some(&self.id), || "other_id is the instrument itself".into())?;
        let has_terms = matches!(self.r#type, ActionType::SpinOff | ActionType::Rights);
        require(self.basis != Some(Basis::Old) || self.amount.is_some() || has_terms, || {
            "basis old needs an amount, or the terms of a spin-off or a rights issue".into()
        })
    }

    /// 4 for 2 is the same split as 2 for 1.
    fn merge(&self, later: &Self) -> Option<Self> {
        let cross = |a: &Self, b: &Self| a.new.zip(b.old).map(|(new, old)| (num(new) * old).get());
        let respelled = Self { new: self.new, old: self.old, ..later.clone() };
        let same_ratio =
            self.new.is_some() == later.new.is_some() && cross(self, later) == cross(later, self);
        (*self == respelled && same_ratio).then(|| self.clone())
    }
}

impl fmt::Display for Action {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {} on {}", self.id, self.r#type, self.ex_date)?;
        if let Some((new, old)) = self.new.zip(self.old) {
            write!(formatter, ", {new} for {old}")?;
        }
        write_given!(formatter, self, amount, price, currency, other_id, basis, tax_rate, index, instead_of);
        Ok(())
    }
}
