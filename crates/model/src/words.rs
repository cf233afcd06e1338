//! Values that are written as text, and the messages for text that is not one of them.

use std::fmt::Display;

/// Why some text is not the value that it should be.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Invalid(pub String);

impl Invalid {
    /// `"x" is not <what>`.
    pub fn not(text: &str, what: impl Display) -> Self {
        Self(format!("{} is not {what}", quoted(text)))
    }
}

/// A user's text as it appears in a message: quoted, cut short, and unable to steer a terminal.
pub fn quoted(text: &str) -> String {
    const SHOWN: usize = 60;
    let shown: String = text.chars().take(SHOWN).collect();
    let more = if shown.len() < text.len() { "..." } else { "" };
    format!("{shown:?}{more}")
}

/// `1 row`, `2 rows`.
pub fn counted(count: usize, noun: &str) -> String {
    match (count, noun) {
        (1, _) => format!("1 {noun}"),
        (_, "index") => format!("{count} indices"),
        (_, "entry") => format!("{count} entries"),
        _ => format!("{count} {noun}s"),
    }
}

/// `; did you mean "x"?` when one of `known` is close to `text`, else nothing.
pub fn did_you_mean<'a>(text: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let text: String = text.chars().take(80).flat_map(char::to_lowercase).collect();
    known
        .into_iter()
        .map(|word| (strsim::osa_distance(&text, &word.to_lowercase()), word))
        .filter(|(distance, word)| *distance <= word.len().max(text.len()) / 3)
        .min()
        .map(|(_, word)| format!("; did you mean \"{word}\"?"))
        .unwrap_or_default()
}

/// Stores a type as the text of its `Display`, and reads it back through its `FromStr`.
macro_rules! stored_as_text {
    ($name:ident, $description:literal) => {
        stored_as_text!($name, schema { "type": "string", "description": $description });
    };
    ($name:ident, schema $schema:tt) => {
        impl serde::Serialize for $name {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_str($crate::words::Parsed(std::marker::PhantomData))
            }
        }

        impl schemars::JsonSchema for $name {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($name).into()
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!($schema)
            }
        }
    };
}

pub(crate) struct Parsed<T>(pub(crate) std::marker::PhantomData<T>);

impl<T: std::str::FromStr<Err = Invalid>> serde::de::Visitor<'_> for Parsed<T> {
    type Value = T;

    fn expecting(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str("text in quotes")
    }

    fn visit_str<E: serde::de::Error>(self, text: &str) -> Result<T, E> {
        text.parse().map_err(E::custom)
    }
}

/// An enum whose variants are fixed words, in files, in the log and on the command line alike.
///
/// Where the order of the variants decides a digit or a stored byte, write `ordered by METHOD`. That method then gives
/// the order, and the place of a variant in the list means nothing.
macro_rules! words {
    ($(#[$meta:meta])* $name:ident is $what:literal { $($variants:tt)+ }) => {
        words! { @define #[derive(PartialOrd, Ord)] $(#[$meta])* $name is $what { $($variants)+ } }
    };
    ($(#[$meta:meta])* $name:ident is $what:literal, ordered by $order:ident { $($variants:tt)+ }) => {
        words! { @define $(#[$meta])* $name is $what { $($variants)+ } }

        impl Ord for $name {
            fn cmp(&self, other: &Self) -> std::cmp::Ordering {
                self.$order().cmp(&other.$order())
            }
        }

        impl PartialOrd for $name {
            fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
                Some(self.cmp(other))
            }
        }
    };
    (@define $(#[$meta:meta])* $name:ident is $what:literal { $($(#[$variant_meta:meta])* $variant:ident = $word:literal,)+ }) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        $(#[$meta])*
        pub enum $name { $($(#[$variant_meta])* $variant,)+ }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),+];
            pub const WORDS: &[&str] = &[$($word),+];

            pub fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $word,)+ }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad(self.as_str())
            }
        }

        impl std::str::FromStr for $name {
            type Err = $crate::Invalid;

            fn from_str(text: &str) -> Result<Self, Self::Err> {
                $(if text.eq_ignore_ascii_case($word) { return Ok(Self::$variant); })+
                let hint = $crate::did_you_mean(text, Self::WORDS.iter().copied());
                Err($crate::Invalid::not(text, format!("{} ({}){hint}", $what, Self::WORDS.join(", "))))
            }
        }

        stored_as_text!($name, schema { "enum": [$($word),+] });
    };
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_near_miss_gets_a_suggestion_and_a_far_one_does_not() {
        assert_eq!(did_you_mean("dividned", ["split", "dividend"]), "; did you mean \"dividend\"?");
        assert_eq!(did_you_mean("merger", ["split", "dividend"]), "");
    }

    #[test]
    fn quoted_text_is_short_and_inert() {
        assert_eq!(quoted("a\u{1b}[2J"), r#""a\u{1b}[2J""#);
        assert_eq!(quoted(&"x".repeat(1000)).len(), 65);
    }
}
