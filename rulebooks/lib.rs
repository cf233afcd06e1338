//! The shipped rule books. They are data: no other crate's logic knows one by name.

macro_rules! shipped {
    ($folder:literal: $($name:literal),+) => { [$(($name, include_str!(concat!($folder, $name, ".toml")))),+] };
}

/// Each one's name, which is also its index's id, and its text.
pub const SHIPPED: [(&str, &str); 5] = shipped![
    "":
    "ecpi-longevity-winners",
    "ecpi-silver-economy",
    "indxx-longevity",
    "solactive-demographic-trend",
    "solactive-cure"
];

/// Starting points for common kinds of index, in the same form. A parent or an underlying comes before those that read it.
pub const TEMPLATES: &[(&str, &str)] = &shipped![
    "templates/":
    "broad-market",
    "rank-bands",
    "equal-weight",
    "capped-sector",
    "esg-leaders",
    "quality",
    "momentum",
    "low-volatility",
    "high-dividend",
    "paris-aligned",
    "other-currency",
    "hedged",
    "decrement",
    "leveraged",
    "volatility-target",
    "dividend-points"
];

/// The shipped rule books, and then the templates.
pub fn all() -> impl Iterator<Item = (&'static str, &'static str)> {
    SHIPPED.into_iter().chain(TEMPLATES.iter().copied())
}

pub fn get(name: &str) -> Option<&'static str> {
    all().find(|(known, _)| *known == name).map(|(_, text)| text)
}
