//! Values of a rule book that need more than serde's defaults.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Deref;
use std::str::FromStr;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::Deserialize;
use serde::de::{self, Deserializer, SeqAccess, Visitor};

use super::Variant;
use crate::{CalendarName, Decimal, Invalid, Price, Unit, num, parse_decimal};

/// A number exactly as it was written. `"4.5%"`, in quotes, is 0.045.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Number(pub Decimal);

impl FromStr for Number {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        match text.strip_suffix('%') {
            Some(percent) => {
                let fraction = (num(parse_decimal(percent.trim_end())?) / 100).get();
                fraction.map(|value| Self(value.normalize())).map_err(|error| Invalid(error.to_string()))
            }
            None => parse_decimal(text).map(Self),
        }
    }
}

impl<'de> Deserialize<'de> for Number {
    /// Floats never arrive here: the document hands them over as their text.
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Exact;
        impl Visitor<'_> for Exact {
            type Value = Number;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a number")
            }

            fn visit_i64<E: de::Error>(self, value: i64) -> Result<Number, E> {
                Ok(Number(value.into()))
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Number, E> {
                text.parse().map_err(E::custom)
            }
        }
        deserializer.deserialize_any(Exact)
    }
}

impl JsonSchema for Number {
    fn schema_name() -> Cow<'static, str> {
        "Number".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["number", "string"], "description": "A number, or a percentage such as \"4.5%\"" })
    }
}

/// One number for all variants, or a table such as `{ PR = 100, GTR = 120 }`.
#[derive(Debug, Clone, PartialEq, Eq, JsonSchema)]
#[schemars(untagged)]
pub enum ByVariant {
    All(Number),
    Each(BTreeMap<Variant, Number>),
}

impl ByVariant {
    /// `None` for a variant that a table leaves out.
    pub fn get(&self, variant: Variant) -> Option<Decimal> {
        match self {
            Self::All(number) => Some(number.0),
            Self::Each(table) => table.get(&variant).map(|number| number.0),
        }
    }
}

impl<'de> Deserialize<'de> for ByVariant {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct NumberOrTable;
        impl<'de> Visitor<'de> for NumberOrTable {
            type Value = ByVariant;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a number, or a table with a number for each variant")
            }

            fn visit_i64<E: de::Error>(self, value: i64) -> Result<ByVariant, E> {
                Ok(ByVariant::All(Number(value.into())))
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<ByVariant, E> {
                text.parse().map(ByVariant::All).map_err(E::custom)
            }

            fn visit_map<A: de::MapAccess<'de>>(self, mut table: A) -> Result<ByVariant, A::Error> {
                let mut each = BTreeMap::new();
                while let Some((variant, number)) = table.next_entry::<Variant, Number>()? {
                    if each.insert(variant, number).is_some() {
                        return Err(de::Error::custom(format_args!("{variant} is named twice")));
                    }
                }
                Ok(ByVariant::Each(each))
            }
        }
        deserializer.deserialize_any(NumberOrTable)
    }
}

/// One calendar, or several that must all be open.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Calendars(Vec<CalendarName>);

impl Deref for Calendars {
    type Target = [CalendarName];

    fn deref(&self) -> &[CalendarName] {
        &self.0
    }
}

impl fmt::Display for Calendars {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.0.join("+"))
    }
}

impl<'de> Deserialize<'de> for Calendars {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct OneOrMore;
        impl<'de> Visitor<'de> for OneOrMore {
            type Value = Calendars;

            fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
                formatter.write_str("a calendar, or a list of one or more")
            }

            fn visit_str<E: de::Error>(self, text: &str) -> Result<Calendars, E> {
                Ok(Calendars(vec![text.parse().map_err(E::custom)?]))
            }

            fn visit_seq<A: SeqAccess<'de>>(self, list: A) -> Result<Calendars, A::Error> {
                let names = Vec::deserialize(de::value::SeqAccessDeserializer::new(list))?;
                if names.is_empty() { Err(de::Error::invalid_length(0, &self)) } else { Ok(Calendars(names)) }
            }
        }
        deserializer.deserialize_any(OneOrMore)
    }
}

impl JsonSchema for Calendars {
    fn schema_name() -> Cow<'static, str> {
        "Calendars".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let name = generator.subschema_for::<CalendarName>();
        json_schema!({ "anyOf": [name, { "type": "array", "items": name, "minItems": 1 }] })
    }
}

/// A price that a rule book states.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct StartPrice {
    pub price: Price,
    pub unit: Unit,
}

impl FromStr for StartPrice {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        let (price, unit) =
            text.split_once(' ').ok_or_else(|| Invalid::not(text, "a price such as \"188.83 USD\""))?;
        Ok(Self { price: price.parse()?, unit: unit.trim().parse()? })
    }
}

impl fmt::Display for StartPrice {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{} {}", self.price, self.unit)
    }
}

stored_as_text!(StartPrice, "A price and its unit, such as \"188.83 USD\"");
