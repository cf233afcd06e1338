//! The small typed language of screens, ranks and weights: `market_cap >= 500m and not norms_violation`.

mod across;
mod calls;
mod measure;
mod names;
mod parser;
mod tokens;

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

pub use across::{Across, Function, Population};
pub use measure::{Measure, Statistic, Window};
pub use names::is_reserved;
pub(super) use names::{Names, Section};
pub(super) use parser::Type;

use super::Attribute;
use crate::{Date, Decimal, Id, Invalid};

/// What an expression comes to for one stock. Values of one type are ordered; higher is better.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Value<'a> {
    Number(Decimal),
    Flag(bool),
    Text(&'a str),
    /// A grade of a scale, and how high it is.
    Grade(usize, &'a str),
}

impl fmt::Display for Value<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(number) => number.normalize().fmt(formatter),
            Self::Flag(flag) => flag.fmt(formatter),
            Self::Text(text) | Self::Grade(_, text) => text.fmt(formatter),
        }
    }
}

words! {
    /// A column of the instruments file, or the country of the instrument's exchange.
    Field is "a field" {
        Id = "id",
        Isin = "isin",
        Issuer = "issuer",
        Type = "type",
        Currency = "currency",
        Country = "country",
        TaxCountry = "tax_country",
        Exchange = "exchange",
        ExchangeCountry = "exchange_country",
    }
}

words! {
    Comparison is "a comparison" {
        Less = "<",
        AtMost = "<=",
        Equal = "=",
        Unequal = "!=",
        AtLeast = ">=",
        Greater = ">",
    }
}

impl Comparison {
    pub fn holds(self, order: Ordering) -> bool {
        match self {
            Self::Less => order.is_lt(),
            Self::AtMost => order.is_le(),
            Self::Equal => order.is_eq(),
            Self::Unequal => order.is_ne(),
            Self::AtLeast => order.is_ge(),
            Self::Greater => order.is_gt(),
        }
    }

    pub fn opposite(self) -> Self {
        match self {
            Self::Less => Self::AtLeast,
            Self::AtMost => Self::Greater,
            Self::Equal => Self::Unequal,
            Self::Unequal => Self::Equal,
            Self::AtLeast => Self::Less,
            Self::Greater => Self::AtMost,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Max,
    Min,
}

/// A part of an expression, with the words that it was written in.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Term {
    pub text: Box<str>,
    pub node: Node,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub enum Node {
    /// Not compiled yet. A rule book that was read has none of these.
    #[default]
    Blank,
    Number(Decimal),
    Flag(bool),
    Text(Box<str>),
    Grade(usize, Box<str>),
    Attribute(Id, Arc<Attribute>),
    Field(Field),
    Measure(Measure),
    /// One of the rule book's own measures.
    Named(Arc<Term>),
    Not(Box<Term>),
    All(Vec<Term>),
    Any(Vec<Term>),
    /// Condition, then, else.
    If(Box<[Term; 3]>),
    Compare(Comparison, Box<[Term; 2]>),
    /// The value, what it may be, and the name of that list if it has one.
    In(Box<Term>, Vec<Term>, Option<Id>),
    Arithmetic(Operation, Box<[Term; 2]>),
    /// The value, and who is counted.
    Percentile(Box<[Term; 2]>),
    Across(Box<Across>),
    /// The first of these that has a value.
    First(Vec<Term>),
    Unary(Unary, Box<Term>),
    /// A value on the data of earlier dates.
    Past(Past, Window, Box<Term>),
    /// The value on the last selection day of the same kind of review, with its scale if it is a grade.
    Previous(Box<Term>, Option<Arc<Attribute>>),
    /// The stock's weight in another index.
    WeightIn(Id),
    /// One plus this rate, to the power of the whole years since the date.
    Compound(Box<Term>, Date),
    Variable(Variable),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unary {
    Sqrt,
    Ln,
    Abs,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Past {
    Ago,
    Average,
    Median,
}

words! {
    /// A value that the review itself gives.
    Variable is "a variable" {
        /// Whether the stock has passed the screens so far.
        Eligible = "eligible",
        /// The name of the kind of review.
        Review = "review",
        /// The weight before a step, or the held weight in the condition of a review.
        Weight = "weight",
        /// The share that is covered without the stock, and with it.
        Covered = "covered",
        CoveredWith = "covered_with",
    }
}

impl Term {
    /// Whether it, or any term within it, meets a test.
    pub fn has(&self, test: &impl Fn(&Node) -> bool) -> bool {
        self.node.has(test)
    }

    /// Whether it has the same value for every stock.
    pub(super) fn is_general(&self) -> bool {
        match &self.node {
            Node::Across(across) => across.function.is_of_the_group() && across.within.is_none(),
            Node::Variable(variable) => *variable == Variable::Review,
            Node::Attribute(..) | Node::Field(_) | Node::Measure(_) | Node::WeightIn(_) => false,
            Node::Percentile(_) | Node::Past(..) | Node::Previous(..) => false,
            other => other.parts().into_iter().all(Self::is_general),
        }
    }

    pub fn is_literal(&self) -> bool {
        matches!(self.node, Node::Number(_) | Node::Flag(_) | Node::Text(_) | Node::Grade(..))
    }
}

impl Node {
    /// The terms that it is made of.
    pub fn parts(&self) -> Vec<&Term> {
        match self {
            Self::Blank | Self::Number(_) | Self::Flag(_) | Self::Text(_) | Self::Grade(..) => Vec::new(),
            Self::Attribute(..)
            | Self::Field(_)
            | Self::Measure(_)
            | Self::WeightIn(_)
            | Self::Variable(_) => Vec::new(),
            Self::Named(inner) => vec![inner],
            Self::Not(inner)
            | Self::Unary(_, inner)
            | Self::Past(_, _, inner)
            | Self::Previous(inner, _)
            | Self::Compound(inner, _) => vec![inner],
            Self::All(parts) | Self::Any(parts) | Self::First(parts) => parts.iter().collect(),
            Self::If(parts) => parts.iter().collect(),
            Self::Compare(_, parts) | Self::Arithmetic(_, parts) | Self::Percentile(parts) => {
                parts.iter().collect()
            }
            Self::In(subject, ..) => vec![subject],
            Self::Across(across) => {
                across.arguments.iter().chain(&across.among).chain(&across.within).collect()
            }
        }
    }

    /// Whether it, or any term within it, meets a test.
    pub fn has(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.parts().into_iter().any(|part| part.has(test))
    }
}

/// An expression in a rule book. It is compiled once the whole file, with its names, has been read.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Expression {
    source: String,
    term: Term,
}

impl Expression {
    pub fn term(&self) -> &Term {
        &self.term
    }

    /// `wanted` is the type that it must have, if any.
    pub(super) fn compile(&mut self, names: &Names<'_>, wanted: Option<&Type>) -> Result<(), Invalid> {
        self.term = parser::compile(&self.source, names, wanted)?;
        Ok(())
    }

    /// This number times the stock's price.
    pub(super) fn times_price(&self) -> Self {
        let price = Term { text: "price".into(), node: Node::Measure(Measure::Price) };
        let (text, sides) = (format!("({self}) * price"), Box::new([self.term.clone(), price]));
        Self {
            term: Term { text: text.as_str().into(), node: Node::Arithmetic(Operation::Multiply, sides) },
            source: text,
        }
    }

    /// Refuses text that this expression can never come to.
    pub(super) fn check_value(&self, names: &Names<'_>, text: &str) -> Result<(), Invalid> {
        parser::parse(&self.source, names)?.check_value(text)
    }
}

impl FromStr for Expression {
    type Err = Invalid;

    fn from_str(source: &str) -> Result<Self, Invalid> {
        Ok(Self { source: source.into(), term: Term::default() })
    }
}

impl fmt::Display for Expression {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(&self.term.text)
    }
}

impl<'de> serde::Deserialize<'de> for Expression {
    /// A plain number needs no quotes.
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let super::Literal(source) = serde::Deserialize::deserialize(deserializer)?;
        Ok(Self { source, term: Term::default() })
    }
}

impl serde::Serialize for Expression {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

impl schemars::JsonSchema for Expression {
    fn schema_name() -> std::borrow::Cow<'static, str> {
        "Expression".into()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
        let description = "An expression, such as \"market_cap >= 500m and not norms_violation\"";
        schemars::json_schema!({ "type": ["string", "number"], "description": description })
    }
}
