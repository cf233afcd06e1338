//! Some funds give every price in the fund's currency, beside a column with the currency of each stock's market.

use std::collections::BTreeMap;

use indexlog_model::quoted;

use crate::conventions::Survey;
use crate::layout::Shape;
use crate::row::{Table, bare};
use crate::synonyms::is_title_of;
use crate::values::words::title_words;

/// Refuses such prices as closes. They show in the weights: price times shares gives each weight with no exchange rate.
/// `table` needs conventions of its own.
pub(crate) fn prices_in_one_currency(table: &Table<'_>, survey: Survey<'_>) -> Option<String> {
    let ([group], titles) = (&table.layout.groups[..], &table.head.titles) else { return None };
    if table.columns.shape != Shape::Prices || table.options.maps("currency") {
        return None;
    }
    let read = |name| group.sources[table.columns.slot(name)?].slot();
    let titled = |name| titles.iter().position(|title| is_title_of(name, &title_words(title)));
    let (close, currency, shares, weight) =
        (read("close")?, read("currency")?, titled("shares")?, titled("weight")?);
    // For each currency its largest weight, with the least and the most that the fund can be worth by that row.
    let mut largest: BTreeMap<String, (f64, f64, f64)> = BTreeMap::new();
    survey(&mut |cells| {
        let text = |slot: usize| bare(cells.get(slot).unwrap_or_default());
        let number = |slot: usize| {
            table.conventions.number(Some(slot), text(slot), false).ok().map(|(value, _)| value)
        };
        let float = |slot: usize| {
            number(slot).and_then(|value| f64::try_from(value).ok()).filter(|value| *value > 0.0)
        };
        if let (Some(price), Some(count), Some(part), true) =
            (float(close), float(shares), float(weight), text(currency).len() == 3)
        {
            let decimals = text(weight)
                .rsplit_once(['.', ','])
                .map_or(0, |(_, decimals)| decimals.bytes().filter(u8::is_ascii_digit).count());
            let rounding = 0.5 / 10f64.powi(decimals.min(12) as i32) + part / 1000.0;
            let is_stock =
                table.layout.asset_class.is_none_or(|slot| !crate::non_data_rows::names_no_stock(text(slot)));
            if is_stock && rounding < part / 20.0 {
                let own = largest.entry(text(currency).into()).or_default();
                *own = if part > own.0 {
                    (part, price * count / (part + rounding), price * count / (part - rounding))
                } else {
                    *own
                };
            }
        }
    });
    let (least, most) =
        largest.values().fold((0f64, f64::MAX), |(least, most), own| (least.max(own.1), most.min(own.2)));
    (largest.len() > 1 && least <= most).then(|| {
        let (prices, title) = (quoted(&titles[close]), quoted(&titles[currency]));
        format!(
            "the weights show that {prices} is in one currency for all rows, and not in the one that {title} gives; \
             to read only the stocks that trade in the fund's currency, choose them with --where and add --column currency={title}"
        )
    })
}
