//! Which cells of a row make which facts: one in a long table, and several in a wide one.

mod units;
mod unread;
mod wide;

use indexlog_model::rulebook::attribute_name;
use indexlog_model::{Id, quoted};

pub(crate) use self::wide::currencies;
use crate::cross_checks::CrossCheck;
use crate::header::Head;
use crate::records::MAX_COLUMNS;
use crate::synonyms::{ADJUSTED, ASSET_CLASS, is_among};
use crate::titles::Titles;
use crate::values::numbers;
use crate::values::numbers::Money;
use crate::{Directory, Options};

/// Columns that scale a figure. Vendors use their titles for other things too, so only a flag can name one.
pub(crate) const BY_FLAG_ONLY: [&str; 3] = ["per", "per_exponent", "multiplier"];

/// The forms that a kind of file can take beside the long one.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shape {
    Long,
    /// It may be a fund's holdings, with lines of cash.
    Instruments,
    /// Likewise, and every other column is an attribute.
    Attributes,
    /// The members of an index. It may be a fund's holdings too, but a member without an id is a mistake.
    Members,
    /// A column for each stock.
    Prices,
    /// A column for each currency or pair.
    Fx,
    /// A column of dividends and one of splits, beside closes.
    Actions,
}

impl Shape {
    pub(crate) fn may_be_holdings(self) -> bool {
        matches!(self, Self::Instruments | Self::Attributes | Self::Members)
    }
}

/// The columns that a kind of file has.
pub struct Columns {
    pub(crate) required: &'static [&'static str],
    pub(crate) optional: &'static [&'static str],
    pub(crate) shape: Shape,
}

impl Columns {
    pub(crate) fn names(&self) -> impl Iterator<Item = &'static str> + Clone + use<> {
        self.required.iter().chain(self.optional).copied()
    }

    pub(crate) fn slot(&self, name: &str) -> Option<usize> {
        self.names().position(|own| own == name)
    }

    /// Those that a file's own titles can name.
    pub(crate) fn by_title(&self) -> impl Iterator<Item = &'static str> + Clone + use<> {
        self.names().filter(|name| !BY_FLAG_ONLY.contains(name))
    }

    /// The column that dates a row.
    pub(crate) fn date(&self) -> &'static str {
        ["ex_date", "time"].into_iter().find(|name| self.required.contains(name)).unwrap_or("date")
    }

    /// The column that says what a series is about, in a kind that can have several series side by side.
    pub(crate) fn subject(&self) -> Option<&'static str> {
        match self.shape {
            Shape::Fx => Some("pair"),
            shape if shape.may_be_holdings() => None,
            _ => self.required.contains(&"id").then_some("id"),
        }
    }

    /// The column that `per` and `multiplier` scale.
    pub(crate) fn figure(&self) -> Option<&'static str> {
        self.slot("multiplier")
            .and(["amount", "shares", "close", "rate"].into_iter().find(|name| self.slot(name).is_some()))
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Source {
    Absent,
    Cell(usize),
    Constant(String),
}

impl Source {
    pub(crate) fn slot(&self) -> Option<usize> {
        if let Self::Cell(slot) = self { Some(*slot) } else { None }
    }
}

/// The cells of one fact.
#[derive(Debug, Clone)]
pub(crate) struct Group {
    /// One for each column of the kind.
    pub(crate) sources: Vec<Source>,
    /// Whether a row may have nothing to say here.
    pub(crate) is_sparse: bool,
    pub(crate) is_by_ticker: bool,
    /// The name that the header gives to its columns, where it has several series.
    pub(crate) series: Option<String>,
    /// The columns that are not read, but must agree with what is.
    pub(crate) cross_checks: Vec<CrossCheck>,
}

pub(crate) struct AttributeColumn {
    pub(crate) name: Id,
    pub(crate) slot: usize,
    /// Whether its first rows hold numbers and no other values.
    pub(crate) is_numeric: bool,
}

#[derive(Default)]
pub(crate) struct Layout {
    pub(crate) groups: Vec<Group>,
    pub(crate) attributes: Vec<AttributeColumn>,
    /// For each of the file's columns, the unit in its title.
    pub(crate) units: Vec<Option<Money>>,
    pub(crate) asset_class: Option<usize>,
    /// The titles of the columns of text that are not read. They may tell apart two rows that look alike.
    pub(crate) unread_text: Vec<String>,
    /// Columns without a title. A value in one means that its row has slipped.
    pub(crate) untitled: Vec<usize>,
    /// Whether it has no columns but ours, so that an empty close is a mistake and no holiday.
    pub(crate) is_plain: bool,
    /// Whether its rows are about the instrument that its name gives.
    pub(crate) is_named_after_stock: bool,
    pub(crate) reading: Vec<(&'static str, String)>,
    pub(crate) warnings: Vec<String>,
}

impl Layout {
    /// Whether a fact takes a value from one of the file's columns.
    pub(crate) fn reads(&self, slot: usize) -> bool {
        self.groups.iter().any(|group| group.sources.contains(&Source::Cell(slot)))
            || self.attributes.iter().any(|attribute| attribute.slot == slot)
    }
}

pub(crate) struct Planner<'a> {
    pub(crate) head: &'a Head,
    pub(crate) columns: &'a Columns,
    pub(crate) options: &'a Options,
    pub(crate) directory: &'a dyn Directory,
    /// The file's name, which may be its stock's.
    pub(crate) name: &'a str,
}

impl Planner<'_> {
    /// The layout, or everything that is wrong with the header.
    pub(crate) fn layout(&self) -> Result<Layout, Vec<String>> {
        if self.head.titles.len() > MAX_COLUMNS {
            return Err(vec![format!("it has more than {MAX_COLUMNS} columns")]);
        }
        let (mut titles, mut layout) = (Titles::new(&self.head.titles, self.options), Layout::default());
        let strangers = self
            .options
            .constants
            .iter()
            .chain(self.options.columns.iter().filter(|_| self.columns.shape != Shape::Attributes));
        for (name, _) in strangers.filter(|(name, _)| self.columns.slot(name).is_none()) {
            titles.faults.push(format!(
                "this kind of file has no column {}; it has {}",
                quoted(name),
                self.columns.names().collect::<Vec<_>>().join(", ")
            ));
        }
        layout.groups = match &self.head.tickers {
            Some(tickers) => self.by_series(&mut titles, tickers),
            None => self.one_header_row(&mut titles, &mut layout),
        };

        self.prefer_surer_columns(&mut titles, &mut layout);
        layout.asset_class = self.asset_class(&titles, &layout);
        self.add_cross_checks(&titles, &mut layout);
        self.check_units(&mut titles, &mut layout);
        match self.columns.shape {
            Shape::Attributes => layout.attributes = self.attributes(&mut titles),
            _ => self.leave_out(&mut titles, &mut layout),
        }
        self.check(&mut titles, &layout);
        layout.untitled = (1..titles.texts.len())
            .filter(|slot| titles.texts[*slot].is_empty() && !layout.reads(*slot))
            .collect();
        layout.reading.insert(0, ("columns", self.describe(&layout)));
        titles.faults.dedup();
        if titles.faults.is_empty() {
            Ok(Layout { units: titles.units, ..layout })
        } else {
            Err(titles.faults)
        }
    }

    fn source<'g>(&self, group: &'g Group, name: &str) -> &'g Source {
        self.columns.slot(name).map_or(&Source::Absent, |slot| &group.sources[slot])
    }

    fn lacks(&self, group: &Group, name: &str) -> bool {
        self.columns.slot(name).is_some() && *self.source(group, name) == Source::Absent
    }

    fn with<const N: usize>(&self, group: &Group, changes: [(&str, Source); N]) -> Group {
        let mut group = Group { is_sparse: true, ..group.clone() };
        changes.into_iter().for_each(|(name, source)| {
            self.columns.slot(name).into_iter().for_each(|slot| group.sources[slot] = source.clone())
        });
        group
    }

    fn long(&self, titles: &mut Titles<'_>, ticker: Option<&str>) -> Group {
        let mut group = Group {
            sources: titles.sources(self.columns, self.options),
            is_sparse: false,
            is_by_ticker: true,
            series: ticker.map(String::from),
            cross_checks: Vec::new(),
        };
        // The dates that pandas writes first often have no title.
        if let Some(name) = ["date", "ex_date"].into_iter().find(|name| {
            self.columns.required.contains(name) && self.lacks(&group, name) && titles.texts[0].is_empty()
        }) {
            group = Group { is_sparse: false, ..self.with(&group, [(name, Source::Cell(0))]) };
        }
        group.is_by_ticker = match self.source(&group, "id") {
            Source::Cell(cell_slot) => titles.folded[*cell_slot] != "id",
            source => *source == Source::Absent,
        };
        match ticker.zip(self.columns.subject()).filter(|(_, subject)| self.lacks(&group, subject)) {
            Some((ticker, subject)) => self.with(&group, [(subject, Source::Constant(ticker.into()))]),
            None => group,
        }
    }

    /// The column that tells a fund's stocks from its cash. Closes come from a fund's holdings only if they have no date.
    fn asset_class(&self, titles: &Titles<'_>, layout: &Layout) -> Option<usize> {
        let group = layout.groups.first()?;
        let is_holdings = self.columns.shape.may_be_holdings() || self.source(group, "date").slot().is_none();
        let types = || {
            titles
                .folded
                .iter()
                .position(|title| is_among("security type|instrument type|holding type", title))
        };
        let has_stocks = self.columns.shape.may_be_holdings() || self.columns.shape == Shape::Prices;
        titles.among(ASSET_CLASS).or_else(|| types().filter(|_| is_holdings)).filter(|_| has_stocks)
    }

    fn attributes(&self, titles: &mut Titles<'_>) -> Vec<AttributeColumn> {
        let renamed = self.options.columns.iter().filter(|(name, _)| self.columns.slot(name).is_none());
        let mut named: Vec<_> = renamed
            .filter_map(|(name, title)| Some((attribute_name(name), titles.take_mapped(name, title)?)))
            .collect();
        named.extend(titles.unused().map(|cell_slot| (attribute_name(&titles.texts[cell_slot]), cell_slot)));
        let (mut attributes, mut seen) = (Vec::new(), std::collections::BTreeSet::new());
        for (name, cell_slot) in named {
            match name.parse::<Id>() {
                Ok(name) if !seen.insert(name.clone()) => {
                    titles.faults.push(format!("there are two columns for {name}"))
                }
                Ok(name) => {
                    let is_numeric = self.head.holds(cell_slot, |text| numbers::readings(text).is_some());
                    attributes.push(AttributeColumn { name, slot: cell_slot, is_numeric });
                }
                Err(cause) => titles.faults.push(format!("column {}: {cause}", cell_slot + 1)),
            }
        }
        titles.faults.extend(attributes.is_empty().then(|| "there is no column with an attribute".into()));
        attributes
    }

    fn check(&self, titles: &mut Titles<'_>, layout: &Layout) {
        let Some(group) = layout.groups.first() else {
            let none = titles
                .faults
                .is_empty()
                .then(|| "none of its columns is about a known instrument or currency".into());
            return titles.faults.extend(none);
        };
        let is_paired = |name: &str| {
            self.columns.shape == Shape::Fx && ["base", "quote"].contains(&name) && !self.lacks(group, "pair")
        };
        // Only a row that changes an instrument from a date on can do without its currency.
        let currency =
            (self.columns.shape == Shape::Instruments && self.lacks(group, "date")).then_some(&"currency");
        for name in self
            .columns
            .required
            .iter()
            .chain(currency)
            .filter(|name| self.lacks(group, name) && !is_paired(name))
        {
            titles.faults.push(match (*name, titles.texts.iter().zip(&titles.folded).find(|(_, folded)| is_among(ADJUSTED, folded))) {
                ("id", _) => "the column id is missing; for a file about one instrument, give --id, or name the file after it".into(),
                ("close", Some((title, _))) => format!("there is no close but {}, and an index needs closes as traded; if they are, give --column close=TITLE", quoted(title)),
                _ => format!("the column {name} is missing; name it with --column {name}=TITLE, or give its value with --set {name}=VALUE"),
            });
        }
    }

    fn describe(&self, layout: &Layout) -> String {
        let title = |cell_slot: &usize| quoted(&self.head.titles[*cell_slot]);
        let one = |(name, source): (&str, &Source)| match source {
            Source::Absent => None,
            Source::Cell(cell_slot) => Some(format!("{name} from {}", title(cell_slot))),
            Source::Constant(_) if name == "id" && layout.is_named_after_stock => {
                Some("id from the file's name".into())
            }
            Source::Constant(value) => Some(format!("{name} is {}", quoted(value))),
        };
        let groups = layout.groups.iter().take(2).map(|group| {
            self.columns.names().zip(&group.sources).filter_map(one).collect::<Vec<_>>().join(", ")
        });
        let more = layout
            .groups
            .len()
            .checked_sub(2)
            .filter(|more| *more > 0)
            .map(|more| format!("and {more} more like those"));
        groups
            .chain(more)
            .chain(
                layout
                    .attributes
                    .iter()
                    .take(30)
                    .map(|own| format!("{} from {}", own.name, title(&own.slot))),
            )
            .collect::<Vec<_>>()
            .join("; ")
    }
}
