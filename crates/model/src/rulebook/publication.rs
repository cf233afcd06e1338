//! The parts of a rule book that govern publication and corrections.

use schemars::JsonSchema;
use serde::Deserialize;

use super::Number;
use crate::event::ErrorKind;
use crate::{Decimal, Text};

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct PublicationRules {
    /// A second person must sign off every publication.
    pub sign_off: bool,
    /// A price or FX rate that moves by more than this fraction in a day is a finding. 30% by default.
    pub move_limit: Number,
    /// A move above this fraction is a finding if it has just the size of a known mistake. 4% by default.
    pub mistake_limit: Number,
    /// An ordinary dividend above this fraction of the price is a finding unless the price falls to match. 10% by default.
    pub dividend_limit: Number,
    /// A decision that multiplies or divides a member's shares by more than this is a finding. 5 by default.
    pub shares_factor_limit: Number,
    /// Unchanged closes are a finding if all members have them, and they are at least this many. 5 by default.
    pub repeated_closes_members: u16,
    /// The same action twice within this many days is a finding. 7 by default.
    pub repeated_action_days: u16,
    /// A price that is older than this many days is a finding. 7 by default.
    pub stale_price_days: u16,
    /// Likewise an FX fixing. 4 by default.
    pub stale_fx_days: u16,
    /// A selection is to be announced this many calculation days before its rebalance.
    pub notice_trading_days: u16,
    /// Likewise its weights.
    pub proforma_trading_days: u16,
    /// Clients are to hear of an adjustment for a corporate action this many trading days of the stock ahead.
    pub action_notice_trading_days: u16,
    /// A level is due this many calculation days after its own day.
    pub lag_trading_days: u16,
    /// A new version or a termination is to be approved this many days ahead. 30 by default.
    pub change_notice_days: u16,
    /// For the ESG disclosure: the treaties by which controversial weapons are defined.
    pub weapons_treaties: Option<Text>,
}

impl Default for PublicationRules {
    fn default() -> Self {
        Self {
            sign_off: false,
            move_limit: Number(Decimal::new(3, 1)),
            mistake_limit: Number(Decimal::new(4, 2)),
            dividend_limit: Number(Decimal::new(1, 1)),
            shares_factor_limit: Number(Decimal::from(5)),
            repeated_closes_members: 5,
            repeated_action_days: 7,
            stale_price_days: 7,
            stale_fx_days: 4,
            notice_trading_days: 0,
            proforma_trading_days: 0,
            action_notice_trading_days: 0,
            lag_trading_days: 0,
            change_notice_days: 30,
            weapons_treaties: None,
        }
    }
}

words! {
    Outcome is "an outcome" {
        /// Republish from the first wrong day.
        Restate = "restate",
        /// History stands, and the level catches up.
        Forward = "forward",
        /// History stands, and the corrected holdings continue from the last published level.
        Link = "link",
        /// The approver must pick one of the others, and give a reason.
        Escalate = "escalate",
        /// Published days are taken back. Only the correction of a publication has this outcome, and no policy can choose it.
        Withdraw = "withdraw",
    }
}

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct CorrectionRules {
    /// The outcomes that an approver may choose. All by default.
    pub outcomes: Vec<Outcome>,
    /// The first rule that fits recommends the outcome; if none does, `escalate`.
    /// By default: restate within two published days.
    pub policy: Vec<PolicyRule>,
}

#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct PolicyRule {
    /// The kinds of error that it is for. All by default.
    #[serde(default)]
    pub kinds: Vec<ErrorKind>,
    /// At most this many days have been published, counting from the first wrong one.
    pub within_published_days: Option<u32>,
    /// The largest error is at least this many basis points.
    pub from_bp: Option<Number>,
    /// The largest error is below this many.
    pub below_bp: Option<Number>,
    /// What it recommends.
    pub outcome: Outcome,
}

impl Default for CorrectionRules {
    fn default() -> Self {
        let recent = PolicyRule {
            kinds: Vec::new(),
            within_published_days: Some(2),
            from_bp: None,
            below_bp: None,
            outcome: Outcome::Restate,
        };
        Self { outcomes: vec![Outcome::Restate, Outcome::Forward, Outcome::Link], policy: vec![recent] }
    }
}

impl CorrectionRules {
    pub fn recommend(&self, error: ErrorKind, age: u32, max_bp: Decimal) -> Outcome {
        let fits = |rule: &&PolicyRule| {
            (rule.kinds.is_empty() || rule.kinds.contains(&error))
                && rule.within_published_days.is_none_or(|days| age <= days)
                && rule.from_bp.is_none_or(|bp| max_bp >= bp.0)
                && rule.below_bp.is_none_or(|bp| max_bp < bp.0)
        };
        self.policy.iter().find(fits).map_or(Outcome::Escalate, |rule| rule.outcome)
    }
}
