//! What the names in an expression stand for.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::calls::functions;
use super::measure::MEASURES;
use super::parser::{self, Type, Typed};
use super::{Field, Measure, Node, Population, Term, Variable};
use crate::rulebook::attributes::STANDARD_ATTRIBUTES;
use crate::rulebook::{Attribute, AttributeType, Declared, SHARES_OUTSTANDING};
use crate::{Id, Invalid, Text, did_you_mean, quoted};

pub(super) const KEYWORDS: [&str; 10] =
    ["and", "or", "not", "in", "if", "then", "else", "true", "false", "among"];
const MAX_NESTING: usize = 8;

fn built_in() -> impl Iterator<Item = &'static str> {
    MEASURES
        .iter()
        .map(|(name, _)| *name)
        .chain(functions())
        .chain(Variable::WORDS.iter().copied())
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

/// Where in a rule book an expression stands. That decides what its functions range over, and which variables it has.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Section {
    /// Also the screens and the measures.
    Selection,
    /// The condition on the last stock of a coverage.
    LastCovered,
    Weighting,
    /// A step of the weighting, or the condition of a review.
    Weights,
    /// The bound of a target.
    Bound,
    Units,
}

/// The names that one rule book declares.
pub(crate) struct Names<'a> {
    attributes: BTreeMap<Id, Arc<Attribute>>,
    lists: &'a BTreeMap<Id, Vec<Text>>,
    measures: &'a BTreeMap<Id, String>,
    compiled: RefCell<BTreeMap<Id, Result<Typed, Invalid>>>,
    /// The measures that are being compiled, outermost first.
    open: RefCell<Vec<Id>>,
    pub(crate) section: Cell<Section>,
    pub(crate) is_by_issuer: bool,
    /// The names of the kinds of review.
    pub(crate) kinds: Vec<Text>,
    /// The indices that `weight_in` names.
    pub(crate) indices: RefCell<BTreeSet<Id>>,
    /// The arguments of `previous`.
    pub(crate) remembered: RefCell<Vec<Term>>,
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
        Self {
            attributes,
            lists,
            measures,
            compiled: RefCell::default(),
            open: RefCell::default(),
            section: Section::Selection.into(),
            is_by_issuer: false,
            kinds: Vec::new(),
            indices: RefCell::default(),
            remembered: RefCell::default(),
        }
    }

    /// Compiles one of the rule book's own measures, to find its faults.
    pub(crate) fn check_measure(&self, name: &str) -> Result<(), Invalid> {
        self.value(name).map(drop)
    }

    /// A measure means the same wherever it is used.
    fn current_section(&self) -> Section {
        if self.open.borrow().is_empty() { self.section.get() } else { Section::Selection }
    }

    pub(super) fn population(&self) -> Population {
        match self.current_section() {
            Section::Selection | Section::LastCovered if self.is_by_issuer => Population::Issuers,
            Section::Selection | Section::LastCovered | Section::Bound | Section::Units => {
                Population::Candidates
            }
            Section::Weighting | Section::Weights => Population::AtHand,
        }
    }

    pub(super) fn read_index(&self, index: Id) -> Id {
        self.indices.borrow_mut().insert(index.clone());
        index
    }

    /// A selection works the term out for every candidate, so it cannot use what only a later stage knows.
    pub(super) fn remember(&self, term: &Term) -> Result<(), Invalid> {
        let is_later = |node: &Node| match node {
            Node::Across(across) => across.population == Population::AtHand,
            Node::Variable(variable) => !matches!(variable, Variable::Eligible | Variable::Review),
            _ => false,
        };
        if term.has(&is_later) {
            return Err(Invalid(format!(
                "previous cannot remember {}, which is no value of a selection day; define it under [measures]",
                quoted(&term.text)
            )));
        }
        let mut all = self.remembered.borrow_mut();
        if !all.contains(term) {
            all.push(term.clone());
        }
        Ok(())
    }

    fn variable(&self, variable: Variable) -> Result<Typed, Invalid> {
        let only_in = |section, place: &str| match self.current_section() == section {
            true => Ok(Type::Number),
            false => Err(Invalid(format!("{variable} is known only in {place}"))),
        };
        let r#type = match variable {
            Variable::Eligible => Type::Flag,
            Variable::Review if self.kinds.is_empty() => {
                return Err(Invalid(
                    "review is the name of a kind of review, and no [[schedule]] has a name".into(),
                ));
            }
            Variable::Review => Type::Declared(Arc::new(Attribute {
                values: self.kinds.clone(),
                ..Attribute::of(AttributeType::Text)
            })),
            Variable::Weight => {
                only_in(Section::Weights, "a step of the weighting, and in the key when of a schedule")?
            }
            Variable::Covered | Variable::CoveredWith => {
                only_in(Section::LastCovered, "the key last of selection.cover")?
            }
        };
        Ok(Typed::leaf(Node::Variable(variable), r#type))
    }

    pub(super) fn declares(&self, name: &str) -> bool {
        self.attributes.contains_key(name) || self.measures.contains_key(name)
    }

    pub(super) fn value(&self, name: &str) -> Result<Typed, Invalid> {
        if name == SHARES_OUTSTANDING && self.current_section() == Section::Units {
            return Ok(Typed::leaf(Node::Measure(Measure::SharesOutstanding), Type::Number));
        }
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
        if let Some(variable) = Variable::ALL.iter().find(|variable| variable.as_str() == name) {
            return self.variable(*variable);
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
            let open = self.open.borrow();
            let cycle: Vec<&str> =
                open.iter().skip_while(|own| *own != name).chain([name]).map(|own| &**own).collect();
            return Err(Invalid(format!(
                "the measure {name} is defined by itself: {}",
                cycle.join(" uses ")
            )));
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
