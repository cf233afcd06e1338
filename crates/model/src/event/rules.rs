//! The names of the rules of procedure, and the record that a breach of one stands.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Position, json_event};
use crate::{EngineVersion, Id};

words! {
    /// A rule that every command must keep. docs/auditor.md says what each one demands.
    Rule is "a rule of procedure" {
        Form = "form",
        Version = "version",
        Signature = "signature",
        Role = "role",
        DecidedOnce = "decided-once",
        SecondPerson = "second-person",
        Operators = "operators",
        ValidFacts = "valid-facts",
        ImportOnlyAdds = "import-only-adds",
        PublishedStands = "published-stands",
        RuleBookChange = "rule-book-change",
        NoticePeriod = "notice-period",
        PublishedOnce = "published-once",
        SignOff = "sign-off",
        Findings = "findings",
        ReviewsRecorded = "reviews-recorded",
        ReviewNotice = "review-notice",
        Replay = "replay",
        Impact = "impact",
        UnchangedProposal = "unchanged-proposal",
        Outcome = "outcome",
        LinkFactor = "link-factor",
        Restatement = "restatement",
        Records = "records",
        HoldingsStand = "holdings-stand",
        FutureRules = "future-rules",
        RestatementChecks = "restatement-checks",
        FutureDate = "future-date",
        NotableInputs = "notable-inputs",
        SeparateEntries = "separate-entries",
        Acknowledgement = "acknowledgement",
    }
}

impl Rule {
    /// The version that introduced it. No command from before that version is judged by it.
    pub fn since(self) -> EngineVersion {
        use Rule::*;
        match self {
            Form | Version | Signature | Role | DecidedOnce | SecondPerson | Operators | ValidFacts
            | ImportOnlyAdds | PublishedStands | RuleBookChange | NoticePeriod | PublishedOnce | SignOff
            | Findings | ReviewsRecorded | ReviewNotice | Replay | Impact | UnchangedProposal | Outcome
            | LinkFactor | Restatement | Records => EngineVersion::V0_1_0,
            HoldingsStand | FutureRules | RestatementChecks | FutureDate | NotableInputs
            | SeparateEntries | Acknowledgement => EngineVersion::V0_2_0,
        }
    }
}

/// A breach or a difference that two people let stand. `verify` then passes, and reports it for ever.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Acknowledged {
    /// The entry that `verify` named.
    pub entry: Position,
    pub rule: Rule,
    /// For levels or a review that do not follow from their inputs: whose they are.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub index: Option<Id>,
}

json_event!(Acknowledged, Acknowledged);

impl std::fmt::Display for Acknowledged {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.index {
            Some(index) => {
                write!(formatter, "entry {} ({index}) does not follow from its inputs", self.entry)
            }
            None => write!(formatter, "entry {} breaks the rule {}", self.entry, self.rule),
        }
    }
}
