//! Which cells of a row make which facts: one in a long table, and several in a wide one.

use indexlog_model::facts::Tick;
use indexlog_model::rulebook::attribute_name;
use indexlog_model::{Currency, Id, did_you_mean, quoted};

use crate::header::Head;
use crate::records::MAX_COLUMNS;
use crate::synonyms::{ADJUSTED, ASSET_CLASS, DIVIDENDS, HARMLESS, SPLITS, is_among};
use crate::titles::Titles;
use crate::values::numbers::Money;
use crate::{Directory, Options};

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
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Source {
    Absent,
    Cell(usize),
    Constant(String),
}

/// The cells of one fact.
#[derive(Debug, Clone)]
pub(crate) struct Group {
    /// One for each column of the kind.
    pub(crate) sources: Vec<Source>,
    /// Whether a row may have nothing to say here.
    pub(crate) is_sparse: bool,
    pub(crate) is_by_ticker: bool,
}

#[derive(Default)]
pub(crate) struct Layout {
    pub(crate) groups: Vec<Group>,
    pub(crate) attributes: Vec<(Id, usize)>,
    /// For each of the file's columns, the unit in its title.
    pub(crate) units: Vec<Option<Money>>,
    pub(crate) asset_class: Option<usize>,
    /// Columns without a title. A value in one means that its row has slipped.
    pub(crate) untitled: Vec<usize>,
    /// Whether it has no columns but ours, so that an empty close is a mistake and no holiday.
    pub(crate) is_plain: bool,
    pub(crate) reading: Vec<(&'static str, String)>,
    pub(crate) warnings: Vec<String>,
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
        let stocks = match &self.head.tickers {
            Some(tickers) => self.by_stock(&mut titles, tickers),
            None => vec![self.long(&mut titles, None)],
        };
        layout.is_plain = self.head.tickers.is_none() && titles.unused().next().is_none();
        if self.columns.shape == Shape::Prices
            && (self.head.tickers.is_some()
                || ["adj close", "stock splits"].iter().any(|title| titles.among(title).is_some()))
        {
            layout.warnings.push("this looks like a file from Yahoo Finance, whose Close is already adjusted for splits; recording those splits as well would apply them twice".into());
        }
        for group in stocks {
            let groups = self.widen(&mut titles, group, &mut layout);
            layout.groups.extend(groups);
        }
        if self.columns.shape.may_be_holdings() {
            layout.asset_class = titles.among(ASSET_CLASS);
        }
        match self.columns.shape {
            Shape::Attributes => layout.attributes = self.attributes(&mut titles),
            _ => self.leave_out(&mut titles, &mut layout),
        }
        self.check(&mut titles, &layout);
        layout.untitled =
            (1..titles.texts.len()).filter(|cell_slot| titles.texts[*cell_slot].is_empty()).collect();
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
        ticker
            .filter(|_| self.lacks(&group, "id"))
            .map_or(group.clone(), |ticker| self.with(&group, [("id", Source::Constant(ticker.into()))]))
    }

    /// A long table for each stock, side by side.
    fn by_stock(&self, titles: &mut Titles<'_>, tickers: &[String]) -> Vec<Group> {
        let names: std::collections::BTreeSet<&String> =
            tickers.iter().skip(1).filter(|name| !name.is_empty()).collect();
        if names.len() > 1 && self.options.constants.iter().any(|(name, _)| name == "id") {
            titles.faults.push("--id is for a file about one instrument, and this one has several".into());
        }
        let (free, mut left) = (titles.free.clone(), titles.free.clone());
        let mut groups = Vec::new();
        for name in names {
            titles.free = (0..free.len())
                .map(|cell_slot| free[cell_slot] && (cell_slot == 0 || tickers.get(cell_slot) == Some(name)))
                .collect();
            let before = titles.free.clone();
            let group = self.long(titles, Some(name));
            groups.extend(if self.columns.shape == Shape::Actions {
                self.vendor_actions(titles, &group)
            } else {
                vec![group]
            });
            (0..free.len())
                .for_each(|cell_slot| left[cell_slot] &= before[cell_slot] == titles.free[cell_slot]);
        }
        titles.free = left;
        groups
    }

    fn widen(&self, titles: &mut Titles<'_>, mut group: Group, layout: &mut Layout) -> Vec<Group> {
        let is_wide = self.columns.shape == Shape::Prices
            && self.lacks(&group, "id")
            && self.lacks(&group, "close")
            && titles.among(ADJUSTED).is_none();
        if is_wide && !self.lacks(&group, "date") && titles.unused().next().is_some() {
            return self.wide_prices(titles, &group, layout);
        }
        let stem = self.name.rsplit('/').next().unwrap_or_default().trim_end_matches(".gz");
        let stem = stem.rsplit_once('.').map_or(stem, |(stem, _)| stem);
        if self.columns.required.contains(&"id")
            && !matches!(self.columns.shape, Shape::Instruments | Shape::Members)
            && self.lacks(&group, "id")
            && self.directory.knows(stem)
        {
            group = Group { is_sparse: false, ..self.with(&group, [("id", Source::Constant(stem.into()))]) };
            layout.reading.push(("instrument", format!("{stem}, from the file's name")));
        }
        match self.columns.shape {
            Shape::Fx
                if self.lacks(&group, "rate")
                    && titles.unused().any(|cell_slot| currencies(&titles.texts[cell_slot]).is_some()) =>
            {
                self.wide_fx(titles, &group, layout)
            }
            Shape::Actions => self.vendor_actions(titles, &group),
            _ => vec![group],
        }
    }

    fn wide_prices(&self, titles: &mut Titles<'_>, group: &Group, layout: &mut Layout) -> Vec<Group> {
        let mut groups = Vec::new();
        for cell_slot in titles.unused() {
            let name = &titles.texts[cell_slot];
            match self.directory.knows(name) {
                true => groups.push(self.with(group, [("id", Source::Constant(name.clone())), ("close", Source::Cell(cell_slot))])),
                false if self.options.skip_unknown => continue,
                false => titles.faults.push(format!("the column {} is no instrument; if it holds the closes of one, give --id and --column close=TITLE, or else add --skip-unknown", quoted(name))),
            }
            titles.free[cell_slot] = false;
        }
        layout.reading.push(("shape", "a column of closes for each stock".into()));
        groups
    }

    /// Only the ECB's own table is known to be in euros. Any other must say.
    fn wide_fx(&self, titles: &mut Titles<'_>, group: &Group, layout: &mut Layout) -> Vec<Group> {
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
        for cell_slot in titles.unused() {
            let Some((first, second)) = currencies(&titles.texts[cell_slot]) else { continue };
            let (own, rate) = (Source::Constant(first.to_string()), ("rate", Source::Cell(cell_slot)));
            match (second, self.lacks(group, "base"), self.lacks(group, "quote")) {
                (Some(quote), ..) => groups.push(self.with(group, [("base", own), ("quote", Source::Constant(quote.to_string())), rate])),
                _ if [self.source(group, "base"), self.source(group, "quote")].contains(&&own) => continue,
                (None, false, true) => groups.push(self.with(group, [("quote", own), rate])),
                (None, true, false) => groups.push(self.with(group, [("base", own), rate])),
                _ => titles.faults.push("a column for each currency does not say which way round its rates are; give --set base=EUR if they are what one euro costs, or --set quote=EUR if they are in euros".into()),
            }
            titles.free[cell_slot] = false;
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
            let taken =
                if let Source::Cell(cell_slot) = self.source(group, name) { Some(*cell_slot) } else { None };
            if let Some(cell_slot) = taken
                .filter(|cell_slot| is_among(known, &titles.folded[*cell_slot]))
                .or_else(|| titles.among(known))
            {
                titles.free[cell_slot] = false;
                groups.push(self.with(
                    group,
                    [
                        ("type", Source::Constant(r#type.into())),
                        (name, Source::Cell(cell_slot)),
                        (other, Source::Absent),
                    ],
                ));
            }
        }
        if groups.is_empty() { vec![group.clone()] } else { groups }
    }

    fn attributes(&self, titles: &mut Titles<'_>) -> Vec<(Id, usize)> {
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
                Ok(name) => attributes.push((name, cell_slot)),
                Err(cause) => titles.faults.push(format!("column {}: {cause}", cell_slot + 1)),
            }
        }
        titles.faults.extend(attributes.is_empty().then(|| "there is no column with an attribute".into()));
        attributes
    }

    /// A title that is nearly one of ours is a typing error, and to leave it out could change a number.
    fn leave_out(&self, titles: &mut Titles<'_>, layout: &mut Layout) {
        let absent: Vec<&str> = self
            .columns
            .names()
            .filter(|name| layout.groups.iter().all(|group| self.lacks(group, name)))
            .collect();
        let (mut all, mut notable) = (Vec::new(), Vec::new());
        for cell_slot in titles.unused() {
            let (title, folded) = (&titles.texts[cell_slot], &titles.folded[cell_slot]);
            let is_harmless = [HARMLESS, "change percent|close|volume", ASSET_CLASS]
                .iter()
                .any(|known| is_among(known, folded));
            match did_you_mean(folded.trim_end_matches(" percent"), absent.iter().copied().filter(|name| name.len() > 4 || folded.len() == name.len())) {
                hint if !hint.is_empty() && !is_harmless => titles.faults.push(format!("unknown column {}{hint} Say what it is with --column NAME=TITLE, or leave it out with --ignore", quoted(title))),
                _ => notable.extend((!is_harmless).then(|| quoted(title))),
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
        for name in self.columns.required.iter().filter(|name| self.lacks(group, name) && !is_paired(name)) {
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
                    .map(|(name, cell_slot)| format!("{name} from {}", title(cell_slot))),
            )
            .collect::<Vec<_>>()
            .join("; ")
    }
}

/// `USD`, or a pair as `EUR/USD`, `EURUSD` or `EURUSD=X`.
pub(crate) fn currencies(text: &str) -> Option<(Currency, Option<Currency>)> {
    let text = text.trim_end_matches("=X");
    let joined = || Some((text.get(..3)?.parse().ok()?, text.get(3..)?.parse().ok()?));
    Tick::pair(text)
        .or_else(joined)
        .map(|(base, quote)| (base, Some(quote)))
        .or_else(|| Some((text.parse().ok()?, None)))
}
