//! The columns of each kind of file, and the facts that a row stands for.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_model::facts::{
    Action, ActionType, AttributeValue, CalendarFact, Decision, DecisionType, Disruption, Fact, Fixing,
    Instrument, InterestRate, Operator, TaxRate, Tick,
};
use indexlog_model::{Date, Decimal, Id, InstrumentNo, Invalid, Isin, Text, Unit, num, parse_decimal};

use crate::conventions::Doubt;
use crate::layout::{AttributeColumn, Columns, Shape, currencies};
use crate::row::{Row, bare, from_percent, spreadsheet_error};
use crate::table::read_rows;
use crate::values::numbers::{self, Affix, factor_as_ratio, ratio_sides};
use crate::values::{is_blank, is_no_number, is_spreadsheet_error, is_vendor_error, words};
use crate::{Directory, Faults, Files, Place, Report};

/// A fact that files give row by row.
pub trait FromRow: Fact {
    #[doc(hidden)]
    const COLUMNS: Columns;

    /// Reads every cell before it gives up, so that all the faults of a row are reported.
    #[doc(hidden)]
    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>>;
}

/// The facts of every sound row. All else goes into `faults`.
pub fn read_facts<T: FromRow>(
    files: Files<'_>,
    directory: &dyn Directory,
    faults: &mut Faults,
) -> (Vec<(Place, T)>, Vec<Report>) {
    let mut facts = Vec::new();
    let mut reports = read_rows(files, &T::COLUMNS, directory, faults, |row: &mut Row<'_>| {
        for fact in T::from_row(row).filter(|_| row.is_taken()).unwrap_or_default() {
            match fact.check() {
                Ok(()) => facts.push((row.place, fact)),
                Err(cause) => row.refuse(cause),
            }
        }
    });
    if files.options.skip_repeated {
        skip_repeated(&mut facts, &mut reports);
    }
    (facts, reports)
}

/// Rows that contradict each other all go, since nothing says which is meant.
fn skip_repeated<T: Fact>(facts: &mut Vec<(Place, T)>, reports: &mut [Report]) {
    let mut by_key: BTreeMap<T::Key, Vec<&(Place, T)>> = BTreeMap::new();
    facts.iter().for_each(|row| by_key.entry(row.1.key()).or_default().push(row));
    let clashing =
        by_key.values().filter(|rows| rows.iter().any(|(_, fact)| rows[0].1.merge(fact).is_none())).flatten();
    let gone: BTreeMap<Place, String> = clashing
        .map(|(place, fact)| (*place, fact.instrument().map_or("its subject".into(), Id::to_string)))
        .collect();
    for (place, subject) in &gone {
        if let Some(report) = reports.iter_mut().find(|report| report.file == place.file) {
            report.skipped.add(place.line, format!("{subject} is repeated, with other values"));
            report.source.rows -= 1;
        }
    }
    let gone: BTreeSet<Place> = gone.into_keys().collect();
    facts.retain(|(place, _)| !gone.contains(place));
}

pub(crate) const fn columns(
    required: &'static [&'static str],
    optional: &'static [&'static str],
    shape: Shape,
) -> Columns {
    Columns { required, optional, shape }
}

impl FromRow for Instrument {
    const COLUMNS: Columns = columns(
        &["id"],
        &[
            "currency",
            "name",
            "isin",
            "ticker",
            "country",
            "tax_country",
            "exchange",
            "issuer",
            "type",
            "date",
        ],
        Shape::Instruments,
    );

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (id, isin, currency) = (row.get("id"), row.get("isin"), row.word("currency", words::unit));
        row.check_currency(currency.as_slice(), None);
        let id = id.map(|id: Id| renamed(row, &id, isin.as_ref()).unwrap_or(id));
        Some(vec![Self {
            date: row.date("date"),
            currency,
            name: row.get("name"),
            isin,
            ticker: row.get("ticker"),
            country: row.word("country", words::country),
            tax_country: row.word("tax_country", words::country),
            exchange: row.exchange("exchange"),
            issuer: row.get("issuer"),
            r#type: row.word("type", words::instrument_type),
            ..Self::new(id?)
        }])
    }
}

/// In a file without ids, the instrument that the log knows under the row's ticker. If both have an ISIN, they must agree.
fn renamed(row: &Row<'_>, ticker: &str, isin: Option<&Isin>) -> Option<Id> {
    let directory = Some(row.table.directory).filter(|_| row.group.is_by_ticker)?;
    let (own, holder) =
        (directory.find(ticker, Date::LAST, false).ok(), directory.find(ticker, Date::LAST, true).ok());
    let has_had_ticker = |number: &InstrumentNo| {
        directory.descriptions(*number).iter().any(|own| own.ticker.as_deref() == Some(ticker))
    };
    let by_isin: Vec<_> = isin.map(|isin| directory.with_isin(isin)).unwrap_or_default();
    let is_an_id =
        own.and_then(|number| directory.describe(number, Date::LAST)).is_some_and(|(id, _)| **id == *ticker);
    let number = match by_isin.iter().copied().filter(has_had_ticker).collect::<Vec<_>>()[..] {
        _ if is_an_id && own.is_some_and(|own| by_isin.contains(&own)) => return None,
        [number] => number,
        _ if is_an_id || !by_isin.is_empty() => return None,
        _ => holder.filter(|number| {
            isin.is_none() || directory.descriptions(*number).iter().all(|own| own.isin.is_none())
        })?,
    };
    directory.describe(number, Date::LAST).map(|(id, _)| id.clone())
}

impl FromRow for Fixing {
    const COLUMNS: Columns = columns(
        &["date", "base", "quote", "rate"],
        &["source", "pair", "tenor", "per", "per_exponent", "multiplier"],
        Shape::Fx,
    );

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        if row.lacks(row.column("rate")) {
            return None;
        }
        let both = |text: &str| {
            currencies(text)
                .and_then(|(base, quote)| Some((base, quote?)))
                .ok_or_else(|| Invalid::not(text, "a pair such as EUR/USD"))
        };
        let currency = |text: &str| words::unit(text)?.to_string().parse();
        let date = row.date("date");
        let pair = if row.raw(row.column("base")).0.is_empty() { row.word("pair", both) } else { None };
        let (base, quote) = pair.map_or_else(
            || (row.word("base", currency), row.word("quote", currency)),
            |(base, quote)| (Some(base), Some(quote)),
        );
        let (rate, source) = (row.number("rate", false), row.get("source"));
        let tenor = match row.raw(row.column("tenor")).0.to_uppercase().as_str() {
            "SPOT" | "SP" => None,
            _ => row.word("tenor", |text| text.to_uppercase().parse()),
        };
        row.check_currency(&[Unit::from(base?), Unit::from(quote?)], None);
        Some(vec![Self { source, tenor, date: date?, base: base?, quote: quote?, rate: rate? }])
    }
}

impl FromRow for Action {
    const COLUMNS: Columns = columns(
        &["ex_date", "id", "type"],
        &[
            "amount",
            "currency",
            "new",
            "old",
            "ratio",
            "price",
            "other_id",
            "basis",
            "tax_rate",
            "index",
            "instead_of",
            "per",
            "multiplier",
        ],
        Shape::Actions,
    );

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (is_amount, is_ratio) = meaning_of_value(row);
        let (amount, amount_sign) = is_amount.then(|| row.money("amount")).flatten().unzip();
        let (price, price_sign) = row.money("price").unzip();
        let (new, old) = if is_ratio { terms(row) } else { (None, None) };
        // Beside closes, a dividend of 0 and a split of 0 or 1 say that there was none.
        if row.group.is_sparse
            && row.sound
            && amount.unwrap_or_default().is_zero()
            && (new.unwrap_or_default().is_zero() || new == old)
        {
            row.skipped = Some("it has no dividend and no split".into());
            return None;
        }
        let ex_date = row.date("ex_date");
        let r#type = row.word("type", words::action_type).map(|r#type| row.checked_type(r#type));
        if r#type == Some(ActionType::Split)
            && new > old
            && row.raw(row.column("type")).0.to_lowercase().starts_with("reverse")
        {
            row.refuse("a reverse split has fewer new shares than old ones");
        }
        let (listing, other_id, basis, tax_rate) = (
            row.listing("id", ex_date),
            row.id("other_id", ex_date),
            row.get("basis"),
            row.number("tax_rate", true),
        );
        let (id, quoted) = listing?;
        let currency = row.unit(&[amount_sign.flatten(), price_sign.flatten()], quoted);
        if amount.or(price).is_some() {
            row.check_currency(&[currency.unwrap_or(quoted)], Some(quoted));
        }
        Some(vec![Self {
            amount,
            currency,
            new,
            old,
            price,
            other_id,
            basis,
            tax_rate,
            index: row.get("index"),
            instead_of: row.date("instead_of"),
            ..Self::new(ex_date?, id, r#type?)
        }])
    }
}

/// Whether a row's amount is read, and its ratio. Where one column holds both, the type of the action says which it is.
fn meaning_of_value(row: &mut Row<'_>) -> (bool, bool) {
    let [(text, amount), (_, ratio), (r#type, _)] =
        ["amount", "ratio", "type"].map(|name| row.raw(row.column(name)));
    match words::action_type(r#type) {
        _ if amount.is_none() || amount != ratio => (true, true),
        Ok(ActionType::Split | ActionType::CapitalReduction | ActionType::Bonus) => (false, true),
        Ok(r#type) if r#type.is_distribution() => (true, false),
        Ok(r#type) if !text.is_empty() && !is_no_number(text) => {
            row.refuse(format_args!(
                "one column holds amounts and ratios, and for the type {type} it could be either; import these rows apart with --where",
                type = r#type
            ));
            (false, false)
        }
        _ => (false, false),
    }
}

/// From `new` and `old`, or from one cell such as `3:2` or `1.5`.
fn terms(row: &mut Row<'_>) -> (Option<Decimal>, Option<Decimal>) {
    let [ratio, new, old] = ["ratio", "new", "old"]
        .map(|name| Some(row.raw(row.column(name))).filter(|(text, _)| !text.is_empty() && !is_blank(text)));
    let (name, (text, cell_slot)) = match (ratio, new, old) {
        (Some(ratio), None, None) => ("ratio", ratio),
        (None, Some(new), None) if ratio_sides(new.0).is_some() => ("new", new),
        _ => {
            ratio.inspect(|_| row.refuse("it has both a ratio, and new or old"));
            return (row.number("new", false), row.number("old", false));
        }
    };
    let Some((new, old)) = ratio_sides(text) else {
        return row.number(name, false).map(factor_as_ratio).unzip();
    };
    let side = |text| {
        row.table.conventions.number(cell_slot, text, false).and_then(|(value, affix)| {
            if affix == Affix::None { Ok(value) } else { Err(Some(Invalid::not(text, "a plain number"))) }
        })
    };
    side(new).and_then(|new| Ok((new, side(old)?))).map_err(|doubt| row.doubt(name, doubt)).ok().unzip()
}

impl FromRow for AttributeValue {
    const COLUMNS: Columns = columns(&["date", "id"], &[], Shape::Attributes);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let date = row.date("date");
        let (id, mut values) = (row.id("id", date), Vec::new());
        for AttributeColumn { name, slot, is_numeric } in &row.table.layout.attributes {
            let text = bare(row.cells.get(*slot).unwrap_or_default());
            if is_vendor_error(text) && text.len() > "#N/A N/A".len() {
                row.table.warn(format!(
                    "{name} has the error text {}, which is read as no value",
                    indexlog_model::quoted(text)
                ));
            }
            let is_missing = text.is_empty()
                || is_blank(text)
                || ["NaN", "nan", "NaT"].contains(&text)
                || (*is_numeric && is_no_number(text));
            if !is_missing && row.skipped.is_none() {
                let value = value(row, text, Some(*slot)).map_err(|doubt| row.doubt(name, doubt));
                values.extend(value.ok().map(|value| (name.clone(), value)));
            }
        }
        let (date, id) = (date?, id?);
        Some(values.into_iter().map(|(name, value)| Self { date, id: id.clone(), name, value }).collect())
    }
}

/// A number in its plain form, and all else as it is written. So is a plain number, since it may be a code such as 007 or 21.20.
fn value(row: &Row<'_>, text: &str, cell_slot: Option<usize>) -> Result<Text, Doubt> {
    if is_spreadsheet_error(text) {
        return Err(Some(spreadsheet_error(text)));
    }
    // ABC 1 is more often a name than an amount, and 5p or 3M a code.
    let is_number = |found: &numbers::Readings| match found.affix {
        Affix::None | Affix::Percent => true,
        Affix::Money(_) => text.contains(['$', '€', '£', '¥']),
        Affix::Times(_) => false,
    };
    let Some(found) = numbers::readings(text).filter(is_number) else { return Ok(text.parse()?) };
    let number = row.table.conventions.settle(cell_slot, text, found, false)?;
    let number = if found.affix == Affix::Percent { from_percent(number)? } else { number };
    Ok(if parse_decimal(text) == Ok(number) { text.parse()? } else { number.to_string().parse()? })
}

impl FromRow for Decision {
    const COLUMNS: Columns =
        columns(&["date", "index", "type", "reason"], &["id", "other_id", "value"], Shape::Long);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (date, index, r#type, reason) =
            (row.date("date"), row.get("index"), row.get("type"), row.get("reason"));
        let (id, other_id) = (row.id("id", date), row.id("other_id", date));
        let value = match r#type {
            Some(DecisionType::Postpone) => row.date("value").as_ref().map(Date::to_string),
            Some(DecisionType::SetShares) => row.number("value", false).as_ref().map(Decimal::to_string),
            Some(DecisionType::Price | DecisionType::Remove) => {
                quoted_price(row, date).as_ref().map(Decimal::to_string)
            }
            Some(DecisionType::Add | DecisionType::Shares) => {
                row.number("value", true).as_ref().map(Decimal::to_string)
            }
            _ => row.word("value", |text| Ok(text.to_string())),
        };
        let value = value
            .map(|text| text.parse())
            .transpose()
            .map_err(|cause| row.doubt("value", Some(cause)))
            .ok()?;
        Some(vec![Self { date: date?, index: index?, r#type: r#type?, id, other_id, value, reason: reason? }])
    }
}

/// A decision's value as a price in the quote unit of its stock. Pounds for a stock that is quoted in pence are converted.
fn quoted_price(row: &mut Row<'_>, date: Option<Date>) -> Option<Decimal> {
    let (price, sign) = row.money("value")?;
    let Some(sign) = sign.filter(|_| row.is_taken()) else { return Some(price) };
    let (id, quoted) = row.listing("id", date)?;
    let given = row.unit(&[Some(sign)], quoted)?;
    if given.currency != quoted.currency {
        row.refuse(format_args!("the price is in {given}, but {id} is quoted in {quoted}"));
    }
    Some((num(price) * given.size() / quoted.size()).get().unwrap_or(Decimal::MAX).normalize())
}

impl FromRow for Disruption {
    const COLUMNS: Columns = columns(&["date", "reason"], &["exchange", "id", "index"], Shape::Long);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (date, reason) = (row.date("date"), row.get("reason"));
        Some(vec![Self {
            exchange: row.exchange("exchange"),
            id: row.id("id", date),
            index: row.get("index"),
            date: date?,
            reason: reason?,
        }])
    }
}

impl FromRow for CalendarFact {
    const COLUMNS: Columns =
        columns(&["calendar", "date", "status"], &["through", "week", "country", "reason"], Shape::Long);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (calendar, date, status) = (
            row.get("calendar"),
            row.date("date"),
            row.word("status", |text| text.replace([' ', '_'], "-").parse()),
        );
        Some(vec![Self {
            through: row.date("through"),
            week: row.get("week"),
            country: row.word("country", words::country),
            reason: row.get("reason"),
            ..Self::day(calendar?, date?, status?)
        }])
    }
}

impl FromRow for TaxRate {
    const COLUMNS: Columns = columns(&["date", "country", "rate"], &["index"], Shape::Long);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (date, country, rate) =
            (row.date("date"), row.word("country", words::country), row.number("rate", true));
        Some(vec![Self { index: row.get("index"), date: date?, country: country?, rate: rate? }])
    }
}

impl FromRow for InterestRate {
    const COLUMNS: Columns = columns(&["date", "id", "rate"], &["multiplier"], Shape::Long);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        if row.lacks(row.column("rate")) {
            return None;
        }
        let (date, id, rate) = (row.date("date"), row.get("id"), row.number("rate", true));
        // Under a title such as "Rate (%)", a number without the sign is a percentage too.
        let (text, slot) = row.raw(row.column("rate"));
        let is_percent = slot.is_some_and(|slot| {
            words::has_word(&words::title_words(&row.table.head.titles[slot]), "percent|pct")
        });
        let rate = match is_percent && !text.contains('%') && !row.table.options.sets("multiplier") {
            true => from_percent(rate?).map_err(|cause| row.refuse(cause)).ok(),
            false => rate,
        };
        Some(vec![Self { date: date?, id: id?, rate: rate? }])
    }
}

impl FromRow for Operator {
    const COLUMNS: Columns = columns(&["name", "key", "roles"], &[], Shape::Long);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let each = |text: &str| {
            text.split([' ', ',', ';']).filter(|word| !word.is_empty()).map(str::parse).collect()
        };
        let (name, key, roles) = (row.get("name"), row.get("key"), row.word("roles", each));
        Some(vec![Self { name: name?, key: key?, roles: roles? }])
    }
}

impl FromRow for Tick {
    const COLUMNS: Columns = columns(&["time", "id", "price"], &["date"], Shape::Long);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (time, price, (name, _)) = (row.time("time"), row.money("price"), row.raw(row.column("id")));
        let (id, quoted) = match Tick::pair(name) {
            Some((_, quote)) => (row.get("id")?, quote.into()),
            None => row.listing("id", time.map(|time| time.date()))?,
        };
        let (price, sign) = price?;
        row.check_currency(&[quoted], Some(quoted));
        if let Some(given) = row.unit(&[sign], quoted).filter(|given| *given != quoted) {
            row.refuse(format_args!("the price is in {given}, but {id} is quoted in {quoted}"));
        }
        Some(vec![Self { time: time?, id, price }])
    }
}
