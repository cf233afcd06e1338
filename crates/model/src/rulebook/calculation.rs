//! The parts of a rule book that govern the daily calculation.

use schemars::JsonSchema;
use serde::Deserialize;

use super::{Number, RuleBook};
use crate::facts::{ActionType, Treatment};
use crate::{Decimal, Hours, Id, Zone};

words! {
    Variant is "a variant", ordered by code {
        /// Price return.
        Price = "PR",
        /// Gross total return.
        Gross = "GTR",
        /// Net total return.
        Net = "NTR",
        /// Adjusted return: NTR less a fee.
        Adjusted = "AR",
    }
}

impl Variant {
    /// Its number in stored levels and in snapshots, which must never change. Two bits hold it.
    pub fn code(self) -> u8 {
        match self {
            Self::Price => 0,
            Self::Gross => 1,
            Self::Net => 2,
            Self::Adjusted => 3,
        }
    }

    pub fn from_code(code: u8) -> Option<Self> {
        Self::ALL.iter().copied().find(|variant| variant.code() == code)
    }

    /// The variant whose holdings stand behind this one.
    pub fn of_holdings(self) -> Self {
        match self {
            Self::Adjusted => Self::Net,
            Self::Price | Self::Gross | Self::Net => self,
        }
    }
}

words! {
    #[derive(Default)]
    Formula is "a formula" {
        #[default]
        Divisor = "divisor",
        /// The divisor stays 1, and the shares take up every adjustment.
        Standard = "standard",
    }
}

words! {
    #[derive(Default)]
    Reinvest is "a way to reinvest" {
        #[default]
        IndexClose = "index-close",
        IndexOpen = "index-open",
        StockOpen = "stock-open",
    }
}

words! {
    #[derive(Default)]
    FeeForm is "a form of fee" {
        /// `AR₋₁ × (NTR / NTR₋₁ − fee)`
        #[default]
        Subtractive = "subtractive",
        /// `AR₋₁ × NTR / NTR₋₁ × (1 − fee)`
        Multiplicative = "multiplicative",
        /// `AR₋₁ × NTR / NTR₋₁ − fee`
        Points = "points",
    }
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Calculation {
    /// `divisor` by default.
    pub formula: Formula,
    /// Where and when GTR and NTR reinvest a dividend; `index-close` by default.
    pub reinvest: Reinvest,
    /// Use only fixings with this `source`.
    pub fx_source: Option<Id>,
    /// A day on which a calendar closes early is no calculation day.
    pub full_sessions_only: bool,
    /// There is no level on a day when a member or its exchange is disrupted, for at most this many days in a row.
    pub suspend_trading_days: u32,
}

#[derive(Debug, Clone, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct ActionRules {
    /// `divisor` (default) or `keep-weight`. Also for a return of capital.
    pub special_dividend: Option<Treatment>,
    /// PR takes special dividends net of tax, as NTR does.
    pub net_special_dividend: bool,
    /// `keep-weight` (default), `subscribe`, `divisor` (default if price-weighted) or `ignore`.
    pub rights: Option<Treatment>,
    /// `keep-weight` (default), `divisor` (default if price-weighted) or `add-child`.
    pub spin_off: Option<Treatment>,
    /// `ignore` (default), `keep-weight` or `divisor`.
    pub buyback: Option<Treatment>,
    /// `remove` (default), `acquirer-shares` or `freeze`.
    pub acquisition: Option<Treatment>,
    /// `remove` (default), `freeze` or `stay`.
    pub delisting: Option<Treatment>,
    /// `remove` (default), `freeze` or `stay`.
    pub nationalisation: Option<Treatment>,
    /// `remove` (default), `freeze` or `stay`.
    pub insolvency: Option<Treatment>,
    /// With `divisor`, a split or a bonus issue leaves the shares alone. It needs `hold = "units"`.
    pub splits: Option<Treatment>,
}

impl ActionRules {
    /// The treatment that the file names for a type of action.
    pub(super) fn given(&self, action: ActionType) -> Option<Treatment> {
        match action {
            ActionType::SpecialDividend | ActionType::ReturnOfCapital => self.special_dividend,
            ActionType::Rights => self.rights,
            ActionType::SpinOff => self.spin_off,
            ActionType::Buyback => self.buyback,
            ActionType::Acquisition => self.acquisition,
            ActionType::Delisting => self.delisting,
            ActionType::Nationalisation => self.nationalisation,
            ActionType::Insolvency => self.insolvency,
            ActionType::Split | ActionType::CapitalReduction | ActionType::Bonus | ActionType::Dividend => {
                None
            }
        }
    }
}

impl RuleBook {
    /// The treatments that this index can give a type of action, the default first.
    pub fn treatments(&self, action: ActionType) -> impl Iterator<Item = Treatment> + use<> {
        let any = !self.is_price_weighted();
        // Cash that is reinvested in the stock would give each variant other shares.
        let unfit = (self.units().is_some() && action.is_distribution()).then_some(Treatment::KeepWeight);
        let suits = move |treatment: &Treatment| {
            (any || treatment.suits_price_weighting()) && Some(*treatment) != unfit
        };
        action.treatments().iter().copied().filter(suits)
    }

    /// Whether a split or a bonus issue leaves the shares alone, so that the divisor takes up its fall.
    pub fn absorbs_splits(&self) -> bool {
        self.is_price_weighted() || self.actions.splits.is_some()
    }

    /// `None` for the types that leave no choice.
    pub fn treatment(&self, action: ActionType) -> Option<Treatment> {
        self.actions.given(action).or_else(|| self.treatments(action).next())
    }
}

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Fee {
    /// A fraction of the level a year, or index points a year in the form `points`. AR needs it.
    pub rate: Option<Number>,
    /// `subtractive` by default.
    pub form: FeeForm,
    /// The days in a year: 360 or 365.
    pub day_count: u32,
    /// What every variant pays at a rebalance, as a fraction of all that it buys and sells.
    pub trading: Option<Number>,
}

impl Default for Fee {
    fn default() -> Self {
        Self { rate: None, form: FeeForm::default(), day_count: 360, trading: None }
    }
}

impl Fee {
    pub fn yearly(&self) -> Decimal {
        self.rate.map_or(Decimal::ZERO, |rate| rate.0)
    }
}

/// When there are indicative levels during a calculation day.
#[derive(Debug, Clone, Copy, Default, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Intraday {
    /// All day by default.
    pub hours: Option<Hours>,
    /// UTC by default.
    pub time_zone: Zone,
}

/// Decimals to round to, half away from zero. What is not named is not rounded.
#[derive(Debug, Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Rounding {
    /// Of the level that is shown; the unrounded one carries on.
    pub level: u32,
    /// At the base date, at a rebalance, and after a morning's adjustments.
    pub shares: Option<u32>,
    /// Of closes, in the major currency.
    pub prices: Option<u32>,
    /// Of the rate from a listing currency into the index currency.
    pub fx: Option<u32>,
    /// Of the divisor, each time that it changes. The rounded divisor carries on.
    pub divisor: Option<u32>,
    /// Of the capping factors.
    pub factor: Option<u32>,
}

impl Default for Rounding {
    fn default() -> Self {
        Self { level: 2, shares: None, prices: None, fx: None, divisor: None, factor: None }
    }
}
