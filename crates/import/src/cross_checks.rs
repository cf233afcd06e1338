//! Sets a row beside its columns that are not read. A contradiction is refused, with the flag that settles it.

use indexlog_model::facts::ActionType;
use indexlog_model::{Date, Decimal, InstrumentNo, Isin, Unit, Zone, quoted};

use crate::layout::Shape;
use crate::row::{Row, bare};
use crate::synonyms::{is_among, is_title_of};
use crate::values::currencies::named_unit;
use crate::values::words::{self, fold, has_word, title_words};
use crate::values::{dates, exchanges, is_no_number, is_off, numbers};

/// A column that is not read, and what it could say about a row.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct CrossCheck {
    pub(crate) slot: usize,
    pub(crate) aspect: Aspect,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Aspect {
    Isin,
    Cusip,
    Ticker,
    Market,
    Currency {
        is_of_listing: bool,
    },
    /// The title of the figure's own column says that it is in cents.
    Cents,
    /// A line above the header gives the currency.
    CurrencyAbove {
        line: u32,
        unit: Unit,
    },
    Date,
    Scale {
        is_exponent: bool,
    },
    /// With `is_sure`, its title says that it classifies the action, so a value that is not understood is refused.
    ActionType {
        is_sure: bool,
    },
    /// It says whether the figures are adjusted: as a switch, or else in words.
    Adjusted {
        is_switch: bool,
    },
    Tenor,
    /// It says which of several figures the row holds.
    Field,
    Zone,
    /// The same figure before adjustment or tax.
    Figure,
    Variant,
}

const SPECIAL: &str = "special|extra|extraordinary|sc|sonderdividende|exceptionnel|one time|one off";
const CAPITAL: &str = "return of capital|capital return|capital repayment|roc";
/// Words for a payment that is not cash in full, or that does not take place.
const NO_CASH: &str = "stock|scrip|bonus|in kind|spin|spinoff|split|rights|net";
const VOID: &str =
    "cancelled|canceled|deleted|withdrawn|omitted|rescinded|estimated|estimate|forecast|projected";
/// Short codes for an ordinary cash dividend, or for how often one is paid.
const ORDINARY: &str = "cash|div|cd|dvca|reg|ord|int|fin|q|m|a|s|sa|q1|q2|q3|q4|h1|h2|fy|paid|ok";
/// How words for a special dividend start in other languages.
const SPECIAL_STEMS: [&str; 6] = ["sonder", "extraord", "straord", "exception", "especial", "特別"];

pub(crate) fn is_tenor(text: &str) -> bool {
    text.strip_suffix(['W', 'M', 'Y']).is_some_and(|count| count.parse::<u8>().is_ok())
}

pub(crate) fn is_cents(text: &str) -> bool {
    is_among("cent|cents|cps", &fold(text))
}

/// The exponent of a number such as 1, 100 or 0.01.
pub(crate) fn power_of_ten(text: &str) -> Option<i32> {
    let found = numbers::readings(text)?;
    let value = found.point.or(found.comma)?.normalize();
    let digits = u64::try_from(value.mantissa()).ok()?;
    digits
        .checked_ilog10()
        .filter(|log| 10u64.pow(*log) == digits)
        .map(|log| log as i32 - value.scale() as i32)
}

impl<'a> Row<'a> {
    /// Each cross-check that has a value in this row, with its title and that value.
    fn stated(&self) -> impl Iterator<Item = (Aspect, &'a str, &'a str)> + use<'a> {
        let (cells, head) = (self.cells, self.table.head);
        let each = move |check: &CrossCheck| {
            (check.aspect, &*head.titles[check.slot], bare(cells.get(check.slot).unwrap_or_default()))
        };
        self.group.cross_checks.iter().map(each).filter(|(.., text)| !text.is_empty() && !is_no_number(text))
    }

    /// `remedy` is how the column would be put to use.
    #[cold]
    fn contradict(
        &mut self,
        title: &str,
        text: &str,
        cause: impl std::fmt::Display,
        remedy: impl std::fmt::Display,
    ) {
        let title = quoted(title);
        self.refuse(format_args!(
            "the column {title} says {}, {cause}; {remedy}, or leave the column out with --ignore {title}",
            quoted(text)
        ));
    }

    /// The one listing of an ISIN that trades on the row's market.
    pub(crate) fn listing_on_market(&self, isin: &str, date: Date) -> Option<InstrumentNo> {
        let market = self
            .stated()
            .find(|(aspect, ..)| *aspect == Aspect::Market)
            .and_then(|(.., text)| exchanges::known(text))?;
        let mut listings = self.table.directory.with_isin(isin);
        listings.retain(|number| {
            self.exchange_of(*number, date).is_some_and(|own| exchanges::is_one_market(own, market))
        });
        listings.pop().filter(|_| listings.is_empty())
    }

    fn exchange_of(&self, number: InstrumentNo, date: Date) -> Option<&'static str> {
        let all = self.table.directory.descriptions(number);
        let description = all.iter().rfind(|own| own.date <= Some(date)).or(all.first())?;
        exchanges::known(description.exchange.as_ref()?)
    }

    /// Whether its other identifiers and its market are those of the instrument that its id stands for.
    pub(crate) fn check_identity(&mut self, number: InstrumentNo, date: Date) {
        let directory = self.table.directory;
        let own = directory.descriptions(number);
        let Some(id) = own.first().map(|first| &first.id) else { return };
        let isins = || own.iter().filter_map(|own| own.isin.as_deref());
        for (aspect, title, text) in self.stated() {
            let by_it = || format!("name the instruments by it with --column id={}", quoted(title));
            match aspect {
                Aspect::Isin if isins().all(|isin| isin != text) && text.parse::<Isin>().is_ok() => {
                    match (isins().next_back(), directory.with_isin(text).is_empty()) {
                        (None, true) => {}
                        (_, true) if self.table.options.skip_unknown => {
                            self.skipped =
                                Some(format!("{} is no known ISIN, and not that of {id}", quoted(text)));
                        }
                        (Some(isin), _) => self.contradict(
                            title,
                            text,
                            format_args!("but the ISIN of {id} is {isin}"),
                            format_args!("record a new ISIN first, {}", by_it()),
                        ),
                        (None, false) => self.contradict(
                            title,
                            text,
                            format_args!("which is the ISIN of another instrument than {id}"),
                            by_it(),
                        ),
                    }
                }
                // A North American ISIN holds the CUSIP.
                Aspect::Cusip if text.len() == 9 && !text.contains(['.', '+']) => {
                    let cusips: Vec<_> = isins()
                        .filter_map(|isin| isin.strip_prefix("US").or(isin.strip_prefix("CA")))
                        .collect();
                    // A company from elsewhere has a CUSIP that starts with a letter.
                    let is_comparable = !cusips.is_empty()
                        || (isins().next().is_some() && text.starts_with(|c: char| c.is_ascii_digit()));
                    if is_comparable && !cusips.iter().any(|cusip| cusip.starts_with(&text.to_uppercase())) {
                        self.contradict(
                            title,
                            text,
                            format_args!("which does not fit the ISIN of {id}"),
                            "record a new ISIN first",
                        );
                    }
                }
                Aspect::Ticker
                    if **id != *text && own.iter().all(|own| own.ticker.as_deref() != Some(text)) =>
                {
                    let is_comparable =
                        own.iter().any(|own| own.ticker.is_some()) || self.raw(self.column("id")).1.is_none();
                    if is_comparable && directory.find(text, date, true).is_ok_and(|other| other != number) {
                        self.contradict(
                            title,
                            text,
                            format_args!("which is another instrument than {id}"),
                            by_it(),
                        );
                    }
                }
                Aspect::Market => {
                    if let Some((stated, listed)) =
                        exchanges::by_code(text).zip(self.exchange_of(number, date))
                        && !exchanges::is_one_market(stated, listed)
                    {
                        let remedy = format!(
                            "choose the rows of one market with --where {}",
                            quoted(&format!("{title}=VALUE"))
                        );
                        self.contradict(title, text, format_args!("but {id} is listed on {listed}"), remedy);
                    }
                }
                _ => {}
            }
        }
    }

    /// Whether its money is in the unit in which it is read. `read` has both currencies of a pair.
    pub(crate) fn check_currency(&mut self, read: &[Unit], quoted_in: Option<Unit>) {
        let Some(first) = read.first() else { return };
        for check in
            self.group.cross_checks.iter().filter(|check| check.aspect == Aspect::Cents && first.shift() == 0)
        {
            let title = quoted(&self.table.head.titles[check.slot]);
            self.refuse(format_args!(
                "the column {title} is in cents, but would be read in {first}; give --set multiplier=0.01"
            ));
        }
        for check in &self.group.cross_checks {
            if let Aspect::CurrencyAbove { line, unit } = check.aspect
                && unit != *first
            {
                self.refuse(format_args!("line {line} gives the currency {unit}, but the row would be read in {first}; give --set currency={unit}, or leave the line out with --skip-line {line}"));
            }
        }
        for (aspect, title, text) in self.stated() {
            let Aspect::Currency { is_of_listing } = aspect else { continue };
            let stated = named_unit(text)
                .or_else(|| text.parse().ok().filter(|_| has_word(&title_words(title), "currency|ccy")));
            let agrees = match stated {
                Some(unit) => read.contains(&unit) || (is_of_listing && Some(unit) == quoted_in),
                None => !is_cents(text) || first.shift() > 0 || self.table.options.sets("multiplier"),
            };
            let remedy = match self.table.columns.shape {
                _ if agrees => continue,
                Shape::Fx => format!("read it with --column base={0} or --column quote={0}", quoted(title)),
                _ if stated.is_none() => "give --set multiplier=0.01".into(),
                _ if self.table.columns.slot("currency").is_none() => "choose rows with --where".into(),
                _ => format!("read it with --column currency={}", quoted(title)),
            };
            let read = read.iter().map(Unit::to_string).collect::<Vec<_>>().join("/");
            self.contradict(title, text, format_args!("but the row would be read in {read}"), remedy);
        }
    }

    /// The type of an action, where another column says more exactly what sort of dividend it is.
    pub(crate) fn checked_type(&mut self, mut r#type: ActionType) -> ActionType {
        for (aspect, title, text) in self.stated() {
            let Aspect::ActionType { is_sure } = aspect else { continue };
            let title_words = title_words(title);
            // Under a title such as "Special", a flag or an amount says that the title applies.
            let is_switch = has_word(&title_words, SPECIAL) || has_word(&title_words, VOID);
            let is_number = numbers::readings(text).is_some();
            let said = match is_switch {
                _ if is_off(text) => continue,
                true if is_number && text != "1" => "an amount".into(),
                true => title_words,
                false => fold(text),
            };
            // Free text can be a company's name, so it counts only if it speaks of a dividend or is one word.
            let counts =
                is_sure || is_switch || !said.contains(' ') || has_word(&said, "dividend|div|cash|capital");
            // A code can mean anything, while words that name no other sort of payment describe an ordinary one.
            let is_code = text.len() <= 4
                && text.bytes().all(|byte| byte.is_ascii_uppercase() || byte.is_ascii_digit());
            let is_unknown = is_sure && is_code && !is_number && !is_among(ORDINARY, &said);
            let is_special = (has_word(&said, SPECIAL)
                || SPECIAL_STEMS.iter().any(|stem| said.contains(stem)))
                && !has_word(&said, "no|not|non");
            let meant = match r#type {
                _ if counts && has_word(&said, VOID) => None,
                _ if !counts || !r#type.is_distribution() => continue,
                _ if is_special && has_word(&said, "regular|interim|final|and|plus") => None,
                _ if is_special => Some(ActionType::SpecialDividend),
                _ if has_word(&said, CAPITAL) => Some(ActionType::ReturnOfCapital),
                _ if is_unknown
                    || is_switch
                    || has_word(&said, "stock dividend")
                    || (is_sure && has_word(&said, NO_CASH)) =>
                {
                    None
                }
                _ => continue,
            };
            match meant {
                Some(meant) if meant == r#type => {}
                Some(meant)
                    if is_sure && r#type == ActionType::Dividend && !self.table.options.sets("type") =>
                {
                    r#type = meant
                }
                _ => {
                    let remedy = match is_number {
                        true => format!(
                            "import its amounts apart with --column amount={} --set type=special_dividend",
                            quoted(title)
                        ),
                        false => format!(
                            "choose each sort of row with --where {}, and give its type with --set type=TYPE",
                            quoted(&format!("{title}=VALUE"))
                        ),
                    };
                    self.contradict(
                        title,
                        text,
                        format_args!("but the row would be recorded as a {type}", type = r#type),
                        remedy,
                    );
                }
            }
        }
        r#type
    }

    /// The checks that need nothing but the row's cells.
    pub(crate) fn check_cells(&mut self) {
        let (date, figure) = (self.table.columns.date(), self.table.columns.figure().unwrap_or_default());
        let has_figure = !self.raw(self.column(figure)).0.is_empty();
        for (aspect, title, text) in self.stated() {
            let read_with = |name: &str| format!("read it with --column {name}={}", quoted(title));
            match aspect {
                Aspect::Date if !dates::is_clear(text) && has_word(&title_words(title), "ex|xd") => {
                    self.contradict(
                        title,
                        text,
                        "which may be the ex-date, but is no whole date",
                        "give it with its year",
                    );
                }
                Aspect::Date if dates::is_clear(text) && dates::is_midnight(text) => {
                    let readings = dates::readings_under(text, self.table.options.date_order);
                    if let Some(read) = self.date(date).filter(|read| !readings.contains(&Some(*read))) {
                        self.contradict(
                            title,
                            text,
                            format_args!("but the row would be dated {read}"),
                            read_with(date),
                        );
                    }
                }
                Aspect::Scale { is_exponent } if has_figure => self.check_scale(title, text, is_exponent),
                Aspect::Tenor if is_tenor(text) => self.contradict(
                    title,
                    text,
                    "but the row would be read as a spot rate",
                    read_with("tenor"),
                ),
                Aspect::Field if !is_title_of("close", &fold(text)) => {
                    self.contradict(
                        title,
                        text,
                        "but the row would be read as a close",
                        format_args!("choose rows with --where {}", quoted(&format!("{title}=VALUE"))),
                    );
                }
                Aspect::Zone if !dates::has_offset(self.raw(self.column("time")).0) => {
                    if let Some(zone) = text
                        .parse()
                        .ok()
                        .filter(|zone| self.table.options.time_zone.is_some_and(|given| given != *zone))
                    {
                        self.contradict(
                            title,
                            text,
                            "but --time-zone says otherwise",
                            format_args!("give --time-zone {}", Zone::to_string(&zone)),
                        );
                    }
                }
                // One vendor's switch is 1 or 2 for adjusted closes, and 3 for traded ones.
                Aspect::Adjusted { is_switch }
                    if ((is_switch && !is_off(text) && text != "3") || has_word(&fold(text), "adjusted"))
                        && !has_word(&fold(text), "unadjusted|raw|not") =>
                {
                    self.contradict(
                        title,
                        text,
                        "and an index needs figures as traded",
                        "get the file without adjustment, give --allow-adjusted",
                    );
                }
                Aspect::Figure if has_figure => {
                    let (stated, read) =
                        (numbers::readings(text), numbers::readings(self.raw(self.column(figure)).0));
                    if stated.zip(read).is_some_and(|(stated, read)| !stated.can_equal(&read)) {
                        self.contradict(
                            title,
                            text,
                            format_args!("but the row would be read with another {figure}"),
                            read_with(figure),
                        );
                    }
                }
                Aspect::Variant => {
                    if let (Ok(stated), Ok(read)) =
                        (words::variant(text), words::variant(self.raw(self.column("variant")).0))
                        && stated != read
                    {
                        self.contradict(
                            title,
                            text,
                            format_args!("but the row would be read as {read}"),
                            read_with("variant"),
                        );
                    }
                }
                _ => {}
            }
        }
    }

    fn check_scale(&mut self, title: &str, text: &str, is_exponent: bool) {
        let (column, is_fx) = (quoted(title), self.table.columns.shape == Shape::Fx);
        let remedy = match numbers::readings(text).map(|found| found.point.or(found.comma)) {
            Some(value)
                if value == Some(if is_exponent { Decimal::ZERO } else { Decimal::ONE })
                    || power_of_ten(text) == Some(0) && !is_exponent =>
            {
                return;
            }
            Some(_) if is_exponent && is_fx => format!(
                "if the rate is for 10 to that power of the base currency, give --column per_exponent={column}"
            ),
            Some(_) if is_exponent => "give the factor with --set multiplier=FACTOR".into(),
            Some(_) if self.table.columns.slot("per").is_none() => {
                format!("to multiply by it, give --column multiplier={column}")
            }
            Some(_) => format!(
                "give --column per={column} to divide by it, or --column multiplier={column} to multiply by it"
            ),
            None if has_word(&title_words(text), "percent|pct|pc|pcpa") => {
                "give --set multiplier=0.01".into()
            }
            None if has_word(
                &fold(text),
                "hundreds|thousand|thousands|million|millions|bp|bps|basis points",
            ) =>
            {
                "give the factor with --set multiplier=FACTOR".into()
            }
            None if is_fx && has_word(&fold(text), "100|1000|10000|1 000") => {
                "choose those rows with --where, and give --set per=100 or their own number".into()
            }
            None if is_fx && has_word(&fold(text), "indirect|inverse|inverted") => {
                "choose those rows with --where, and say which currency is their base".into()
            }
            None => return,
        };
        self.contradict(title, text, "so the figure may not be for one unit", remedy);
    }
}
