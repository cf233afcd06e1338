//! Matches the titles of a header to the columns of a kind of file.

use indexlog_model::{did_you_mean, quoted};

use crate::Options;
use crate::layout::{BY_FLAG_ONLY, Columns, Shape, Source};
use crate::synonyms::{is_among, is_last_title_of, is_title_of, ranks};
use crate::values::currencies::unit_in_title;
use crate::values::numbers::Money;
use crate::values::words::fold;

pub(crate) struct Titles<'a> {
    pub(crate) texts: &'a [String],
    /// Without a unit in brackets.
    pub(crate) folded: Vec<String>,
    /// The unit of a title such as `Close (GBp)`.
    pub(crate) units: Vec<Option<Money>>,
    /// Those that no column has taken yet.
    pub(crate) free: Vec<bool>,
    pub(crate) faults: Vec<String>,
}

impl<'a> Titles<'a> {
    pub(crate) fn new(texts: &'a [String], options: &Options) -> Self {
        let split = |text: &'a String| {
            let unit = text
                .strip_suffix([')', ']'])
                .and_then(|text| text.rsplit_once(['(', '[']))
                .and_then(|(name, unit)| Some((name, Money::parse(unit)?)));
            let unit = unit.filter(|(_, unit)| *unit != Money::Cents);
            unit.map_or_else(
                || (fold(&text.replace('%', " percent ")), unit_in_title(text).map(Money::Unit)),
                |(name, unit)| (fold(name), Some(unit)),
            )
        };
        let (folded, units) = texts.iter().map(split).unzip();
        let mut titles = Self {
            texts,
            folded,
            units,
            free: texts.iter().map(|text| !text.is_empty()).collect(),
            faults: Vec::new(),
        };
        for ignored in &options.ignored {
            (0..texts.len())
                .filter(|slot| fold(&texts[*slot]) == fold(ignored))
                .for_each(|slot| titles.free[slot] = false);
        }
        titles
    }

    pub(crate) fn unused(&self) -> impl Iterator<Item = usize> + use<> {
        (0..self.free.len()).filter(|slot| self.free[*slot]).collect::<Vec<_>>().into_iter()
    }

    pub(crate) fn among(&self, titles: &str) -> Option<usize> {
        self.unused().find(|slot| is_among(titles, &self.folded[*slot]))
    }

    /// Takes the one free title that fits. Two are a fault.
    fn take(&mut self, name: &str, fits: impl Fn(&Self, usize) -> bool) -> Option<usize> {
        let found: Vec<usize> = self.unused().filter(|slot| fits(self, *slot)).collect();
        if let [first, second, ..] = found[..] {
            let (first, second) = (quoted(&self.texts[first]), quoted(&self.texts[second]));
            self.faults.push(format!("there are two columns for {name}, {first} and {second}; choose one with --column {name}=TITLE"));
        }
        found.iter().for_each(|slot| self.free[*slot] = false);
        found.first().copied()
    }

    /// The type of a security is not that of its action, and a volume in money is no number of shares.
    fn suits(&self, columns: &Columns, name: &str, slot: usize) -> bool {
        match name {
            "type" => {
                columns.shape != Shape::Actions
                    || !is_among("security type|instrument type", &self.folded[slot])
            }
            "volume" => self.units[slot].is_none(),
            _ => true,
        }
    }

    /// The title that the user has named for a column.
    pub(crate) fn take_mapped(&mut self, name: &str, title: &str) -> Option<usize> {
        let is_exact = self.texts.iter().any(|text| text == title.trim());
        let found = self.take(name, |own, slot| match is_exact {
            true => own.texts[slot] == title.trim(),
            false => own.texts[slot].to_lowercase() == title.trim().to_lowercase(),
        });
        if found.is_none() {
            self.faults.push(format!(
                "there is no column {}{}",
                quoted(title),
                did_you_mean(title, self.texts.iter().map(String::as_str))
            ));
        }
        found
    }

    /// Where each column of the kind is: as the user says, else under its own name, else under another.
    pub(crate) fn sources(&mut self, columns: &Columns, options: &Options) -> Vec<Source> {
        let mapped =
            |name: &str| options.columns.iter().rfind(|(own, _)| own == name).map(|(_, title)| title);
        let mut sources: Vec<Source> = columns
            .names()
            .map(|name| {
                // One column can hold the amounts of some actions and the ratios of others.
                let is_shared = name == "ratio"
                    && mapped(name).map(|title| fold(title)) == mapped("amount").map(|title| fold(title));
                let found =
                    mapped(name).filter(|_| !is_shared).and_then(|title| self.take_mapped(name, title));
                found.map_or(Source::Absent, Source::Cell)
            })
            .collect();
        for (name, source) in columns.names().zip(&mut sources) {
            // In a file without ids, the tickers are the ids.
            let own = (*source == Source::Absent && name != "ticker" && !BY_FLAG_ONLY.contains(&name))
                .then(|| {
                    self.take(name, |own, slot| {
                        own.folded[slot] == fold(name) && own.suits(columns, name, slot)
                    })
                })
                .flatten();
            match (own, options.constants.iter().rfind(|(own, _)| own == name)) {
                (Some(_), Some(_)) => self.faults.push(format!("the file has a column {name}, so it takes no value for that; to overrule it, add --ignore {name}")),
                (None, Some((_, value))) => *source = Source::Constant(value.clone()),
                (Some(slot), None) => *source = Source::Cell(slot),
                (None, None) => {}
            }
        }
        for (name, source) in
            columns.names().zip(&mut sources).filter(|(_, source)| **source == Source::Absent)
        {
            let found = ranks(name).iter().find_map(|titles| {
                self.take(name, |own, slot| {
                    is_among(titles, &own.folded[slot]) && own.suits(columns, name, slot)
                })
            });
            let isin = || {
                self.folded
                    .iter()
                    .position(|title| title == "isin")
                    .filter(|_| name == "id" && columns.required.contains(&"id"))
            };
            *source = found.or_else(isin).map_or(Source::Absent, Source::Cell);
        }
        let lacks = |sources: &[Source], name: &str| {
            columns.slot(name).is_some_and(|slot| sources[slot] == Source::Absent)
        };
        // Two sides say which way round a split is, and a ratio does not.
        let has_side = |name| {
            lacks(&sources, name) && self.unused().any(|slot| is_last_title_of(name, &self.folded[slot]))
        };
        let has_both_sides = has_side("new") && has_side("old") && !options.maps("ratio");
        if let Some(ratio) = columns.slot("ratio").filter(|_| has_both_sides) {
            sources[ratio] = Source::Absent;
        }
        for (slot, name) in columns.names().enumerate() {
            let is_needed = match name {
                "ratio" => lacks(&sources, "new"),
                "new" | "old" => has_both_sides,
                "amount" => true,
                _ => columns.required.contains(&name),
            };
            if is_needed && sources[slot] == Source::Absent {
                let found = self.take(name, |own, slot| {
                    is_last_title_of(name, &own.folded[slot]) && own.suits(columns, name, slot)
                });
                sources[slot] = found.map_or(Source::Absent, Source::Cell);
            }
        }
        if let (Shape::Actions, Some(amount), Some(ratio)) =
            (columns.shape, columns.slot("amount"), columns.slot("ratio"))
        {
            let is_amounts = |title: &String| is_title_of("amount", &fold(title));
            match mapped("ratio") {
                Some(_) if sources[ratio] == Source::Absent => sources[ratio] = sources[amount].clone(),
                Some(title) if lacks(&sources, "amount") && is_amounts(title) => {
                    sources[amount] = sources[ratio].clone()
                }
                None if ["amount", "ratio", "new", "price"].iter().all(|name| lacks(&sources, name))
                    && !lacks(&sources, "type") =>
                {
                    let value = self
                        .take("amount", |own, slot| own.folded[slot] == "value")
                        .map_or(Source::Absent, Source::Cell);
                    (sources[amount], sources[ratio]) = (value.clone(), value);
                }
                _ => {}
            }
        }
        sources
    }
}
