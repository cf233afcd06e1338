//! Tells closes and dividends that are adjusted from those as traded, by the splits and dividends in their own file.

use std::collections::BTreeMap;

use csv::StringRecord;
use indexlog_model::{Date, quoted};

use crate::conventions::Survey;
use crate::layout::{Group, Shape, Source};
use crate::row::{Table, bare};
use crate::synonyms::{ADJUSTED, DIVIDENDS, SPLITS, is_among, is_title_of};
use crate::values::numbers::{self, ratio_sides};
use crate::values::words::fold;

/// A split must change the price by this factor to be told from an ordinary move.
const VISIBLE_SPLIT: f32 = 1.2;
/// How many rows from a split's date its step may be. A wrong date gets a warning of its own.
const NEAR: usize = 3;
/// A dividend shows in the closes if it is this part of the price, and this many times the usual daily move.
const VISIBLE_DIVIDEND: (f32, f32) = (0.03, 4.0);

/// What the file's own numbers say.
#[derive(Default)]
pub(crate) struct Findings {
    /// For each stock whose figures cannot be recorded, the evidence.
    pub(crate) refusals: Vec<String>,
    /// Whether it is from Yahoo Finance, and nothing shows that its closes are as traded.
    pub(crate) may_be_adjusted: bool,
}

/// One day of one stock. The figures only decide what is likely, so floats will do.
#[derive(Clone, Copy)]
struct Day {
    date: Date,
    close: Option<f32>,
    adjusted: Option<f32>,
    dividend: Option<f32>,
    split: Option<f32>,
    /// Whether the close has more digits than any exchange quotes.
    is_computed: bool,
}

/// Where a series has its figures.
struct Slots<'a> {
    id: &'a Source,
    date: usize,
    close: Option<usize>,
    adjusted: Option<usize>,
    dividend: Option<usize>,
    split: Option<usize>,
}

/// `table` needs conventions of its own, since they remember what they have refused.
pub(crate) fn examine(table: &Table<'_>, survey: Survey<'_>) -> Findings {
    let (head, shape) = (table.head, table.columns.shape);
    if !matches!(shape, Shape::Prices | Shape::Actions) || table.options.allow_adjusted {
        return Findings::default();
    }
    let has_title = |wanted: &str| head.titles.iter().any(|title| title.eq_ignore_ascii_case(wanted));
    let is_yfinance = has_title("stock splits")
        || head.is_of_yfinance
        || (head.tickers.is_some() && ["Open", "High", "Low", "Close", "Volume"].into_iter().all(has_title));
    let is_yahoo = is_yfinance || has_title("adj close");
    let mut groups: Vec<&Group> = table.layout.groups.iter().collect();
    groups.dedup_by(|one, other| one.series == other.series);
    let mut all: Vec<Slots<'_>> = groups.into_iter().filter_map(|group| slots(table, group)).collect();
    all.retain(|own| match shape {
        Shape::Prices => {
            own.close.is_some()
                && own.close != own.adjusted
                && (is_yahoo || own.dividend.or(own.split).is_some())
        }
        _ => {
            own.split.is_some()
                && (own.close.is_some() || own.dividend.is_some_and(|slot| table.layout.reads(slot)))
        }
    });
    let looks_computed = |group: &Group| {
        let close = table.columns.slot("close").and_then(|slot| group.sources[slot].slot());
        close.is_some_and(|slot| {
            head.values(slot).filter(|text| is_computed(text, text.parse().ok())).count() * 2
                > head.sample.len()
        })
    };
    if all.is_empty()
        && shape == Shape::Prices
        && has_title("open")
        && table.layout.groups.iter().any(looks_computed)
    {
        table.warn("the closes have more decimals than a traded price, so they may be adjusted".into());
    }
    let mut stocks: BTreeMap<(usize, String), Vec<Day>> = BTreeMap::new();
    if !all.is_empty() {
        survey(&mut |cells| {
            for (number, own) in all.iter().enumerate() {
                let name = match own.id {
                    Source::Cell(slot) => bare(cells.get(*slot).unwrap_or_default()),
                    Source::Constant(name) => name,
                    Source::Absent => "",
                };
                if table.directory.knows(name) {
                    stocks.entry((number, name.into())).or_default().extend(day(table, own, cells));
                }
            }
        });
    }
    let mut findings = Findings::default();
    for ((number, name), mut days) in stocks {
        days.sort_by_key(|day| day.date);
        let series = Series {
            closes: days.iter().filter_map(|day| Some((*day, day.close?))).collect(),
            days,
            is_yahoo,
        };
        let evidence = match shape {
            Shape::Prices => series.adjusted_closes(all[number].adjusted.is_some(), is_yfinance),
            _ if all[number].dividend.is_some_and(|slot| table.layout.reads(slot)) => {
                series.adjusted_dividends()
            }
            _ => None,
        };
        findings.refusals.extend(evidence.map(|evidence| {
            format!("{}: {evidence}. An index needs figures as traded, so get the file without adjustment. To record these anyway, give --allow-adjusted", quoted(&name))
        }));
        if shape == Shape::Actions && all[number].split.is_some_and(|slot| table.layout.reads(slot)) {
            findings.refusals.extend(series.inverted_split().map(|date| {
                format!("{}: the closes show that the split of {date} is given as old for new; give its terms in the columns new and old", quoted(&name))
            }));
        }
        findings.may_be_adjusted |=
            shape == Shape::Prices && is_yahoo && !series.shows_trades(all[number].split.is_some());
    }
    findings
}

fn slots<'a>(table: &Table<'_>, group: &'a Group) -> Option<Slots<'a>> {
    let source = |name| group.sources.get(table.columns.slot(name)?);
    let is_ignored =
        |title: &String| table.options.ignored.iter().any(|ignored| fold(ignored) == fold(title));
    let is_own = |slot: &usize| {
        table.head.tickers.as_ref().is_none_or(|names| Some(&names[*slot]) == group.series.as_ref())
    };
    let find = |test: &dyn Fn(&str) -> bool| {
        let titles = &table.head.titles;
        (0..titles.len()).filter(is_own).find(|slot| {
            test(&fold(&titles[*slot]))
                && !is_ignored(&titles[*slot])
                && !table.directory.knows(&titles[*slot])
        })
    };
    Some(Slots {
        id: source("id")?,
        date: source(table.columns.date())?.slot()?,
        close: source("close").map_or_else(
            || find(&|title| title == "close").or_else(|| find(&|title| is_title_of("close", title))),
            Source::slot,
        ),
        adjusted: find(&|title| is_among(ADJUSTED, title)),
        dividend: find(&|title| is_among(DIVIDENDS, title)),
        split: find(&|title| is_among(SPLITS, title)),
    })
}

fn day(table: &Table<'_>, slots: &Slots<'_>, cells: &StringRecord) -> Option<Day> {
    let text = |slot: Option<usize>| slot.and_then(|slot| cells.get(slot)).map_or("", bare);
    let parse = |slot: Option<usize>, text: &str| {
        let plain = text.parse::<f32>().ok().filter(|_| table.head.separator == b',');
        let spelled =
            || table.conventions.settle(slot, text, numbers::readings(text)?, false).ok()?.try_into().ok();
        plain.or_else(spelled).filter(|value| *value > 0.0 && value.is_finite())
    };
    let number = |slot| parse(slot, text(slot));
    let split = match ratio_sides(text(slots.split)) {
        Some((new, old)) => parse(slots.split, new).zip(parse(slots.split, old)).map(|(new, old)| new / old),
        None => number(slots.split),
    };
    let close = number(slots.close);
    Some(Day {
        date: table.conventions.day(Some(slots.date), text(Some(slots.date))).ok()?,
        close,
        adjusted: number(slots.adjusted),
        dividend: number(slots.dividend),
        split: split.filter(|split| *split != 1.0),
        is_computed: is_computed(text(slots.close), close),
    })
}

/// A quoted price has a short decimal form even after it has been through a 32-bit float.
fn is_computed(text: &str, close: Option<f32>) -> bool {
    let is_long = |short: String| {
        short.len() > 7 && short.split_once('.').is_some_and(|(_, decimals)| decimals.len() > 2)
    };
    text.len() > 11 && close.is_some_and(|close| close >= 1.0 && is_long(close.to_string()))
}

struct Series {
    days: Vec<Day>,
    /// The days that have a close, each with it.
    closes: Vec<(Day, f32)>,
    is_yahoo: bool,
}

impl Series {
    /// The place of the first close on or after a date, if there is one before it too.
    fn across(&self, date: Date) -> Option<usize> {
        Some(self.closes.partition_point(|(day, _)| day.date < date))
            .filter(|place| (1..self.closes.len()).contains(place))
    }

    /// Whether the closes step at a split, either way. `None` where they cannot show it.
    fn steps_at(&self, date: Date, split: f32) -> Option<bool> {
        let place = self.across(date).filter(|_| split.max(1.0 / split) >= VISIBLE_SPLIT)?;
        let near = &self.closes[place.saturating_sub(NEAR + 1)..self.closes.len().min(place + NEAR + 1)];
        Some(near.windows(2).any(|pair| (pair[0].1 / pair[1].1).ln().abs() > split.ln().abs() / 2.0))
    }

    fn splits(&self) -> impl Iterator<Item = (Date, f32)> {
        self.days.iter().filter_map(|day| Some((day.date, day.split?)))
    }

    /// A split at which the close is multiplied by the ratio, where it should be divided.
    fn inverted_split(&self) -> Option<Date> {
        let is_inverted = |(date, split): &(Date, f32)| {
            let step = self.across(*date).map(|place| self.closes[place].1 / self.closes[place - 1].1);
            split.ln().abs() >= VISIBLE_SPLIT.ln() && step.is_some_and(|step| step.ln() / split.ln() > 0.75)
        };
        self.splits().find(is_inverted).map(|(date, _)| date)
    }

    fn has_visible_split(&self) -> bool {
        self.splits().any(|(date, split)| self.steps_at(date, split) == Some(true))
    }

    /// The last split for which the figures before it are adjusted. Yahoo adjusts for all, unless the closes show otherwise.
    fn split_adjusted_for(&self) -> Option<Date> {
        let by_default = self.is_yahoo && !self.has_visible_split();
        let adjusted = self
            .splits()
            .filter(|(date, split)| self.steps_at(*date, *split).map_or(by_default, |steps| !steps));
        adjusted.map(|(date, _)| date).last()
    }

    fn is_computed(&self) -> bool {
        self.closes.iter().filter(|(day, _)| day.is_computed).count() * 2 > self.closes.len()
    }

    /// For each dividend with a close on both sides: its date, and whether the close falls by it, where that can be seen.
    fn falls(&self) -> Vec<(Date, Option<bool>)> {
        let is_quiet = |pair: &&[(Day, f32)]| pair[1].0.dividend.or(pair[1].0.split).is_none();
        let mut moves: Vec<f32> =
            self.closes.windows(2).filter(is_quiet).map(|pair| (pair[1].1 / pair[0].1 - 1.0).abs()).collect();
        moves.sort_by(f32::total_cmp);
        let usual = moves.get(moves.len() / 2).copied().unwrap_or_default();
        let each = |day: &Day| {
            let (dividend, place) = (day.dividend?, self.across(day.date)?);
            let (before, after) = (self.closes[place - 1].1, self.closes[place].1);
            let (part, fall) = (dividend / before, (before - after) / dividend);
            let is_visible = day.split.is_none() && part >= VISIBLE_DIVIDEND.1 * usual;
            let has_not_fallen = fall.abs() < 0.25 && part >= VISIBLE_DIVIDEND.0;
            Some((day.date, (is_visible && (fall > 0.5 || has_not_fallen)).then_some(!has_not_fallen)))
        };
        self.days.iter().filter_map(each).collect()
    }

    fn adjusted_closes(&self, has_adjusted_column: bool, is_yfinance: bool) -> Option<String> {
        if let Some(date) = self
            .split_adjusted_for()
            .filter(|date| self.closes.first().is_some_and(|(day, _)| day.date < *date))
        {
            return Some(format!(
                "the closes before the split of {date} are adjusted for it, since they do not step on that day"
            ));
        }
        if has_adjusted_column {
            return None;
        }
        let falls = self.falls();
        let all = |wanted: bool| !falls.is_empty() && falls.iter().all(|(_, falls)| *falls == Some(wanted));
        match falls.last() {
            _ if is_yfinance && self.is_computed() => {
                Some("the closes have more decimals than a traded price, and there is no Adj Close; yfinance adjusts them unless auto_adjust=False".into())
            }
            Some((date, _)) if is_yfinance && !all(true) => Some(format!(
                "there is no Adj Close, so yfinance has adjusted the closes for the dividend of {date}, as it does unless auto_adjust=False"
            )),
            Some((date, _)) if all(false) || self.is_computed() => {
                Some(format!("the closes before the dividend of {date} look adjusted for it"))
            }
            _ => None,
        }
    }

    fn adjusted_dividends(&self) -> Option<String> {
        let split = self.split_adjusted_for()?;
        let paid = self.days.iter().rfind(|day| day.dividend.is_some() && day.date < split)?.date;
        Some(format!(
            "the dividend of {paid} is adjusted for the split of {split}, so it is not the amount that was paid"
        ))
    }

    /// Whether the closes are seen to be as traded: they step where the adjusted ones do not, or the file lists no split.
    fn shows_trades(&self, lists_splits: bool) -> bool {
        let factors: Vec<f32> =
            self.closes.iter().filter_map(|(day, close)| Some(close / day.adjusted?)).collect();
        self.has_visible_split()
            || factors.windows(2).any(|pair| (pair[0] / pair[1]).ln().abs() > 1.4f32.ln())
            || (lists_splits && self.splits().next().is_none() && !self.is_computed())
    }
}
