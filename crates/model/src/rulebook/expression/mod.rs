//! The small typed language of screens, ranks and weights: `market_cap >= 500m and not norms_violation`.

mod measure;
mod names;
mod parser;
mod tokens;

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

pub use measure::Measure;
pub(super) use names::Names;
pub use names::is_reserved;
pub(super) use parser::Type;

use super::Attribute;
use crate::{Decimal, Id, Invalid};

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
}

impl Term {
    pub fn is_literal(&self) -> bool {
        matches!(self.node, Node::Number(_) | Node::Flag(_) | Node::Text(_) | Node::Grade(..))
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

stored_as_text!(Expression, "An expression, such as \"market_cap >= 500m and not norms_violation\"");
