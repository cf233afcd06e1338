//! Parses an expression and checks its types, in one pass.

use std::ops::Range;
use std::sync::Arc;

use super::calls::is_function;
use super::names::{KEYWORDS, Names};
use super::tokens::{Token, tokens};
use super::{Comparison, Field, Node, Operation, Term, Value};
use crate::facts::InstrumentType;
use crate::rulebook::{Attribute, AttributeType};
use crate::{CalendarName, Country, Currency, Invalid, Isin, quoted};

const MAX_DEPTH: usize = 24;
/// Of one expression, with the measures that it uses written out.
const MAX_TERMS: usize = 500;

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Type {
    Number,
    Flag,
    /// Text in quotes, which takes on the type of what it is compared with.
    Quoted,
    Field(Field),
    /// A text or a scale.
    Declared(Arc<Attribute>),
}

impl Type {
    pub(super) fn is_scale(&self) -> bool {
        matches!(self, Self::Declared(attribute) if attribute.r#type == AttributeType::Scale)
    }

    fn noun(&self) -> &'static str {
        match self {
            Self::Number => "a number",
            Self::Flag => "a condition",
            _ if self.is_scale() => "a grade of a scale",
            _ => "text",
        }
    }

    fn fits(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Declared(a), Self::Declared(b)) if self.is_scale() || other.is_scale() => {
                (a.r#type, &a.values) == (b.r#type, &b.values)
            }
            _ => self.noun() == other.noun(),
        }
    }
}

#[derive(Debug, Clone)]
pub(super) struct Typed {
    pub(super) term: Term,
    pub(super) r#type: Type,
    terms: usize,
}

impl Typed {
    pub(super) fn leaf(node: Node, r#type: Type) -> Self {
        Self { term: Term { text: Box::default(), node }, r#type, terms: 1 }
    }

    pub(super) fn named(self) -> Self {
        Self { terms: self.terms, ..Self::leaf(Node::Named(Arc::new(self.term)), self.r#type) }
    }

    pub(super) fn literal(node: Node, r#type: Type, text: &str) -> Self {
        Self { term: Term { text: text.into(), node }, r#type, terms: 1 }
    }

    pub(super) fn check_value(&self, text: &str) -> Result<(), Invalid> {
        let spelled = match &self.r#type {
            Type::Number => crate::parse_decimal(text)?.to_string(),
            Type::Flag => text.parse::<bool>().map_err(|_| Invalid::not(text, "true or false"))?.to_string(),
            other => match Self::literal(Node::Text(text.into()), Type::Quoted, text).expect(other)?.node {
                Node::Text(spelled) => spelled.into(),
                _ => text.into(),
            },
        };
        if spelled == text { Ok(()) } else { Err(Invalid(format!("write it as {}", quoted(&spelled)))) }
    }

    /// The term, if it has or can take this type. A quoted value is checked against what the type allows.
    pub(super) fn expect(self, wanted: &Type) -> Result<Term, Invalid> {
        let node = match (&self.term.node, wanted) {
            (Node::Text(text), Type::Declared(attribute)) => match attribute.read(text)? {
                Some(Value::Grade(height, _)) => Node::Grade(height, text.clone()),
                Some(_) => Node::Text(text.clone()),
                None => return Err(Invalid::not(text, "a value: the attribute lists it as missing")),
            },
            (Node::Text(text), Type::Field(field)) => Node::Text(match field {
                Field::Country | Field::TaxCountry | Field::ExchangeCountry => {
                    (*text.parse::<Country>()?).into()
                }
                Field::Exchange => (*text.parse::<CalendarName>()?).into(),
                Field::Isin => (*text.parse::<Isin>()?).into(),
                Field::Type => text.parse::<InstrumentType>()?.as_str().into(),
                Field::Currency => text.parse::<Currency>()?.to_string().into(),
                Field::Id | Field::Issuer => text.clone(),
            }),
            _ if self.r#type.fits(wanted) => self.term.node,
            _ if self.r#type.noun() == wanted.noun() => {
                return Err(Invalid(format!("{} is on another scale", quoted(&self.term.text))));
            }
            _ => {
                return Err(Invalid(format!(
                    "{} is {}, but {} is needed",
                    quoted(&self.term.text),
                    self.r#type.noun(),
                    wanted.noun()
                )));
            }
        };
        Ok(Term { text: self.term.text, node })
    }
}

/// Two terms of one type, and that type.
pub(super) fn alike(left: Typed, right: Typed) -> Result<([Term; 2], Type), Invalid> {
    let r#type = if left.r#type == Type::Quoted { right.r#type.clone() } else { left.r#type.clone() };
    Ok(([left.expect(&r#type)?, right.expect(&r#type)?], r#type))
}

pub(super) fn compile(source: &str, names: &Names<'_>, wanted: Option<&Type>) -> Result<Term, Invalid> {
    let typed = parse(source, names)?;
    let r#type = wanted.unwrap_or(&typed.r#type).clone();
    typed.expect(&r#type)
}

pub(super) fn parse(source: &str, names: &Names<'_>) -> Result<Typed, Invalid> {
    let mut parser = Parser { source, tokens: tokens(source)?, next: 0, depth: 0, terms: 0, names };
    let typed = parser.expression()?;
    match parser.peek() {
        None => Ok(Typed { terms: parser.terms, ..typed }),
        Some(_) => Err(parser.unexpected("\"and\", \"or\" or the end")),
    }
}

pub(super) struct Parser<'a> {
    source: &'a str,
    tokens: Vec<(Token<'a>, Range<usize>)>,
    pub(super) next: usize,
    depth: usize,
    terms: usize,
    pub(super) names: &'a Names<'a>,
}

pub(super) type Parsed = Result<Typed, Invalid>;

impl<'a> Parser<'a> {
    pub(super) fn expression(&mut self) -> Parsed {
        self.nested(|parser| {
            let start = parser.next;
            if !parser.eat("if") {
                return parser
                    .joined("or", Node::Any, |parser| parser.joined("and", Node::All, Self::negation));
            }
            let condition = parser.expression()?.expect(&Type::Flag)?;
            parser.require("then")?;
            let then = parser.expression()?;
            // "If A then B" asks nothing where A does not hold.
            let otherwise = match parser.eat("else") {
                true => parser.expression()?,
                false if then.r#type == Type::Flag => Typed::literal(Node::Flag(true), Type::Flag, "true"),
                false => return Err(parser.unexpected("\"else\"")),
            };
            let ([then, otherwise], r#type) = alike(then, otherwise)?;
            if r#type == Type::Quoted {
                let text = Type::Declared(Arc::new(Attribute::of(AttributeType::Text)));
                return parser.finish(start, Node::If(Box::new([condition, then, otherwise])), text);
            }
            parser.finish(start, Node::If(Box::new([condition, then, otherwise])), r#type)
        })
    }

    fn joined(&mut self, word: &str, node: fn(Vec<Term>) -> Node, part: fn(&mut Self) -> Parsed) -> Parsed {
        let start = self.next;
        let first = part(self)?;
        if self.peek() != Some(Token::Word(word)) {
            return Ok(first);
        }
        let mut parts = vec![first.expect(&Type::Flag)?];
        while self.eat(word) {
            parts.push(part(self)?.expect(&Type::Flag)?);
        }
        self.finish(start, node(parts), Type::Flag)
    }

    fn negation(&mut self) -> Parsed {
        let start = self.next;
        if !self.eat("not") {
            return self.comparison();
        }
        let inner = self.nested(Self::negation)?.expect(&Type::Flag)?;
        self.finish(start, Node::Not(Box::new(inner)), Type::Flag)
    }

    fn comparison(&mut self) -> Parsed {
        let start = self.next;
        let left = self.sum()?;
        if let Some(comparison) =
            Comparison::ALL.iter().copied().find(|comparison| self.eat(comparison.as_str()))
        {
            let (sides, r#type) = alike(left, self.sum()?)?;
            if r#type != Type::Number
                && !r#type.is_scale()
                && !matches!(comparison, Comparison::Equal | Comparison::Unequal)
            {
                return Err(Invalid(format!(
                    "{} is {}, which has no order; make it a scale, or use = or in",
                    quoted(&sides[0].text),
                    r#type.noun()
                )));
            }
            return self.finish(start, Node::Compare(comparison, Box::new(sides)), Type::Flag);
        }
        if self.eat("not") {
            self.require("in")?;
            let inner = self.membership(start, left)?;
            return self.finish(start, Node::Not(Box::new(inner.term)), Type::Flag);
        }
        if self.eat("in") { self.membership(start, left) } else { Ok(left) }
    }

    fn membership(&mut self, start: usize, left: Typed) -> Parsed {
        let (mut items, mut name) = (Vec::new(), None);
        if self.eat("[") {
            while !self.eat("]") {
                items.push(self.literal().ok_or_else(|| self.unexpected("a value or \"]\""))?);
                if !self.eat(",") && self.peek() != Some(Token::Word("]")) {
                    return Err(self.unexpected("\",\" or \"]\""));
                }
            }
        } else {
            let (listed, list) = self.names.list(self.word("a list")?)?;
            items.extend(
                list.iter().map(|text| Typed::literal(Node::Text((**text).into()), Type::Quoted, text)),
            );
            name = Some(listed.clone());
        }
        let items = items.into_iter().map(|item| item.expect(&left.r#type)).collect::<Result<_, _>>()?;
        self.finish(start, Node::In(Box::new(left.term), items, name), Type::Flag)
    }

    fn sum(&mut self) -> Parsed {
        self.arithmetic([("+", Operation::Add), ("-", Operation::Subtract)], |parser| {
            parser.arithmetic([("*", Operation::Multiply), ("/", Operation::Divide)], Self::atom)
        })
    }

    fn arithmetic(&mut self, signs: [(&str, Operation); 2], part: fn(&mut Self) -> Parsed) -> Parsed {
        let start = self.next;
        let mut left = part(self)?;
        while let Some((_, operation)) = signs.iter().find(|(sign, _)| self.eat(sign)) {
            let sides = [left.expect(&Type::Number)?, part(self)?.expect(&Type::Number)?];
            left = self.finish(start, Node::Arithmetic(*operation, Box::new(sides)), Type::Number)?;
        }
        Ok(left)
    }

    fn atom(&mut self) -> Parsed {
        let start = self.next;
        if let Some(literal) = self.literal() {
            return Ok(literal);
        }
        if self.eat("(") {
            let inner = self.expression()?;
            return self.require(")").map(|()| inner);
        }
        let name = self.word("a value")?;
        // A rule book's own name goes first, unless a bracket shows that the function is meant.
        if is_function(name) && (!self.names.declares(name) || self.peek() == Some(Token::Word("("))) {
            self.require("(")?;
            let (node, r#type) = self.call(name, start)?;
            self.require(")")?;
            return self.finish(start, node, r#type);
        }
        let value = self.names.value(name)?;
        self.terms += value.terms - 1;
        self.finish(start, value.term.node, value.r#type)
    }

    pub(super) fn literal(&mut self) -> Option<Typed> {
        let start = self.next;
        let after_sign = self.tokens.get(start + 1).map(|(token, _)| *token);
        let (node, r#type, length) = match (self.peek()?, after_sign) {
            (Token::Number(number), _) => (Node::Number(number), Type::Number, 1),
            (Token::Word("-"), Some(Token::Number(number))) => (Node::Number(-number), Type::Number, 2),
            (Token::Text(text), _) => (Node::Text(text.into()), Type::Quoted, 1),
            (Token::Word(word @ ("true" | "false")), _) => (Node::Flag(word == "true"), Type::Flag, 1),
            _ => return None,
        };
        self.next += length;
        Some(Typed::literal(node, r#type, &self.text(start)))
    }

    fn word(&mut self, wanted: &str) -> Result<&'a str, Invalid> {
        match self.peek() {
            Some(Token::Word(word)) if word.contains(char::is_alphanumeric) && !KEYWORDS.contains(&word) => {
                self.next += 1;
                Ok(word)
            }
            _ => Err(self.unexpected(wanted)),
        }
    }

    fn nested(&mut self, part: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        if self.depth >= MAX_DEPTH {
            return Err(Invalid(format!("an expression may be nested at most {MAX_DEPTH} deep")));
        }
        self.depth += 1;
        let parsed = part(self);
        self.depth -= 1;
        parsed
    }

    pub(super) fn finish(&mut self, start: usize, node: Node, r#type: Type) -> Parsed {
        self.terms += 1;
        if self.terms > MAX_TERMS {
            return Err(Invalid(format!(
                "an expression may have at most {MAX_TERMS} terms, counting those of its measures"
            )));
        }
        Ok(Typed::literal(node, r#type, &self.text(start)))
    }

    /// The words from a token up to here, on one line.
    pub(super) fn text(&self, start: usize) -> String {
        let span = self.tokens[start].1.start..self.tokens[self.next - 1].1.end;
        self.source[span].split_whitespace().collect::<Vec<_>>().join(" ")
    }

    pub(super) fn peek(&self) -> Option<Token<'a>> {
        self.tokens.get(self.next).map(|(token, _)| *token)
    }

    pub(super) fn eat(&mut self, word: &str) -> bool {
        let found = self.peek() == Some(Token::Word(word));
        self.next += usize::from(found);
        found
    }

    pub(super) fn require(&mut self, word: &str) -> Result<(), Invalid> {
        if self.eat(word) { Ok(()) } else { Err(self.unexpected(&format!("\"{word}\""))) }
    }

    pub(super) fn unexpected(&self, wanted: &str) -> Invalid {
        match self.tokens.get(self.next) {
            Some((_, span)) => {
                Invalid(format!("expected {wanted} at {}", quoted(&self.source[span.start..])))
            }
            None => Invalid(format!("the expression ends where {wanted} should follow")),
        }
    }
}
