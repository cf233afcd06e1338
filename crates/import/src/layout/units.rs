//! Units and remarks that hold for a whole column: in its title, or in a line above the header.

use indexlog_model::quoted;

use super::{BY_FLAG_ONLY, Group, Layout, Planner, Shape};
use crate::cross_checks::{Aspect, CrossCheck, power_of_ten};
use crate::synonyms::is_among;
use crate::titles::Titles;
use crate::values::currencies::named_unit;
use crate::values::words::{has_word, title_words};

const SCALED: &str = "per 10|per 100|per 1000|per 1 000|bp|bps|basis points|000|000s|thousands|millions";

impl Planner<'_> {
    pub(super) fn is_scaled(&self) -> bool {
        BY_FLAG_ONLY.iter().any(|name| self.options.sets(name) || self.options.maps(name))
    }

    pub(super) fn check_units(&self, titles: &mut Titles<'_>, layout: &mut Layout) {
        let Some(figure) = self.columns.figure() else { return };
        let is_money = matches!(self.columns.shape, Shape::Prices | Shape::Actions);
        for group in &mut layout.groups {
            let Some(slot) = self.source(group, figure).slot() else { continue };
            let title = &self.head.titles[slot];
            let words = if self.directory.knows(title) { String::new() } else { title_words(title) };
            if !self.is_scaled() && (has_word(&words, SCALED) || (is_money && has_word(&words, "percent"))) {
                titles.faults.push(format!(
                    "the column {} is not for one unit; give the factor with --set multiplier=FACTOR",
                    quoted(title)
                ));
            }
            if !self.is_scaled() && (has_word(&words, "cent|cents|cps") || title.ends_with("(c)")) {
                group.cross_checks.push(CrossCheck { slot, aspect: Aspect::Cents });
            }
            self.check_lines_above(titles, group, slot, is_money);
        }
    }

    /// A line with a value for each column speaks of the figure in its own column. A shorter one speaks of all.
    fn check_lines_above(&self, titles: &mut Titles<'_>, group: &mut Group, slot: usize, is_money: bool) {
        for (line, row) in &self.head.above {
            let cells: Vec<&str> =
                row.iter().take(slot + 3).map(str::trim).filter(|cell| !cell.is_empty()).collect();
            let label = title_words(cells.first().copied().unwrap_or_default());
            let value = if cells.len() > 2 {
                row.get(slot).unwrap_or_default().trim()
            } else {
                cells.get(1).copied().unwrap_or_default()
            };
            let mut refuse = |what: &str, remedy: &str| {
                titles.faults.push(format!("line {line} says that the figures are {what}; {remedy}, or leave the line out with --skip-line {line}"));
            };
            let is_scaled = power_of_ten(value).is_some_and(|power| power != 0)
                || has_word(&title_words(value), "percent")
                || has_word(&title_words(value), SCALED);
            if is_among("unit|units|multiplier|scale|einheit", &label) && is_scaled && !self.is_scaled() {
                refuse("not for one unit", "give the factor with --set multiplier=FACTOR");
            }
            let is_adjusted =
                cells.len() == 1 && has_word(&label, "adjusted") && !has_word(&label, "not|non|un|no|false");
            if is_money && is_adjusted && !self.options.allow_adjusted {
                refuse("adjusted", "get the file without adjustment, give --allow-adjusted");
            }
            let in_title = || named_unit(cells.first()?.rsplit_once(" in ")?.1.trim_end_matches(['.', ')']));
            let stated =
                if is_among("currency|ccy|währung|devise", &label) { named_unit(value) } else { in_title() };
            if let Some(unit) = stated.filter(|_| is_money && self.lacks(group, "currency")) {
                group
                    .cross_checks
                    .push(CrossCheck { slot, aspect: Aspect::CurrencyAbove { line: *line, unit } });
            }
        }
    }
}
