//! The columns that no title claims. None that could change what a row means is ignored.
//!
//! A list of titles is always too short, so a column is judged by the sort of values in it, and by single words of its
//! title. One that is surer than the column in use takes its place. Any other that could matter becomes a cross-check,
//! which refuses only the rows that it contradicts. So a column that agrees with the rest needs no flag.

use indexlog_model::{Isin, did_you_mean, quoted};

use super::{Group, Layout, Planner, Shape, Source, currencies};
use crate::cross_checks::{Aspect, CrossCheck, is_cents, is_tenor, power_of_ten};
use crate::synonyms::{ASSET_CLASS, HARMLESS, is_among, is_title_of};
use crate::titles::Titles;
use crate::values::currencies::named_unit;
use crate::values::words::{self, has_word, title_words};
use crate::values::{dates, exchanges, is_off, numbers};

/// Words that make a column one about another company or product.
const OTHER_PARTY: &str = "parent|issuer|underlying|acquirer|acquiring|child|target|successor|new|old|previous|prior|former|\
other|contra|resulting|fund|etf|portfolio|account|index|benchmark|peer|adr|rights";
/// Words that make a currency that of other figures than the ones that are read.
const OTHER_FIGURES: &str = "reporting|report|financial|financials|fundamental|fundamentals|base|cap|eps|nav|revenue|settlement|volume|turnover";
const CURRENCY: &str = "currency|ccy|curr|crncy|cur|währung|devise|moneda|valuta";
const DIVIDEND: &str = "dividend|dividends|div|dvd|distribution|dividende";
/// Words for the listing, as against what it pays.
const LISTING: &str = "market|trading|quote|quotation|listing|local|price|security|stock|share|marktwährung";
const MARKET: &str = "market|exchange|exch|venue|mic|börse|bourse|handelsplatz";
const EX_DATE: &str = "ex|exdate|exdiv|exdividend|exdividenddate|xd|détachement|detachment";
/// Dates of an action other than the one on which it takes effect.
const OTHER_DATES: &str = "pay|payable|payment|paid|paydate|record|rec|declaration|declared|declare|announcement|announced|\
announce|ann|update|updated|modified|created|load|loaded|file|as of|expiry|expiration|deadline|subscription|meeting|agm|\
start|end|period|fiscal|cum|last|next|book|bc|nd|election|listing|label|zahltag|valuta|paiement|drip";
/// Words that make a date the one on which a figure held.
const OWN_DATE: &str = "trade|trading|price|close|session|business|valuation|quote|fixing|effective|as of";
const NOT_OWN_DATE: &str = "previous|prev|prior|next|first|high|low|ipo";
const SCALE: &str = "unit|units|mult|multiplier|scale|scaling|factor|per|divisor|quotation|einheit";
/// Words for factors that leave a close or a dividend as it is.
const OTHER_FACTORS: &str = "lot|trading|round|board|contract|tick|split|adj|adjustment|adjusted|volume|face|par|float|\
capping|cap|tax|franking|cum|cumulative|ratio|year";
/// Factors by which an index multiplies a company's shares.
const SHARE_FACTORS: &str = "factor|multiplier|iwf|awf|fif|float|investability";
const TYPE: &str = "type|subtype|kind|category|class|art|typ|nature|status|flag|indicator|marker|frequency|special|extra|cancelled|canceled";
const OTHER_TYPES: &str = "security|instrument|share|asset|issue|tax|id|market|sector|industry|name|company|issuer|mandatory|payment";
const ADJUSTED: &str = "adjusted|is adjusted|adjustment|adjustments|adj|adjust|adjusted flag|split adjusted";

impl Planner<'_> {
    fn words(&self, slot: usize) -> String {
        title_words(&self.head.titles[slot])
    }

    fn is_own(&self, group: &Group, slot: usize) -> bool {
        let name = self.head.tickers.as_ref().map(|names| &names[slot]);
        name.is_none_or(|name| name.is_empty() || Some(name) == group.series.as_ref())
    }

    /// Whether the first rows of a column are empty, or have only values that pass a test.
    fn may_hold(&self, slot: usize, test: impl Fn(&str) -> bool) -> bool {
        self.head.values(slot).all(test)
    }

    /// Reads a column that says more surely what a row means than the one with the usual title does.
    pub(super) fn prefer_surer_columns(&self, titles: &mut Titles<'_>, layout: &mut Layout) {
        let unused: Vec<(usize, String)> = titles.unused().map(|slot| (slot, self.words(slot))).collect();
        let (mut taken, mut freed) = (Vec::new(), Vec::new());
        for name in self.columns.names().filter(|name| !self.options.maps(name) && !self.options.sets(name)) {
            let surer: Vec<usize> = unused
                .iter()
                .filter(|(slot, words)| self.is_surer(name, *slot, words))
                .map(|(slot, _)| *slot)
                .collect();
            for group in &mut layout.groups {
                let old = self.source(group, name).slot();
                let is_wanted = match name {
                    "ex_date" => old.is_none_or(|old| !has_word(&self.words(old), EX_DATE)),
                    "currency" | "exchange" => old.is_none(),
                    _ => old.is_some_and(|old| {
                        !is_unadjusted(name, &self.words(old)) && !self.directory.knows(&titles.texts[old])
                    }),
                };
                if let [slot] = surer
                    .iter()
                    .copied()
                    .filter(|slot| is_wanted && self.is_own(group, *slot))
                    .collect::<Vec<_>>()[..]
                {
                    *group = Group {
                        is_sparse: group.is_sparse,
                        ..self.with(group, [(name, Source::Cell(slot))])
                    };
                    // A column of both amounts and ratios is replaced for both.
                    group
                        .sources
                        .iter_mut()
                        .filter(|source| old.is_some() && source.slot() == old && name == "amount")
                        .for_each(|source| *source = Source::Cell(slot));
                    taken.push(slot);
                    freed.extend(old.filter(|_| name != "ex_date"));
                }
            }
        }
        taken.into_iter().for_each(|slot| titles.free[slot] = false);
        layout.reading.extend(
            freed.first().map(|slot| ("not read, since it is adjusted", quoted(&titles.texts[*slot]))),
        );
    }

    fn is_surer(&self, name: &str, slot: usize, words: &str) -> bool {
        match (name, self.columns.shape) {
            ("ex_date", _) => {
                has_word(words, EX_DATE)
                    && !has_word(words, "next|last|previous")
                    && self.head.holds(slot, |text| dates::readings(text) != [None; 3])
            }
            ("currency", Shape::Actions) => {
                has_word(words, CURRENCY) && has_word(words, DIVIDEND) && !has_word(words, OTHER_DATES)
            }
            ("exchange", Shape::Instruments) => {
                has_word(words, MARKET)
                    && !has_word(words, "primary|home")
                    && self.head.holds(slot, |text| exchanges::known(text).is_some())
            }
            _ => is_unadjusted(name, words),
        }
    }

    pub(super) fn add_cross_checks(&self, titles: &Titles<'_>, layout: &mut Layout) {
        let Some(first) = layout.groups.first() else { return };
        let mut all = Vec::new();
        for slot in titles
            .unused()
            .filter(|slot| !is_among(HARMLESS, &titles.folded[*slot]) && Some(*slot) != layout.asset_class)
        {
            let aspects = self.aspects(first, slot, &self.words(slot));
            all.extend(aspects.into_iter().map(|aspect| CrossCheck { slot, aspect }));
        }
        for group in &mut layout.groups {
            group.cross_checks = all.iter().filter(|check| self.is_own(group, check.slot)).copied().collect();
        }
    }

    /// What a column could say about a row. A flag that names the column for an aspect settles that aspect.
    fn aspects(&self, group: &Group, slot: usize, words: &str) -> Vec<Aspect> {
        let (has, shape) = (|wanted| has_word(words, wanted), self.columns.shape);
        let is_open = |name| self.columns.slot(name).is_some() && !self.options.maps(name);
        let has_stock = self.columns.slot("id").is_some()
            && self.columns.slot("rate").is_none()
            && shape != Shape::Instruments
            && !has(OTHER_PARTY);
        let is_text = self.may_hold(slot, |text| numbers::readings(text).is_none() && !dates::is_clear(text));
        let is_name = is_title_of("name", words) || is_title_of("id", words);
        let identity = [
            (
                Aspect::Isin,
                has_stock && (has("isin") || self.head.holds(slot, |text| text.parse::<Isin>().is_ok())),
            ),
            (Aspect::Cusip, has_stock && has("cusip")),
            (Aspect::Ticker, has_stock && is_open("id") && has("ticker|symbol")),
        ];
        let others = [
            (
                Aspect::Market,
                has_stock
                    && is_text
                    && !is_name
                    && !has("primary|home|country")
                    && (has(MARKET)
                        || (words == "ex" && shape == Shape::Prices)
                        || self.head.holds(slot, |text| {
                            exchanges::known(text).is_some() && exchanges::by_name(text).is_none()
                        })),
            ),
            (
                Aspect::Currency { is_of_listing: has(LISTING) },
                (is_open("currency") || shape == Shape::Fx || self.columns.date() == "time")
                    && shape != Shape::Members
                    && !(has(OTHER_PARTY)
                        || (has(OTHER_FIGURES) && shape != Shape::Fx)
                        || (has(DIVIDEND) && shape != Shape::Actions)
                        || is_name)
                    && (has(CURRENCY)
                        || (is_text
                            && self.may_hold(slot, |text| named_unit(text).is_some() || is_cents(text)))),
            ),
            (Aspect::Date, is_open(self.columns.date()) && self.could_be_own_date(group, slot, words)),
            (
                Aspect::Scale { is_exponent: has("unit mult|exponent|power") },
                self.could_scale(group, slot, words),
            ),
            (
                Aspect::ActionType { is_sure: (has(TYPE) || has("gross net")) && !self.is_filtered(slot) },
                shape == Shape::Actions
                    && !has(OTHER_TYPES)
                    && (has("special|extra|cancelled|canceled") || (is_text && !has(CURRENCY))),
            ),
            (
                Aspect::Adjusted { is_switch: is_among(ADJUSTED, words) || words == "adjustflag" },
                matches!(shape, Shape::Prices | Shape::Actions)
                    && !self.options.allow_adjusted
                    && ((is_text && (is_among(ADJUSTED, words) || has("type|basis")))
                        || words == "adjustflag"),
            ),
            (
                Aspect::Figure,
                self.columns.figure().is_some_and(|name| {
                    let is_gross = name == "amount"
                        && has("gross|brutto")
                        && !has("yield|percent|total")
                        && !self.options.maps(name);
                    is_gross || is_unadjusted(name, words)
                }),
            ),
            (Aspect::Tenor, shape == Shape::Fx && is_open("tenor") && self.head.values(slot).any(is_tenor)),
            (
                Aspect::Field,
                shape == Shape::Prices
                    && is_text
                    && is_among("field|item|datatype|data type|variable|measure", words)
                    && !self.is_filtered(slot),
            ),
            (Aspect::Zone, self.columns.date() == "time" && has("timezone|zone|tz")),
            (
                Aspect::Variant,
                is_open("variant") && self.head.holds(slot, |text| words::variant(text).is_ok()),
            ),
        ];
        // In a file of attributes every other column is read.
        let others = others.into_iter().filter(|_| shape != Shape::Attributes);
        identity.into_iter().chain(others).filter(|(_, applies)| *applies).map(|(aspect, _)| aspect).collect()
    }

    /// Any date of an action could be its ex-date, unless its title says what else it is.
    fn could_be_own_date(&self, group: &Group, slot: usize, words: &str) -> bool {
        let is_ex_date = self.columns.shape == Shape::Actions
            && has_word(words, EX_DATE)
            && self.head.holds(slot, |text| text.contains([' ', '/', '-']));
        let is_dates = is_ex_date
            || self.head.holds(slot, dates::is_clear)
            || (has_word(words, "date") && self.may_hold(slot, |_| false));
        let read =
            self.source(group, self.columns.date()).slot().map(|slot| self.words(slot)).unwrap_or_default();
        is_dates
            && match self.columns.shape {
                Shape::Actions => !has_word(&read, EX_DATE) && !has_word(words, OTHER_DATES),
                Shape::Instruments => false,
                Shape::Members => has_word(words, "effective"),
                _ => {
                    self.columns.date() == "date"
                        && has_word(words, OWN_DATE)
                        && !has_word(words, NOT_OWN_DATE)
                        && !has_word(&read, "effective|trade")
                }
            }
    }

    /// Rates are quoted for 100 or 1,000 of a currency under many titles, so there any column of powers of ten counts.
    fn could_scale(&self, group: &Group, slot: usize, words: &str) -> bool {
        let Some(figure) =
            self.columns.figure().filter(|_| !super::BY_FLAG_ONLY.iter().any(|name| self.options.sets(name)))
        else {
            return false;
        };
        let is_named = (has_word(words, SCALE) || words.ends_with("unit")) && !has_word(words, OTHER_FACTORS);
        let is_power = |text: &str| power_of_ten(text).is_some();
        match self.columns.shape {
            Shape::Members => self.source(group, figure).slot().is_some_and(|shares| {
                has_word(words, SHARE_FACTORS)
                    && !has_word(words, "cap|value|shares|price|fx")
                    && !has_word(&self.words(shares), "index|held|quantity")
            }),
            // A further series of rates is no factor, and one flag for the factor settles every spelling of it.
            Shape::Fx
                if self.is_scaled()
                    || self.head.titles[slot]
                        .split([' ', '('])
                        .any(|word| currencies(word).is_some_and(|(_, quote)| quote.is_some())) =>
            {
                false
            }
            Shape::Fx if self.head.holds(slot, |text| text.contains(char::is_alphabetic)) => true,
            Shape::Fx => {
                is_named
                    || (self.head.holds(slot, is_power) && !has_word(words, "decimals|volume|id|collection"))
            }
            _ if has_word(words, "unit mult") => true,
            _ => is_named && self.may_hold(slot, |text| is_power(text) || numbers::readings(text).is_none()),
        }
    }

    /// A title that is nearly one of ours is a typing error, and to leave it out could change a number.
    pub(super) fn leave_out(&self, titles: &mut Titles<'_>, layout: &mut Layout) {
        let absent: Vec<&str> = self
            .columns
            .by_title()
            .filter(|name| layout.groups.iter().all(|group| self.lacks(group, name)))
            .collect();
        let (mut all, mut notable) = (Vec::new(), Vec::new());
        for slot in titles.unused().filter(|slot| !self.is_filtered(*slot)) {
            let (title, folded) = (&titles.texts[slot], &titles.folded[slot]);
            let is_harmless = [HARMLESS, "change percent|close|volume", ASSET_CLASS]
                .iter()
                .any(|known| is_among(known, folded))
                && !(self.columns.shape == Shape::Actions
                    && folded == "capital gains"
                    && !self.may_hold(slot, is_off));
            let similar = absent.iter().copied().filter(|name| name.len() > 4 || folded.len() == name.len());
            match did_you_mean(folded.trim_end_matches(" percent"), similar) {
                hint if !hint.is_empty() && !is_harmless => titles.faults.push(format!("unknown column {}{hint} Say what it is with --column NAME=TITLE, or leave it out with --ignore", quoted(title))),
                _ => notable.extend((!is_harmless).then(|| quoted(title))),
            }
            if self.head.holds(slot, |text| text.chars().any(char::is_alphabetic))
                && !is_title_of("name", folded)
            {
                layout.unread_text.push(quoted(title));
            }
            all.push(quoted(title));
        }
        let list = |titles: &[String]| {
            titles[..titles.len().min(20)].join(", ") + if titles.len() > 20 { ", and more" } else { "" }
        };
        layout.reading.extend((!all.is_empty()).then(|| ("not read", list(&all))));
        layout
            .warnings
            .extend((!notable.is_empty()).then(|| format!("these columns are not read: {}", list(&notable))));
    }
}

/// Whether a title is that of a column's figure before any adjustment.
fn is_unadjusted(name: &str, words: &str) -> bool {
    let is_about = |parts: &[&str]| parts.iter().any(|part| words.contains(part));
    (is_about(&["unadj", "un adj", "non adj", "not adj", "as traded"]) || has_word(words, "raw"))
        && match name {
            "close" => is_about(&["close", "price", "last"]) && !is_about(&["open", "high", "low", "prev"]),
            "amount" => is_about(&["div", "amount", "value", "cash"]),
            "volume" => is_about(&["vol"]),
            _ => false,
        }
}
