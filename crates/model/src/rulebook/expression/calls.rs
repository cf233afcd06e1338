//! Parses the arguments of each function.

use super::parser::{Parser, Type, Typed, alike};
use super::tokens::Token;
use super::{Across, Function, Measure, Node, Operation, Past, Statistic, Term, Unary, Window};
use crate::{Decimal, Invalid};

const FUNCTIONS: [&str; 18] = [
    "liquidity",
    "traded_share",
    "daily_volatility",
    "weekly_volatility",
    "price_return",
    "percentile",
    "max",
    "min",
    "first",
    "sqrt",
    "ln",
    "abs",
    "ago",
    "average",
    "median",
    "previous",
    "weight_in",
    "compound",
];
const MAX_MONTHS: u32 = 120;
const MAX_TRADING_DAYS: u32 = 2520;

pub(super) fn functions() -> impl Iterator<Item = &'static str> {
    FUNCTIONS.into_iter().chain(Function::WORDS.iter().copied())
}

pub(super) fn is_function(name: &str) -> bool {
    functions().any(|function| function == name)
}

impl Parser<'_> {
    /// What stands between a function's brackets.
    pub(super) fn call(&mut self, function: &str, start: usize) -> Result<(Node, Type), Invalid> {
        let node = match function {
            "liquidity" | "traded_share" | "daily_volatility" | "weekly_volatility" | "price_return" => {
                Node::Measure(self.statistic(function)?)
            }
            "percentile" => {
                let value = self.ordered()?;
                let all = || Typed::literal(Node::Flag(true), Type::Flag, "true").term;
                Node::Percentile(Box::new([value, self.among()?.unwrap_or_else(all)]))
            }
            "max" => self.extreme(Operation::Max, start)?,
            "min" => self.extreme(Operation::Min, start)?,
            "sqrt" => Node::Unary(Unary::Sqrt, Box::new(self.number()?)),
            "ln" => Node::Unary(Unary::Ln, Box::new(self.number()?)),
            "abs" => Node::Unary(Unary::Abs, Box::new(self.number()?)),
            "first" => return self.first(),
            "ago" => return self.past(Past::Ago),
            "average" => return self.past(Past::Average),
            "median" => return self.past(Past::Median),
            "previous" => return self.previous(),
            "weight_in" => self.weight_in()?,
            "compound" => self.compound()?,
            other => self.across(other.parse()?)?,
        };
        Ok((node, Type::Number))
    }

    fn number(&mut self) -> Result<Term, Invalid> {
        self.expression()?.expect(&Type::Number)
    }

    /// A number, or a grade of a scale.
    fn ordered(&mut self) -> Result<Term, Invalid> {
        let value = self.expression()?;
        let wanted = if value.r#type.is_scale() { value.r#type.clone() } else { Type::Number };
        value.expect(&wanted)
    }

    fn among(&mut self) -> Result<Option<Term>, Invalid> {
        self.eat("among").then(|| self.expression()?.expect(&Type::Flag)).transpose()
    }

    fn statistic(&mut self, function: &str) -> Result<Measure, Invalid> {
        let window = self.window()?;
        let mut option = |words: &[&str]| {
            Ok::<_, Invalid>(
                self.eat(",") && words.iter().try_for_each(|word| self.require(word)).map(|()| true)?,
            )
        };
        let statistic = match function {
            "liquidity" => Statistic::Liquidity { full_sessions_only: option(&["full", "sessions"])? },
            "traded_share" => Statistic::TradedShare,
            "daily_volatility" if option(&["price"])? => Statistic::DailyPriceVolatility,
            "daily_volatility" => Statistic::DailyVolatility,
            "weekly_volatility" => Statistic::WeeklyVolatility,
            _ => Statistic::PriceReturn,
        };
        Ok(match (statistic, window) {
            (Statistic::Liquidity { full_sessions_only }, Window::Months(months)) => {
                Measure::Liquidity { months, full_sessions_only }
            }
            (Statistic::TradedShare, Window::Months(months)) => Measure::TradedShare { months },
            (Statistic::DailyVolatility, Window::Months(months)) => Measure::Volatility { months },
            _ => Measure::Over(statistic, window),
        })
    }

    fn window(&mut self) -> Result<Window, Invalid> {
        let wanted = format!(
            "a window of 1 to {MAX_MONTHS} months or 1 to {MAX_TRADING_DAYS} trading days, such as \"6 months\""
        );
        let unfit = self.unexpected(&wanted);
        let Some(Token::Number(count)) = self.peek() else { return Err(unfit) };
        self.next += 1;
        let (window, most): (fn(u32) -> Window, _) = if self.eat("months") || self.eat("month") {
            (Window::Months, MAX_MONTHS)
        } else if self.eat("trading") && (self.eat("days") || self.eat("day")) {
            (Window::TradingDays, MAX_TRADING_DAYS)
        } else {
            return Err(self.unexpected("\"months\" or \"trading days\""));
        };
        (1..=most).find(|whole| Decimal::from(*whole) == count).map(window).ok_or(unfit)
    }

    fn extreme(&mut self, operation: Operation, start: usize) -> Result<Node, Invalid> {
        let mut left = self.number()?;
        self.require(",")?;
        loop {
            let node = Node::Arithmetic(operation, Box::new([left, self.number()?]));
            if !self.eat(",") {
                return Ok(node);
            }
            left = self.finish(start, node, Type::Number)?.term;
        }
    }

    fn first(&mut self) -> Result<(Node, Type), Invalid> {
        let first = self.expression()?;
        self.require(",")?;
        let (parts, r#type) = alike(first, self.expression()?)?;
        let mut parts = Vec::from(parts);
        while self.eat(",") {
            parts.push(self.expression()?.expect(&r#type)?);
        }
        Ok((Node::First(parts), r#type))
    }

    fn past(&mut self, past: Past) -> Result<(Node, Type), Invalid> {
        let value = self.expression()?;
        let r#type = if past == Past::Ago { value.r#type.clone() } else { Type::Number };
        let value = value.expect(&r#type)?;
        if past != Past::Ago
            && value.has(&|node| matches!(node, Node::Past(Past::Average | Past::Median, ..)))
        {
            return Err(Invalid("an average or a median cannot have another within it".into()));
        }
        self.require(",")?;
        Ok((Node::Past(past, self.window()?, Box::new(value)), r#type))
    }

    fn previous(&mut self) -> Result<(Node, Type), Invalid> {
        let Typed { term, r#type, .. } = self.expression()?;
        let scale = match &r#type {
            Type::Number | Type::Flag => None,
            Type::Declared(attribute) if r#type.is_scale() => Some(attribute.clone()),
            _ => {
                return Err(Invalid(format!(
                    "previous takes no text; give it a condition, such as previous({} = '...')",
                    term.text
                )));
            }
        };
        self.names.remember(&term)?;
        let number = Box::new(term);
        // Flags are remembered as 1 and 0.
        Ok(match r#type {
            Type::Flag => {
                let [previous, one] = [Node::Previous(number.clone(), None), Node::Number(Decimal::ONE)];
                let sides = [
                    Term { text: format!("previous({})", number.text).into(), node: previous },
                    Term { text: "1".into(), node: one },
                ];
                (Node::Compare(super::Comparison::Equal, Box::new(sides)), Type::Flag)
            }
            _ => (Node::Previous(number, scale), r#type),
        })
    }

    fn weight_in(&mut self) -> Result<Node, Invalid> {
        let Some(Token::Text(index)) = self.peek() else {
            return Err(self.unexpected("the id of an index in quotes"));
        };
        self.next += 1;
        Ok(Node::WeightIn(self.names.read_index(index.parse()?)))
    }

    fn compound(&mut self) -> Result<Node, Invalid> {
        let rate = self.number()?;
        self.require(",")?;
        let (start, unfit) = (self.next, self.unexpected("a date such as 2020-06-01"));
        while !matches!(self.peek(), None | Some(Token::Word(")"))) {
            self.next += 1;
        }
        let date =
            (self.next > start).then(|| self.text(start).trim_matches(['\'', '"']).parse().ok()).flatten();
        Ok(Node::Compound(Box::new(rate), date.ok_or(unfit)?))
    }

    fn across(&mut self, function: Function) -> Result<Node, Invalid> {
        let arguments = match function {
            Function::Count => Vec::new(),
            Function::Rank => vec![self.ordered()?],
            Function::Running => {
                let summed = self.number()?;
                let order = if self.eat("by") { self.ordered()? } else { summed.clone() };
                vec![summed, order]
            }
            Function::Winsorised => {
                let value = self.number()?;
                self.require(",")?;
                match self.number()? {
                    part @ Term { node: Node::Number(size), .. }
                        if (Decimal::ZERO..=Decimal::new(5, 1)).contains(&size) =>
                    {
                        vec![value, part]
                    }
                    other => {
                        return Err(Invalid::not(
                            &other.text,
                            "a plain number from 0 to 50%, which winsorised needs",
                        ));
                    }
                }
            }
            _ => vec![self.number()?],
        };
        let among = self.among()?;
        let within = self.eat("within").then(|| self.expression()).transpose()?.map(|key| key.term);
        let among = if among.is_none() { self.among()? } else { among };
        Ok(Node::Across(Box::new(Across {
            function,
            arguments,
            among,
            within,
            population: self.names.population(),
        })))
    }
}
