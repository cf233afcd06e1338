//! The types that a rule book gives to attributes, and the attributes that the engine itself reads.

use std::borrow::Cow;
use std::fmt;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, Visitor};

use super::expression::Value;
use crate::{Decimal, Invalid, Text, did_you_mean, parse_decimal};

pub const SHARES_OUTSTANDING: &str = "shares_outstanding";
const FREE_FLOAT: &str = "free_float";
/// In the listing currency.
pub const ISSUER_MARKET_CAP: &str = "issuer_market_cap";
/// For each share, in the quote unit.
pub const FORWARD_DIVIDEND: &str = "forward_dividend";

/// Numbers that every rule book can use without declaring them.
pub const STANDARD_ATTRIBUTES: [&str; 4] =
    [SHARES_OUTSTANDING, FREE_FLOAT, ISSUER_MARKET_CAP, FORWARD_DIVIDEND];

/// The name under which a column's values are recorded: `Free Float (%)` becomes `free_float_pct`.
pub fn attribute_name(title: &str) -> String {
    let title = title.to_lowercase().replace('%', " pct ");
    title
        .split(|c: char| !c.is_alphanumeric() && c != '_')
        .filter(|word| !word.is_empty())
        .collect::<Vec<_>>()
        .join("_")
}

/// `true`, `yes`, `y`, `1`, `wahr` or `ja`, and their opposites, in any case.
pub fn read_flag(text: &str) -> Option<bool> {
    let is_one_of = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
    is_one_of(&["true", "yes", "y", "1", "wahr", "ja"])
        .then_some(true)
        .or(is_one_of(&["false", "no", "n", "0", "falsch", "nein"]).then_some(false))
}

/// Refuses an impossible value of a standard attribute.
pub(crate) fn check_standard_attribute(name: &str, value: &str) -> Result<(), Invalid> {
    let number = || parse_decimal(value).map_err(|cause| Invalid(format!("{name}: {cause}")));
    match name {
        SHARES_OUTSTANDING | ISSUER_MARKET_CAP if number()? <= Decimal::ZERO => {
            Err(Invalid(format!("{name} {value} is not above zero")))
        }
        FORWARD_DIVIDEND if number()? < Decimal::ZERO => {
            Err(Invalid(format!("{name} {value} is below zero")))
        }
        FREE_FLOAT => crate::facts::fraction(name, number()?).map(drop),
        _ => Ok(()),
    }
}

words! {
    AttributeType is "a type of attribute" {
        Number = "number",
        /// A number from 0 to 1.
        Fraction = "fraction",
        Flag = "flag",
        Text = "text",
        Scale = "scale",
    }
}

/// How a rule book reads one attribute.
#[derive(Debug, Clone, PartialEq, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
pub struct Attribute {
    /// A fraction is a number from 0 to 1, and a scale is ordered.
    pub r#type: AttributeType,
    /// A scale's grades, best first; or all the values that a text may have.
    #[serde(default)]
    pub values: Vec<Text>,
    /// Stands in where an instrument has no value.
    pub default: Option<Literal>,
    /// Values that mean "no value", such as a vendor's "NR".
    #[serde(default)]
    pub missing: Vec<Text>,
}

impl Attribute {
    pub fn of(r#type: AttributeType) -> Self {
        Self { r#type, values: Vec::new(), default: None, missing: Vec::new() }
    }

    /// `None` for a value that means "no value". One that does not fit the type is an error.
    pub fn read<'a>(&self, text: &'a str) -> Result<Option<Value<'a>>, Invalid> {
        if self.missing.iter().any(|marker| **marker == *text) {
            return Ok(None);
        }
        let slot = || {
            self.values.iter().position(|value| **value == *text).ok_or_else(|| {
                let known: Vec<&str> = self.values.iter().map(|value| &**value).collect();
                Invalid::not(
                    text,
                    format!("one of {}{}", known.join(", "), did_you_mean(text, known.iter().copied())),
                )
            })
        };
        Ok(Some(match self.r#type {
            AttributeType::Number => Value::Number(parse_decimal(text)?),
            AttributeType::Fraction => {
                Value::Number(crate::facts::fraction("the value", parse_decimal(text)?)?)
            }
            AttributeType::Flag => {
                Value::Flag(read_flag(text).ok_or_else(|| Invalid::not(text, "true or false"))?)
            }
            AttributeType::Text if self.values.is_empty() => Value::Text(text),
            AttributeType::Text => slot().map(|_| Value::Text(text))?,
            AttributeType::Scale => Value::Grade(self.values.len() - slot()?, text),
        }))
    }
}

/// An attribute as the file declares it: a table, or just the name of its type.
#[derive(Debug, Clone, PartialEq)]
pub struct Declared(pub Attribute);

impl<'de> Deserialize<'de> for Declared {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct WordOrTable;
        impl<'de> Visitor<'de> for WordOrTable {
            type Value = Attribute;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a type such as \"number\", or a table with the key type")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Attribute, E> {
                text.parse().map(Attribute::of).map_err(E::custom)
            }

            fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Attribute, A::Error> {
                Attribute::deserialize(de::value::MapAccessDeserializer::new(table))
            }
        }
        deserializer.deserialize_any(WordOrTable).map(Self)
    }
}

impl JsonSchema for Declared {
    fn schema_name() -> Cow<'static, str> {
        "DeclaredAttribute".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [generator.subschema_for::<AttributeType>(), generator.subschema_for::<Attribute>()] })
    }
}

/// A flag, number or text of the file, kept as text like a recorded value.
#[derive(Debug, Clone, PartialEq)]
pub struct Literal(pub String);

impl<'de> Deserialize<'de> for Literal {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Any;
        impl Visitor<'_> for Any {
            type Value = String;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a flag, a number or text")
            }

            fn visit_bool<E>(self, value: bool) -> Result<String, E> {
                Ok(value.to_string())
            }

            fn visit_i64<E>(self, value: i64) -> Result<String, E> {
                Ok(value.to_string())
            }

            fn visit_str<E>(self, value: &str) -> Result<String, E> {
                Ok(value.into())
            }
        }
        deserializer.deserialize_any(Any).map(Self)
    }
}

impl JsonSchema for Literal {
    fn schema_name() -> Cow<'static, str> {
        "Literal".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["boolean", "number", "string"] })
    }
}
