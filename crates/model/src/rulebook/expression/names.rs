//! What the names in an expression stand for.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::measure::MEASURES;
use super::parser::{self, FUNCTIONS, Type, Typed};
use super::{Field, Measure, Node};
use crate::rulebook::attributes::STANDARD_ATTRIBUTES;
use crate::rulebook::{Attribute, AttributeType, Declared};
use crate::{Id, Invalid, Text, did_you_mean, quoted};

pub(super) const KEYWORDS: [&str; 10] =
    ["and", "or", "not", "in", "if", "then", "else", "true", "false", "among"];
const MAX_NESTING: usize = 8;

fn built_in() -> impl Iterator<Item = &'static str> {
    MEASURES
        .iter()
        .map(|(name, _)| *name)
        .chain(FUNCTIONS.iter().copied())
        .chain(Field::WORDS.iter().copied())
}

/// Whether a rule book may not declare a name. Stored rule books must stay valid, so this list never grows: a
/// name that is built in later gives way to one that is declared.
pub fn is_reserved(name: &str) -> bool {
    let reserved = "member price market_cap line_market_cap forward_yield listing_age liquidity traded_share \
                    daily_volatility percentile max min id isin issuer type currency country tax_country exchange \
                    exchange_country";
    reserved.split(' ').chain(KEYWORDS).any(|reserved| reserved == name)
}

/// The names that one rule book declares.
pub(crate) struct Names<'a> {
    attributes: BTreeMap<Id, Arc<Attribute>>,
    lists: &'a BTreeMap<Id, Vec<Text>>,
    measures: &'a BTreeMap<Id, String>,
    compiled: RefCell<BTreeMap<Id, Result<Typed, Invalid>>>,
    /// The measures that are being compiled, outermost first.
    open: RefCell<Vec<Id>>,
}

impl<'a> Names<'a> {
    pub(crate) fn new(
        attributes: &BTreeMap<Id, Declared>,
        lists: &'a BTreeMap<Id, Vec<Text>>,
        measures: &'a BTreeMap<Id, String>,
    ) -> Self {
        let standard = STANDARD_ATTRIBUTES
            .iter()
            .filter_map(|name| Some((name.parse().ok()?, Attribute::of(AttributeType::Number))));
        let declared = attributes.iter().map(|(name, declared)| (name.clone(), declared.0.clone()));
        let attributes =
            standard.chain(declared).map(|(name, attribute)| (name, Arc::new(attribute))).collect();
        Self { attributes, lists, measures, compiled: RefCell::default(), open: RefCell::default() }
    }

    /// Compiles one of the rule book's own measures, to find its faults.
    pub(crate) fn check_measure(&self, name: &str) -> Result<(), Invalid> {
        self.value(name).map(drop)
    }

    pub(super) fn declares(&self, name: &str) -> bool {
        self.attributes.contains_key(name) || self.measures.contains_key(name)
    }

    pub(super) fn value(&self, name: &str) -> Result<Typed, Invalid> {
        if let Some((name, attribute)) = self.attributes.get_key_value(name) {
            let r#type = match attribute.r#type {
                AttributeType::Number | AttributeType::Fraction => Type::Number,
                AttributeType::Flag => Type::Flag,
                AttributeType::Text | AttributeType::Scale => Type::Declared(attribute.clone()),
            };
            return Ok(Typed::leaf(Node::Attribute(name.clone(), attribute.clone()), r#type));
        }
        if let Some((name, source)) = self.measures.get_key_value(name) {
            return self.measure(name, source);
        }
        if let Some((_, measure)) = MEASURES.iter().find(|(known, _)| *known == name) {
            let r#type = if *measure == Measure::Member { Type::Flag } else { Type::Number };
            return Ok(Typed::leaf(Node::Measure(*measure), r#type));
        }
        if let Some(field) = Field::ALL.iter().find(|field| field.as_str() == name) {
            return Ok(Typed::leaf(Node::Field(*field), Type::Field(*field)));
        }
        let declared = self.attributes.keys().chain(self.measures.keys()).map(|name| &**name);
        let hint = match did_you_mean(name, declared.chain(built_in().map(|name| name as &str))) {
            hint if hint.is_empty() => "; declare it under [attributes], or put text in quotes".into(),
            hint => hint,
        };
        Err(Invalid(format!("there is no attribute or measure {}{hint}", quoted(name))))
    }

    pub(super) fn list(&self, name: &str) -> Result<(&Id, &[Text]), Invalid> {
        let unknown = || {
            Invalid(format!(
                "there is no list {}{}",
                quoted(name),
                did_you_mean(name, self.lists.keys().map(|name| &**name))
            ))
        };
        self.lists.get_key_value(name).map(|(name, list)| (name, list.as_slice())).ok_or_else(unknown)
    }

    fn measure(&self, name: &Id, source: &str) -> Result<Typed, Invalid> {
        if let Some(compiled) = self.compiled.borrow().get(name) {
            return compiled.clone();
        }
        if self.open.borrow().contains(name) {
            return Err(Invalid(format!("the measure {name} is defined by itself")));
        }
        if self.open.borrow().len() >= MAX_NESTING {
            return Err(Invalid(format!("measures may use each other at most {MAX_NESTING} deep")));
        }
        self.open.borrow_mut().push(name.clone());
        let compiled = parser::parse(source, self).map(Typed::named);
        self.open.borrow_mut().pop();
        self.compiled.borrow_mut().insert(name.clone(), compiled.clone());
        compiled
    }
}
