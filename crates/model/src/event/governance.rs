//! What takes a second person, and the records that an administrator must keep.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Hash, Position, SourceFile, json_event};
use crate::rulebook::{Outcome, Variant};
use crate::{Date, Decimal, Id, Text};

words! {
    Subject is "a subject of a proposal" {
        Correction = "correction",
        /// Levels that wait for their sign-off.
        Publication = "publication",
        Version = "version",
        Termination = "termination",
        Operators = "operators",
        /// Breaches and differences that `verify` has found, and that are to stand.
        Acknowledgement = "acknowledgement",
    }
}

words! {
    /// What a correction is about.
    ErrorKind is "a kind of correction" {
        Instruments = "instruments",
        Prices = "prices",
        Fx = "fx",
        Actions = "actions",
        Attributes = "attributes",
        Decisions = "decisions",
        Disruptions = "disruptions",
        Calendars = "calendars",
        TaxRates = "tax-rates",
        Ticks = "ticks",
        Compositions = "compositions",
        History = "history",
Rates = "rates",
        RuleBook = "rulebook",
        /// The facts were right, and the published levels do not follow from them.
        Calculation = "calculation",
        /// A recorded review is done again, or withdrawn.
        Review = "review",
        /// Days that should not have been published are withdrawn.
        Publication = "publication",
    }
}

/// Closes a command whose other entries are not in force until it is approved. Its position is its id.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Proposed {
    pub subject: Subject,
    /// For a correction.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub error: Option<ErrorKind>,
    pub reason: Text,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<SourceFile>,
    /// 0.1.0 stored these here. Each is now an `impact` entry of the same command.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub impacts: Vec<Impact>,
    /// Of what a correction replaces and of every value that it changes, so that approval can tell if that has moved.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub fingerprint: Option<Hash>,
}

impl Proposed {
    pub fn new(subject: Subject, reason: Text, files: Vec<SourceFile>) -> Self {
        Self { subject, error: None, reason, files, impacts: Vec::new(), fingerprint: None }
    }
}

json_event!(Proposed, Proposed);

/// A correction that changes nothing published, and so is in force at once.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Corrected(pub Proposed);

json_event!(Corrected, Corrected);

/// A correction's own effect on one index: the calculation with it against the one without.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Impact {
    pub index: Id,
    /// The first published day that was wrong.
    pub first_date: Option<Date>,
    /// The published days from that one on.
    pub published_days: u32,
    pub max_bp: Decimal,
    /// The selection day of the first recorded review that would have come out otherwise.
    pub review: Option<Date>,
    /// The last published day, where the holdings that follow from it change although no level does.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub holdings: Option<Date>,
    /// What the index's policy recommends.
    pub outcome: Outcome,
}

json_event!(Impact, Impact);

impl Impact {
    /// To one decimal, or to two digits where it is smaller than that would show.
    pub fn shown_bp(&self) -> Decimal {
        if self.max_bp < Decimal::ONE {
            crate::significant(self.max_bp, 2).normalize()
        } else {
            crate::fixed(self.max_bp, 1)
        }
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Approved {
    pub proposal: Position,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<Text>,
    /// 0.1.0 stored these here. Each is now a `resolution` entry of the same command.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub resolutions: Vec<Resolution>,
    /// Says how oversight shortened the notice of a corrected rule book.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub short_notice: Option<Text>,
}

json_event!(Approved, Approved);

/// How a correction was resolved for one index.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Resolution {
    pub index: Id,
    pub outcome: Outcome,
    pub first_date: Option<Date>,
    /// The last published day at the time.
    pub last_date: Option<Date>,
    /// For a restatement: the largest move of a published level, which takes in earlier corrections that had left it standing.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub restated_bp: Option<Decimal>,
    /// For a link: what the levels after that day are multiplied by.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub factors: BTreeMap<Variant, Decimal>,
    /// Earlier links whose cause this correction takes away.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub ended_links: Vec<EndedLink>,
}

json_event!(Resolution, Resolution);

/// One variant's factor in an earlier link, which no longer applies.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct EndedLink {
    /// The approval that made the link.
    pub entry: Position,
    /// The link's date.
    pub date: Date,
    pub variant: Variant,
}

/// Takes back the last published days of an index. They can then be published again.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Withdrawal {
    pub index: Id,
    /// The last day that stays published. Without one, no day does.
    pub stands_through: Option<Date>,
    /// The last day that had been published.
    pub through: Date,
}

json_event!(Withdrawal, Withdrawal);

impl Withdrawal {
    /// Every date from this one on is withdrawn.
    pub fn first_date(&self) -> Date {
        self.stands_through.map_or(Date::FIRST, |last| last + 1)
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Rejected {
    pub proposal: Position,
    pub reason: Text,
}

json_event!(Rejected, Rejected);

/// From this entry on, the operator's key signs nothing.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Revoked {
    pub operator: Id,
    pub reason: Text,
}

json_event!(Revoked, Revoked);

words! {
    RecordType is "a type of record" {
        Complaint = "complaint",
        Consultation = "consultation",
        MethodologyReview = "methodology-review",
        /// An exchange with a contributor of input data.
        Message = "message",
        /// A departure from procedure.
        Deviation = "deviation",
        /// An outside authority's proof of when the log had reached a hash.
        TimeStamp = "time-stamp",
        /// A general notice, which goes to clients.
        Notice = "notice",
    }
}

/// A matter that must be kept. The `document` entries of its command hold its documents' bytes, one after another.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Recorded {
    pub r#type: RecordType,
    pub date: Date,
    /// Without one, it is about every index.
    pub index: Option<Id>,
    pub summary: Text,
    /// The earlier record that this one answers and closes.
    pub closes: Option<Position>,
    pub documents: Vec<Document>,
}

json_event!(Recorded, Recorded);

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Document {
    pub name: String,
    pub sha256: Hash,
    pub bytes: u64,
}
