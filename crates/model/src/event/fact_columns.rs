//! Actions, attributes and FX rates in columns, for events that hold many. docs/log-format.md has the layout.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::str::FromStr;

use super::columns::{Reader, malformed, put, put_decimal, put_step, put_text};
use super::{Facts, from_json, to_json};
use crate::facts::{Action, AttributeValue, Fixing};
use crate::{Date, Decimal, Invalid};

/// The first byte of such a payload. JSON starts with a brace.
const MARK: u8 = 1;
/// Fewer facts stay in JSON, which people can read in an export.
const FEWEST: usize = 32;

/// What stands for a word. Each higher code is a word that its column has had already.
const SAME: u64 = 0;
const NEW: u64 = 1;

/// How the values of one type are written down a column, each as a change from the one before.
trait Column<T>: Default {
    fn put(&mut self, bytes: &mut Vec<u8>, value: &T);

    fn take(&mut self, reader: &mut Reader<'_>) -> Option<T>;
}

/// Days after the first date that there is.
#[derive(Default)]
struct Dates(u64);

impl Column<Date> for Dates {
    fn put(&mut self, bytes: &mut Vec<u8>, date: &Date) {
        let days = (*date - Date::FIRST) as u64;
        put_step(bytes, std::mem::replace(&mut self.0, days), days);
    }

    fn take(&mut self, reader: &mut Reader<'_>) -> Option<Date> {
        self.0 = reader.step(self.0)?;
        super::columns::days_after(Date::FIRST, self.0)
    }
}

#[derive(Default)]
struct Decimals(Decimal);

impl Column<Decimal> for Decimals {
    fn put(&mut self, bytes: &mut Vec<u8>, value: &Decimal) {
        put_decimal(bytes, &mut self.0, Some(*value));
    }

    fn take(&mut self, reader: &mut Reader<'_>) -> Option<Decimal> {
        reader.decimal(&mut self.0)?
    }
}

/// Ids, names and other texts, each of which is spelled out only once.
struct Words<T> {
    /// For the writer: the number of each word.
    numbers: BTreeMap<String, usize>,
    /// For the reader: the words by their numbers.
    words: Vec<T>,
    last: Option<usize>,
    last_spelled: String,
}

impl<T> Default for Words<T> {
    fn default() -> Self {
        Self { numbers: BTreeMap::new(), words: Vec::new(), last: None, last_spelled: String::new() }
    }
}

impl<T: Display + FromStr + Clone> Column<T> for Words<T> {
    fn put(&mut self, bytes: &mut Vec<u8>, value: &T) {
        let (text, next) = (value.to_string(), self.numbers.len());
        let number = self.numbers.get(&text).copied();
        match number {
            Some(_) if number == self.last => put(bytes, SAME),
            Some(number) => put(bytes, NEW + 1 + number as u64),
            None => {
                put(bytes, NEW);
                put_text(bytes, &self.last_spelled, &text);
                self.last_spelled.clone_from(&text);
                self.numbers.insert(text, next);
            }
        }
        self.last = number.or(Some(next));
    }

    fn take(&mut self, reader: &mut Reader<'_>) -> Option<T> {
        let number = match reader.number()? {
            SAME => self.last?,
            NEW => {
                reader.text(&mut self.last_spelled)?;
                self.words.push(self.last_spelled.parse().ok()?);
                self.words.len() - 1
            }
            code => usize::try_from(code - NEW - 1).ok()?,
        };
        self.last = Some(number);
        self.words.get(number).cloned()
    }
}

/// A type of fact that has a form in columns as well as in JSON.
pub(crate) trait Columnar: Sized + PartialEq + serde::Serialize + serde::de::DeserializeOwned {
    fn put_rows(bytes: &mut Vec<u8>, facts: &[Self]);

    fn take_rows(reader: &mut Reader<'_>) -> Option<Vec<Self>>;

    fn to_payload(event: &Facts<Self>) -> Result<Vec<u8>, Invalid> {
        if event.facts.len() >= FEWEST && event.withdrawn.is_empty() {
            let mut bytes = vec![MARK];
            Self::put_rows(&mut bytes, &event.facts);
            // A word is stored as it is displayed, so it must be seen to read back as the same value.
            if Self::from_payload(&bytes).as_ref() == Ok(event) {
                return Ok(bytes);
            }
        }
        to_json(event)
    }

    fn from_payload(payload: &[u8]) -> Result<Facts<Self>, Invalid> {
        let [MARK, rows @ ..] = payload else { return from_json(payload) };
        let mut reader = Reader(rows);
        let facts = Self::take_rows(&mut reader).and_then(|facts| reader.end(facts));
        Ok(Facts { facts: facts.ok_or_else(malformed)?, withdrawn: Vec::new() })
    }
}

/// Names the fields that every fact has, and then those that it may lack, each with its kind of column.
macro_rules! columnar {
    ($fact:ident { $($field:ident: $column:ty),+ } { $($optional:ident: $optional_column:ty),* }) => {
        #[allow(unused_mut, unused_variables, unused_assignments, reason = "a type may have no optional field")]
        impl Columnar for $fact {
            fn put_rows(bytes: &mut Vec<u8>, facts: &[Self]) {
                $(let mut $field = <$column>::default();)+
                $(let mut $optional = <$optional_column>::default();)*
                put(bytes, facts.len() as u64);
                for fact in facts {
                    $($field.put(bytes, &fact.$field);)+
                    let present: &[bool] = &[$(fact.$optional.is_some()),*];
                    if !present.is_empty() {
                        put(bytes, present.iter().rev().fold(0, |bits, own| bits << 1 | u64::from(*own)));
                    }
                    $(fact.$optional.iter().for_each(|value| $optional.put(bytes, value));)*
                }
            }

            fn take_rows(reader: &mut Reader<'_>) -> Option<Vec<Self>> {
                $(let mut $field = <$column>::default();)+
                $(let mut $optional = <$optional_column>::default();)*
                let optional: &[&str] = &[$(stringify!($optional)),*];
                reader.list(|reader| {
                    $(let $field = $field.take(reader)?;)+
                    let mut present = if optional.is_empty() { 0 } else { reader.number()? };
                    $(let $optional = if present & 1 == 1 { Some($optional.take(reader)?) } else { None };
                    present >>= 1;)*
                    (present == 0).then_some(Self { $($field,)+ $($optional,)* })
                })
            }
        }
    };
}

columnar!(Action { ex_date: Dates, id: Words<_>, r#type: Words<_> } {
    amount: Decimals, currency: Words<_>, new: Decimals, old: Decimals, price: Decimals, other_id: Words<_>,
    basis: Words<_>, tax_rate: Decimals, index: Words<_>, instead_of: Dates
});
columnar!(AttributeValue { date: Dates, id: Words<_>, name: Words<_>, value: Words<_> } {});
columnar!(Fixing { date: Dates, base: Words<_>, quote: Words<_>, rate: Decimals } { source: Words<_>, tenor: Words<_> });

#[cfg(test)]
mod tests {
    use fastrand::Rng;
    use serde_json::{Value, json};

    use super::*;

    /// Facts with the fields that all have, and with each of the others by chance.
    fn random<T: Columnar>(
        random: &mut Rng,
        all: &[(&str, &[&str])],
        others: &[(&str, &[&str])],
    ) -> Facts<T> {
        let mut fact = |_| {
            let others: Vec<_> = others.iter().filter(|_| random.bool()).collect();
            let fields = all.iter().chain(others);
            Value::Object(
                fields.map(|(name, words)| (name.to_string(), json!(random.choice(*words)))).collect(),
            )
        };
        serde_json::from_value(json!({ "facts": (0..200).map(&mut fact).collect::<Vec<_>>() })).unwrap()
    }

    fn check<T: Columnar + std::fmt::Debug>(mut event: Facts<T>, random: &mut Rng) {
        let (payload, json) = (T::to_payload(&event).unwrap(), to_json(&event).unwrap());
        assert!(payload[0] == MARK && payload.len() * 5 < json.len(), "{} of {}", payload.len(), json.len());
        // JSON shows the scale of each decimal, which a comparison of values would not.
        assert_eq!(to_json(&T::from_payload(&payload).unwrap()).unwrap(), json);
        assert_eq!(T::from_payload(&json).unwrap(), event);
        for _ in 0..200 {
            assert!(T::from_payload(&payload[..random.usize(..payload.len())]).is_err());
            let mut scrambled = payload.clone();
            scrambled[random.usize(..payload.len())] = random.u8(..);
            let _ = T::from_payload(&scrambled);
        }
        event.facts.truncate(FEWEST - 1);
        assert_eq!(T::to_payload(&event), to_json(&event));
    }

    #[test]
    fn many_facts_read_back_with_every_digit_and_few_stay_in_json() {
        let rng = &mut Rng::with_seed(19);
        let dates: &[&str] = &["1990-01-02", "2024-03-01", "2024-03-04", "2199-12-31"];
        let (ids, numbers): (&[&str], &[&str]) =
            (&["A", "AB", "東京", "B.1"], &["1", "1.50", "0.001", "123456.7"]);
        let others: [(&str, &[&str]); 9] = [
            ("amount", numbers),
            ("currency", &["GBX", "USD"]),
            ("new", numbers),
            ("old", numbers),
            ("price", numbers),
            ("other_id", ids),
            ("tax_rate", numbers),
            ("index", ids),
            ("instead_of", dates),
        ];
        let all: [(&str, &[&str]); 3] = [("ex_date", dates), ("id", ids), ("type", &["dividend", "split"])];
        check(random::<Action>(rng, &all, &others), rng);
        let all = [("date", dates), ("id", ids), ("name", ids), ("value", &["Oil & gas", "Öl", "1.50"])];
        check(random::<AttributeValue>(rng, &all, &[]), rng);
        let all = [("date", dates), ("base", &["EUR"]), ("quote", &["USD", "JPY"]), ("rate", numbers)];
        check(random::<Fixing>(rng, &all, &[("source", ids)]), rng);
    }
}
