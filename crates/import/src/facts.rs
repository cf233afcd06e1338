//! The columns of each kind of file, and the facts that a row stands for.

use indexlog_model::facts::{
    Action, AttributeValue, CalendarFact, Decision, Disruption, Fact, Fixing, Instrument, Operator, TaxRate,
    Tick,
};

use crate::row::{Columns, Row};

/// A fact that files give row by row.
pub trait FromRow: Fact {
    #[doc(hidden)]
    const COLUMNS: Columns;

    /// Reads every cell before it gives up, so that all the faults of a row are reported.
    #[doc(hidden)]
    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>>;
}

const fn columns(required: &'static [&'static str], optional: &'static [&'static str]) -> Columns {
    Columns { required, optional, open_ended: false }
}

impl FromRow for Instrument {
    const COLUMNS: Columns = columns(
        &["id"],
        &["currency", "name", "isin", "country", "tax_country", "exchange", "issuer", "type", "date"],
    );

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let id = row.required("id");
        Some(vec![Self {
            date: row.optional("date"),
            currency: row.optional("currency"),
            name: row.optional("name"),
            isin: row.optional("isin"),
            country: row.optional("country"),
            tax_country: row.optional("tax_country"),
            exchange: row.optional("exchange"),
            issuer: row.optional("issuer"),
            r#type: row.optional("type"),
            ..Self::new(id?)
        }])
    }
}

impl FromRow for Fixing {
    const COLUMNS: Columns = columns(&["date", "base", "quote", "rate"], &["source"]);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (date, base, quote, rate) =
            (row.required("date"), row.required("base"), row.required("quote"), row.required_number("rate"));
        Some(vec![Self {
            source: row.optional("source"),
            date: date?,
            base: base?,
            quote: quote?,
            rate: rate?,
        }])
    }
}

impl FromRow for Action {
    const COLUMNS: Columns = columns(
        &["ex_date", "id", "type"],
        &["amount", "currency", "new", "old", "price", "other_id", "basis", "tax_rate"],
    );

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (ex_date, id, r#type) = (row.required("ex_date"), row.required("id"), row.required("type"));
        Some(vec![Self {
            amount: row.number("amount"),
            currency: row.optional("currency"),
            new: row.number("new"),
            old: row.number("old"),
            price: row.number("price"),
            other_id: row.optional("other_id"),
            basis: row.optional("basis"),
            tax_rate: row.number("tax_rate"),
            ..Self::new(ex_date?, id?, r#type?)
        }])
    }
}

impl FromRow for AttributeValue {
    const COLUMNS: Columns = Columns { open_ended: true, ..columns(&["date", "id"], &[]) };

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (date, id) = (row.required("date"), row.required::<indexlog_model::Id>("id"));
        let mut values = Vec::new();
        for (name, text) in row.attributes() {
            match text.parse() {
                Ok(value) => values.push((name.clone(), value)),
                Err(cause) => row.refuse(format_args!("{name}: {cause}")),
            }
        }
        let (date, id) = (date?, id?);
        Some(values.into_iter().map(|(name, value)| Self { date, id: id.clone(), name, value }).collect())
    }
}

impl FromRow for Decision {
    const COLUMNS: Columns = columns(&["date", "index", "type", "reason"], &["id", "other_id", "value"]);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (date, index, r#type, reason) =
            (row.required("date"), row.required("index"), row.required("type"), row.required("reason"));
        let (id, other_id, value) = (row.optional("id"), row.optional("other_id"), row.optional("value"));
        Some(vec![Self { date: date?, index: index?, r#type: r#type?, id, other_id, value, reason: reason? }])
    }
}

impl FromRow for Disruption {
    const COLUMNS: Columns = columns(&["date", "reason"], &["exchange", "id"]);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (date, reason) = (row.required("date"), row.required("reason"));
        Some(vec![Self {
            exchange: row.optional("exchange"),
            id: row.optional("id"),
            date: date?,
            reason: reason?,
        }])
    }
}

impl FromRow for CalendarFact {
    const COLUMNS: Columns =
        columns(&["calendar", "date", "status"], &["through", "week", "country", "reason"]);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (calendar, date, status) =
            (row.required("calendar"), row.required("date"), row.required("status"));
        Some(vec![Self {
            through: row.optional("through"),
            week: row.optional("week"),
            country: row.optional("country"),
            reason: row.optional("reason"),
            ..Self::day(calendar?, date?, status?)
        }])
    }
}

impl FromRow for TaxRate {
    const COLUMNS: Columns = columns(&["date", "country", "rate"], &["index"]);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (date, country, rate) =
            (row.required("date"), row.required("country"), row.required_number("rate"));
        Some(vec![Self { index: row.optional("index"), date: date?, country: country?, rate: rate? }])
    }
}

impl FromRow for Operator {
    const COLUMNS: Columns = columns(&["name", "key", "roles"], &[]);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let each = |text: &str| {
            text.split([' ', ',', ';']).filter(|word| !word.is_empty()).map(str::parse).collect()
        };
        let (name, key, roles) =
            (row.required("name"), row.required("key"), row.read_required(row.layout.column("roles"), each));
        Some(vec![Self { name: name?, key: key?, roles: roles? }])
    }
}

impl FromRow for Tick {
    const COLUMNS: Columns = columns(&["time", "id", "price"], &[]);

    fn from_row(row: &mut Row<'_>) -> Option<Vec<Self>> {
        let (time, id, price) = (row.required("time"), row.required("id"), row.required_number("price"));
        Some(vec![Self { time: time?, id: id?, price: price? }])
    }
}
