//! Tables with several facts in a row: a column for each stock or currency, or series side by side.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_model::facts::Tick;
use indexlog_model::{Currency, quoted};

use super::{Group, Layout, Planner, Shape, Source};
use crate::synonyms::{ADJUSTED, DIVIDENDS, HARMLESS, SPLITS, is_among, is_date_title, is_title_of};
use crate::titles::Titles;
use crate::values::dates;
use crate::values::words::fold;

/// For each column of a wide table that has dates of its own, the column of those dates.
type OwnDates = BTreeMap<usize, usize>;

impl Planner<'_> {
    /// A long table for each name in the header, side by side.
    pub(super) fn by_series(&self, titles: &mut Titles<'_>, names: &[String]) -> Vec<Group> {
        let mut series: BTreeMap<&String, Vec<usize>> = BTreeMap::new();
        for slot in titles.unused().filter(|slot| !names[*slot].is_empty()) {
            series.entry(&names[slot]).or_default().push(slot);
        }
        if series.len() > 1 && self.options.sets("id") {
            titles.faults.push("--id is for a file about one instrument, and this one has several".into());
        }
        let date_slots: Vec<usize> =
            (0..names.len()).filter(|slot| names[*slot].is_empty() && self.is_dates(*slot)).collect();
        let (mut left, mut groups) = (titles.free.clone(), Vec::new());
        for (name, mut slots) in series {
            let date = date_slots.iter().rfind(|date| **date < slots[0]).or(date_slots.first());
            slots.extend(date.filter(|date| !titles.texts[**date].is_empty()));
            titles.free.fill(false);
            slots.iter().for_each(|slot| titles.free[*slot] = true);
            let group = self.long(titles, Some(name));
            groups.extend(if self.columns.shape == Shape::Actions {
                self.vendor_actions(titles, &group)
            } else {
                vec![group]
            });
            slots.iter().for_each(|slot| left[*slot] &= titles.free[*slot]);
        }
        titles.free = left;
        groups
    }

    fn is_dates(&self, slot: usize) -> bool {
        is_date_title(&self.head.titles[slot]) || self.head.holds(slot, dates::is_clear)
    }

    /// The groups of a table whose header is one row.
    pub(super) fn one_header_row(&self, titles: &mut Titles<'_>, layout: &mut Layout) -> Vec<Group> {
        let series = self.wide_columns(titles);
        let own_dates = self.own_dates(&series);
        // A stock called VOL or LAST must not be taken for the column of that title.
        let reserved = if self.columns.shape == Shape::Prices { &series[..] } else { &[] };
        let further_dates = own_dates.values().collect::<BTreeSet<_>>().into_iter().skip(1);
        reserved.iter().chain(further_dates).for_each(|slot| titles.free[*slot] = false);
        let mut group = self.long(titles, None);
        reserved.iter().for_each(|slot| titles.free[*slot] = true);
        layout.is_plain = titles.unused().all(|slot| self.is_filtered(slot));

        let lacks = |name| self.lacks(&group, name);
        if self.columns.shape == Shape::Prices
            && lacks("id")
            && lacks("close")
            && !lacks("date")
            && titles.among(ADJUSTED).is_none()
            && !layout.is_plain
        {
            return self.wide_prices(titles, &group, &own_dates, layout);
        }
        if self.columns.shape == Shape::Fx
            && lacks("rate")
            && titles.unused().any(|slot| currencies(&titles.texts[slot]).is_some())
        {
            return self.wide_fx(titles, &group, &own_dates, layout);
        }
        if self.columns.required.contains(&"id")
            && !matches!(self.columns.shape, Shape::Instruments | Shape::Members)
            && lacks("id")
        {
            let (by_name, above) = (self.stock_of_file_name(), self.head.named_above.as_deref());
            let number = |name| self.directory.find(name, indexlog_model::Date::LAST, true).ok();
            if let Some((by_name, above)) =
                by_name.zip(above).filter(|(one, other)| number(*one) != number(*other))
            {
                titles.faults.push(format!("the file is named after {by_name}, but has {above} above its header; say which it is about with --id"));
            }
            if let Some(name) = by_name.or(above) {
                group =
                    Group { is_sparse: false, ..self.with(&group, [("id", Source::Constant(name.into()))]) };
                layout.is_named_after_stock = by_name.is_some();
            }
        }
        if self.columns.shape == Shape::Actions { self.vendor_actions(titles, &group) } else { vec![group] }
    }

    pub(super) fn is_filtered(&self, slot: usize) -> bool {
        self.options.filters.iter().any(|(title, _)| fold(title) == fold(&self.head.titles[slot]))
    }

    fn stock_of_file_name(&self) -> Option<&str> {
        let name = self.name.rsplit('/').next().unwrap_or_default().trim_end_matches(".gz");
        Some(name.rsplit_once('.').map_or(name, |(stem, _)| stem)).filter(|stem| self.directory.knows(stem))
    }

    /// The columns that are each a stock's closes or a currency's rates. None in a long table.
    fn wide_columns(&self, titles: &Titles<'_>) -> Vec<usize> {
        let is_series = |title: &str| match self.columns.shape {
            Shape::Prices => self.directory.knows(title),
            _ => currencies(title).is_some(),
        };
        let own: &[&str] = match self.columns.shape {
            Shape::Prices => &["id", "close"],
            Shape::Fx => &["rate"],
            _ => return Vec::new(),
        };
        let (series, others): (Vec<usize>, Vec<usize>) = titles
            .unused()
            .partition(|slot| is_series(&titles.texts[*slot]) && !self.head.holds(*slot, dates::is_clear));
        let is_field = |slot: &usize| {
            self.columns.by_title().any(|name| is_title_of(name, &titles.folded[*slot]))
                || is_among(HARMLESS, &titles.folded[*slot])
        };
        let is_long = own.iter().any(|name| {
            self.options.maps(name)
                || self.options.sets(name)
                || others.iter().any(|slot| is_title_of(name, &titles.folded[*slot]))
        });
        if is_long || (series.iter().all(is_field) && self.stock_of_file_name().is_some()) {
            Vec::new()
        } else {
            series
        }
    }

    /// Where columns of dates stand between the series, each series has the one before it, or in some tables after it.
    fn own_dates(&self, series: &[usize]) -> OwnDates {
        let Some((first, last)) = series.first().zip(series.last()) else { return OwnDates::new() };
        let dates: Vec<usize> = (0..self.head.titles.len())
            .filter(|slot| series.binary_search(slot).is_err() && self.is_dates(*slot))
            .collect();
        if dates.len() < 2 || !dates.iter().any(|date| (first..last).contains(&date)) {
            return OwnDates::new();
        }
        let own = |slot: &usize| {
            let before = dates.partition_point(|date| date < slot);
            Some((*slot, *dates.get(if dates[0] < *first { before - 1 } else { before })?))
        };
        series.iter().filter_map(own).collect()
    }

    fn dated(&self, group: Group, own_dates: &OwnDates, slot: usize) -> Group {
        own_dates.get(&slot).map_or(group.clone(), |date| self.with(&group, [("date", Source::Cell(*date))]))
    }

    fn wide_prices(
        &self,
        titles: &mut Titles<'_>,
        group: &Group,
        own_dates: &OwnDates,
        layout: &mut Layout,
    ) -> Vec<Group> {
        let (mut group, mut groups) = (group.clone(), Vec::new());
        // One column of volumes cannot be those of several stocks, and VOL in capitals is more likely a stock.
        if let Some(slot) = self.source(&group, "volume").slot().filter(|_| !self.options.maps("volume"))
            && (titles.unused().nth(1).is_some() || titles.texts[slot] == "VOL")
        {
            (titles.free[slot], group) = (true, self.with(&group, [("volume", Source::Absent)]));
        }
        for slot in titles.unused().filter(|slot| !self.is_filtered(*slot)) {
            let name = &titles.texts[slot];
            match self.directory.knows(name) {
                true => {
                    let own = self.with(&group, [("id", Source::Constant(name.clone())), ("close", Source::Cell(slot))]);
                    groups.push(self.dated(own, own_dates, slot));
                }
                false if self.options.skip_unknown => continue,
                false => titles.faults.push(format!("the column {} is no instrument; if it holds the closes of one, give --id and --column close=TITLE, or else add --skip-unknown", quoted(name))),
            }
            titles.free[slot] = false;
        }
        layout.reading.push(("shape", "a column of closes for each stock".into()));
        groups
    }

    /// Only the ECB's own table is known to be in euros. Any other must say.
    fn wide_fx(
        &self,
        titles: &mut Titles<'_>,
        group: &Group,
        own_dates: &OwnDates,
        layout: &mut Layout,
    ) -> Vec<Group> {
        let has = |code: &str| titles.texts.iter().any(|title| title == code);
        let is_ecb = titles.texts.len() > 25
            && titles.texts[1..3] == ["USD", "JPY"]
            && ["CZK", "DKK", "HUF"].into_iter().all(has)
            && !has("EUR");
        let group = match is_ecb && self.lacks(group, "base") && self.lacks(group, "quote") {
            true => {
                layout
                    .reading
                    .push(("base", "EUR, since these are the columns of the ECB's reference rates".into()));
                &self.with(group, [("base", Source::Constant("EUR".into()))])
            }
            false => group,
        };
        let mut groups = Vec::new();
        for slot in titles.unused() {
            let Some((first, second)) = currencies(&titles.texts[slot]) else { continue };
            let (own, rate) = (Source::Constant(first.to_string()), ("rate", Source::Cell(slot)));
            let group = &self.dated(group.clone(), own_dates, slot);
            match (second, self.lacks(group, "base"), self.lacks(group, "quote")) {
                (Some(quote), ..) => groups.push(self.with(group, [("base", own), ("quote", Source::Constant(quote.to_string())), rate])),
                _ if [self.source(group, "base"), self.source(group, "quote")].contains(&&own) => continue,
                (None, false, true) => groups.push(self.with(group, [("quote", own), rate])),
                (None, true, false) => groups.push(self.with(group, [("base", own), rate])),
                _ => titles.faults.push("a column for each currency does not say which way round its rates are; give --set base=EUR if they are what one euro costs, or --set quote=EUR if they are in euros".into()),
            }
            titles.free[slot] = false;
        }
        layout.reading.push(("shape", "a column of rates for each currency".into()));
        groups
    }

    fn vendor_actions(&self, titles: &mut Titles<'_>, group: &Group) -> Vec<Group> {
        let mut groups = Vec::new();
        for (known, r#type, name, other) in
            [(DIVIDENDS, "dividend", "amount", "ratio"), (SPLITS, "split", "ratio", "amount")]
                .into_iter()
                .filter(|_| self.lacks(group, "type"))
        {
            let taken = self.source(group, name).slot().filter(|slot| is_among(known, &titles.folded[*slot]));
            let has_no_dates = |slot: &usize| !self.head.holds(*slot, dates::is_clear);
            if let Some(slot) = taken.or_else(|| titles.among(known).filter(has_no_dates)) {
                titles.free[slot] = false;
                let changes = [
                    ("type", Source::Constant(r#type.into())),
                    (name, Source::Cell(slot)),
                    (other, Source::Absent),
                ];
                groups.push(self.with(group, changes));
            }
        }
        if groups.is_empty() { vec![group.clone()] } else { groups }
    }
}

/// `USD`, or a pair as `EUR/USD`, `EURUSD`, `EURUSD=X` or `EURUSD Curncy`.
pub(crate) fn currencies(text: &str) -> Option<(Currency, Option<Currency>)> {
    let text = text.trim_end_matches("=X").trim_end_matches(" Curncy");
    let joined = || Some((text.get(..3)?.parse().ok()?, text.get(3..)?.parse().ok()?));
    Tick::pair(text)
        .or_else(joined)
        .map(|(base, quote)| (base, Some(quote)))
        .or_else(|| Some((text.parse().ok()?, None)))
}
