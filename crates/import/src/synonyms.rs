//! The titles that vendors give to columns, in folded form.

use crate::values::words::fold;

/// For each column, its other titles, from the surest to the least sure. Two of one rank in a file are for the user to choose from.
const SYNONYMS: &[(&str, &[&str])] = &[
    (
        "id",
        &["instrument|instrument id|security id|code", TICKER, "isin|isin code", "identifier|security|stock"],
    ),
    ("ticker", &[TICKER]),
    (
        "date",
        &[
            "trade date|trading date|price date|as of|as of date|effective date|valid from|datum|fecha",
            "day|timestamp|datetime|time|time period",
        ],
    ),
    ("ex_date", &["exdate|ex dividend date|ex day|ex tag", "effective date", "date|datum|timestamp"]),
    ("time", &["timestamp|datetime|date time|trade time"]),
    (
        "close",
        &[
            "closing price|close price|close last|official close|px last|schlusskurs|schluss|clôture",
            "last|last price|price|kurs|letzter|zuletzt|cours",
        ],
    ),
    ("price", &["last|last price|trade price|offer price|subscription price"]),
    ("volume", &["vol|px volume|shares traded|volumen|stücke"]),
    (
        "currency",
        &[
            "ccy|curr|crncy|currency code|quote currency|trading currency|local currency|market currency|marktwährung|währung|devise",
        ],
    ),
    ("name", &["company|company name|security name|instrument name|bezeichnung|nom", "description|security"]),
    ("isin", &["isin code"]),
    ("country", &["country code|domicile|land|pays", "location|standort"]),
    ("exchange", &["mic|exchange code|listing exchange|börse|bourse"]),
    ("type", &["action|action type|event|event type|security type|instrument type|decision"]),
    ("base", &["base currency|from|from currency"]),
    ("quote", &["quote currency|to|to currency", "currency|ccy"]),
    ("pair", &["currency pair|symbol|ticker"]),
    ("rate", &["fx rate|exchange rate|tax rate|withholding", "close|price|value|obs value|kurs"]),
    ("amount", &["cash amount|gross amount|dividend|dividends|dividend amount|betrag"]),
    ("new", &["new shares"]),
    ("old", &["old shares"]),
    ("ratio", &["split ratio|terms|verhältnis"]),
    ("other_id", &["acquirer|child|successor"]),
    ("tax_rate", &["withholding|withholding tax|tax"]),
    ("reason", &["rationale|grund", "comment|note"]),
    ("index", &["index id"]),
    (
        "shares",
        &[
            "index shares|shares held|number of shares|no of shares|quantity|nominal|nominale|anzahl",
            "units|holding|position",
        ],
    ),
    (
        "weight",
        &[
            "weight percent|index weight|index weight percent|weighting|gewichtung|gewichtung percent|poids",
            "percent of net assets|percent of fund|percent weight|portfolio weight",
        ],
    ),
    (
        "level",
        &[
            "index level|closing level|index value|index close|indexstand",
            "close|closing price|schlusskurs|value|last|price",
        ],
    ),
    ("variant", &["return type|return variant|index variant"]),
    ("divisor", &["index divisor"]),
    ("fx", &["fx rate|exchange rate"]),
];

/// Titles that are tried last, and only for a column without which the file cannot be read. Spaces in them do not count.
const LAST_SYNONYMS: &[(&str, &str)] = &[
    ("id", "tckr symb|ts code|stock code|security code|sec id|sym"),
    ("date", "dates|trad dt|trade dt|business date|valuation date|observation date|date time|date 1"),
    ("close", "cls pric|closing|unadjusted close|close unadj|close unadjusted|raw close|px close"),
    ("rate", "px last|last price|last|mid|spot rate|fixing"),
    ("level", "px last|last price|obs value"),
    ("amount", "div cash|cash dividend|dividend per share"),
    ("ratio", "split factor"),
    ("new", "split to|numerator|to factor"),
    ("old", "split from|denominator|from factor"),
];

const TICKER: &str = "ticker|symbol|ticker symbol|emittententicker|ric";

/// What vendors send beside closes, and indexlog has no use for.
pub(crate) const HARMLESS: &str =
    "open|high|low|adj close|adjusted close|change|erster|hoch|tief|capital gains|repaired";
pub(crate) const ADJUSTED: &str =
    "adj close|adjusted close|adjclose|adjustedclose|closeadj|close adj|adjusted";
pub(crate) const DIVIDENDS: &str = "dividends|dividend|dividend amount|ex dividend|divcash|div cash";
pub(crate) const SPLITS: &str =
    "stock splits|splits|split|split coefficient|split ratio|splitfactor|split factor";
pub(crate) const ASSET_CLASS: &str = "asset class|asset type|assetclass|anlageklasse|classe d actifs";

pub(crate) fn is_among(titles: &str, folded: &str) -> bool {
    titles.split('|').any(|title| title == folded)
}

pub(crate) fn ranks(column: &str) -> &'static [&'static str] {
    SYNONYMS.iter().find(|(name, _)| *name == column).map_or(&[], |(_, ranks)| ranks)
}

/// Whether a title is one of a column's if spaces do not count, as in `TradeDate`, or one of those that are tried last.
pub(crate) fn is_last_title_of(column: &str, folded: &str) -> bool {
    fn letters(text: &str) -> impl Iterator<Item = u8> {
        text.bytes().filter(|byte| *byte != b' ')
    }
    let last = LAST_SYNONYMS.iter().filter(|(name, _)| *name == column).map(|(_, titles)| titles);
    ranks(column)
        .iter()
        .chain(last)
        .flat_map(|titles| titles.split('|'))
        .any(|title| letters(title).eq(letters(folded)))
}

pub(crate) fn is_title_of(column: &str, folded: &str) -> bool {
    fold(column) == folded
        || ranks(column).iter().any(|titles| is_among(titles, folded))
        || is_last_title_of(column, folded)
}

/// pandas numbers a title that repeats, as in `Date.1`.
pub(crate) fn is_date_title(title: &str) -> bool {
    is_title_of("date", fold(title).trim_end_matches(|c: char| c.is_ascii_digit() || c == ' '))
}
