//! The shipped rule books. They are data: no other crate's logic knows one by name.

macro_rules! shipped {
    ($($name:literal),+) => { [$(($name, include_str!(concat!($name, ".toml")))),+] };
}

/// Each one's name, which is also its index's id, and its text.
pub const SHIPPED: [(&str, &str); 5] = shipped![
    "ecpi-longevity-winners",
    "ecpi-silver-economy",
    "indxx-longevity",
    "solactive-demographic-trend",
    "solactive-cure"
];

pub fn get(name: &str) -> Option<&'static str> {
    SHIPPED.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
}
