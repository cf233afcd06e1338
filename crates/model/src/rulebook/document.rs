//! From TOML text to a rule book, with the line of every fault.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use serde::Deserialize;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::{RuleBook, check};
use crate::did_you_mean;

pub const MAX_RULE_BOOK: usize = 256 * 1024;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct RuleBookFault {
    pub line: usize,
    /// What that line says.
    pub text: String,
    pub cause: String,
}

#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct RuleBookError(pub Vec<RuleBookFault>);

impl fmt::Display for RuleBookError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let faults: Vec<String> =
            self.0.iter().map(|fault| format!("line {}: {}", fault.line, fault.cause)).collect();
        formatter.write_str(&faults.join("; "))
    }
}

impl RuleBookFault {
    /// A fault at a key such as `basket.members.3`, or at the nearest table around it that the file has.
    pub fn at(source: &str, path: &str, cause: String) -> Self {
        let table = DeTable::parse(source).ok().map(|table| DeValue::Table(table.into_inner()));
        Self::at_offset(source, table.map_or(0, |table| offset(&table, path)), cause)
    }

    fn at_offset(source: &str, offset: usize, cause: String) -> Self {
        let line = source.bytes().take(offset).filter(|byte| *byte == b'\n').count();
        let text = source.lines().nth(line).unwrap_or_default().trim();
        Self { line: line + 1, text: text.chars().filter(|c| !c.is_control()).take(120).collect(), cause }
    }
}

pub(super) fn read(source: &str) -> Result<RuleBook, RuleBookError> {
    let located = |error: toml::de::Error| {
        let offset = error.span().map_or(0, |span| span.start);
        RuleBookError(vec![RuleBookFault::at_offset(source, offset, reword(error.message()))])
    };
    if source.len() > MAX_RULE_BOOK {
        let cause = format!("a rule book may have at most {} KiB", MAX_RULE_BOOK / 1024);
        return Err(RuleBookError(vec![RuleBookFault::at_offset(source, 0, cause)]));
    }
    let mut table = DeTable::parse(source).map_err(located)?;
    table.get_mut().iter_mut().for_each(|(_, value)| keep_as_text(value));
    let root = DeValue::Table(table.get_ref().clone());
    let mut rules = RuleBook::deserialize(toml::de::Deserializer::from(table)).map_err(located)?;
    let mut faults: Vec<RuleBookFault> = (check::check(&mut rules, &|key| root.get(key).is_some())
        .into_iter())
    .map(|(path, cause)| RuleBookFault::at_offset(source, offset(&root, &path), cause))
    .collect();
    faults.sort_by_key(|fault| fault.line);
    if faults.is_empty() { Ok(rules) } else { Err(RuleBookError(faults)) }
}

/// Hands numbers and dates to serde as the text that was written, so that none passes through a float.
fn keep_as_text(value: &mut Spanned<DeValue<'_>>) {
    let value = value.get_mut();
    match value {
        DeValue::Float(number) => *value = DeValue::String(number.as_str().replace('_', "").into()),
        DeValue::Datetime(date) => *value = DeValue::String(date.to_string().into()),
        DeValue::Array(items) => items.iter_mut().for_each(keep_as_text),
        DeValue::Table(table) => table.iter_mut().for_each(|(_, value)| keep_as_text(value)),
        DeValue::String(_) | DeValue::Integer(_) | DeValue::Boolean(_) => {}
    }
}

fn offset(root: &DeValue<'_>, path: &str) -> usize {
    let (mut value, mut offset) = (root, 0);
    for key in path.split('.') {
        // A path leaves out the number of a table that is the only one in its list.
        let of_only = || value.get(0)?.get_ref().get(key);
        let Some(inner) = value.get(key).or_else(|| value.get(key.parse::<usize>().ok()?)).or_else(of_only)
        else {
            break;
        };
        (value, offset) = (inner.get_ref(), inner.span().start);
    }
    offset
}

/// Turns serde's words into a rule book's, and suggests the key that was meant.
fn reword(message: &str) -> String {
    let mut names = message.split('`').skip(1).step_by(2);
    match names.next() {
        Some(key) if message.starts_with("unknown field") => {
            let known: Vec<&str> = names.collect();
            match did_you_mean(key, known.iter().copied()) {
                hint if hint.is_empty() => {
                    format!("unknown key {}; the keys here are {}", crate::quoted(key), known.join(", "))
                }
                hint => format!("unknown key {}{hint}", crate::quoted(key)),
            }
        }
        Some(key) if message.starts_with("missing field") => format!("the key \"{key}\" is missing"),
        _ => message.replace("expected u32", "expected a whole number").replace("a sequence", "a list"),
    }
}

/// The keys whose values differ between two rule books, such as `withholding.DE`. A list counts as one value.
pub fn changed_keys(before: &str, after: &str) -> Vec<String> {
    let [before, after] = [before, after].map(|source| {
        let mut values = BTreeMap::new();
        if let Ok(table) = DeTable::parse(source) {
            flatten("", &DeValue::Table(table.into_inner()), &mut values);
        }
        values
    });
    let keys: BTreeSet<&String> = before.keys().chain(after.keys()).collect();
    keys.into_iter().filter(|key| before.get(*key) != after.get(*key)).cloned().collect()
}

fn flatten(path: &str, value: &DeValue<'_>, values: &mut BTreeMap<String, String>) {
    let text = match value {
        DeValue::Table(table) => {
            let dot = if path.is_empty() { "" } else { "." };
            return table.iter().for_each(|(key, inner)| {
                flatten(&format!("{path}{dot}{}", key.get_ref()), inner.get_ref(), values)
            });
        }
        DeValue::Array(items) => {
            let mut inner = BTreeMap::new();
            items
                .iter()
                .enumerate()
                .for_each(|(slot, item)| flatten(&slot.to_string(), item.get_ref(), &mut inner));
            format!("{inner:?}")
        }
        DeValue::String(text) => text.to_string(),
        DeValue::Integer(number) => number.to_string(),
        DeValue::Float(number) => number.to_string(),
        DeValue::Boolean(flag) => flag.to_string(),
        DeValue::Datetime(date) => date.to_string(),
    };
    values.insert(path.into(), text);
}
