//! Inputs that one person may record, but that clients and the second person must hear of.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Position, json_event};
use crate::{Date, Id};

words! {
    NotableType is "a type of notable input" {
        /// A decision for a day whose closes the log had already.
        Hindsight = "hindsight",
        /// A tax rate for one index alone.
        TaxRate = "tax-rate",
        /// An action's terms or date for one index alone.
        Action = "action",
        /// A calendar change that moves a review or removes a calculation day.
        Calendar = "calendar",
        /// A list that takes the place of what the rules of an index give.
        List = "list",
        /// A price that the committee has set: a close, or the price at which a stock leaves.
        JudgedPrice = "judged-price",
    }
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NotableInput {
    pub r#type: NotableType,
    /// The first date that it bears on.
    pub date: Date,
    pub text: String,
    /// In a publication, which repeats the inputs that it is the first to reach: the entry that noted the input.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub source: Option<Position>,
}

/// The notable inputs of one command, for one index.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct NotableInputs {
    pub index: Id,
    pub inputs: Vec<NotableInput>,
}

json_event!(NotableInputs, Notable);
