//! Finds the best-ranked stocks that meet every limit on counts, where taking them in turn does not.
//!
//! That happens when `at_least` limits overlap. Stocks with the same values for all limits form a *class*, and can
//! stand in for each other. So the search only asks how many to take of each class.

use std::collections::BTreeMap;

use indexlog_model::rulebook::CountLimit;
use indexlog_model::rulebook::expression::Value;

use crate::{Error, Result};

/// The search gives up beyond these, so that no rule book can hang a review.
const MAX_STEPS: usize = 20_000_000;
const MAX_CLASSES: usize = 1_000;

/// The number of selected stocks that meet one condition, or that have one value of an `each` limit.
struct Tally {
    taken: usize,
    at_least: usize,
    at_most: usize,
}

struct Class {
    /// The tallies that each of its stocks adds to. The first counts all stocks.
    tallies: Vec<usize>,
    /// How many of its stocks can still be taken.
    left: usize,
}

struct Search {
    tallies: Vec<Tally>,
    classes: Vec<Class>,
    /// For each tally, how many stocks could still add to it.
    supply: Vec<usize>,
    steps: usize,
}

/// For each stock, whether it is selected; `None` if no choice meets the limits.
///
/// `stocks` has the values for the limits, in the order in which places are offered. The first `included` are selected
/// whatever the limits say. `places` are the fewest and the most to select.
pub(super) fn search(
    limits: &[CountLimit],
    stocks: &[&[Value<'_>]],
    included: usize,
    places: (usize, usize),
) -> Result<Option<Vec<bool>>> {
    let (mut search, class_of) = Search::new(limits, stocks, places);
    if search.classes.len() > MAX_CLASSES {
        return Err(too_hard());
    }
    for class in &class_of[..included] {
        search.set_aside(*class, 1);
        search.take(*class, 1);
    }
    if !search.can_complete()? {
        return Ok(None);
    }
    let mut selected = vec![true; included];
    for class in class_of[included..].iter().copied() {
        let mut is_taken = search.room(class) > 0;
        if is_taken {
            search.set_aside(class, 1);
            search.take(class, 1);
            is_taken = search.can_complete()?;
            if !is_taken {
                // What holds for this stock holds for the worse ones of its class.
                search.give_back(class, 1);
                search.set_aside(class, search.classes[class].left);
            }
        }
        selected.push(is_taken);
    }
    Ok(Some(selected))
}

fn too_hard() -> Error {
    Error::ReviewStopped(
        "its limits on counts overlap in too many ways to find a choice that meets them all".into(),
    )
}

impl Search {
    /// Also returns each stock's class.
    fn new(limits: &[CountLimit], stocks: &[&[Value<'_>]], places: (usize, usize)) -> (Self, Vec<usize>) {
        let mut tallies = vec![Tally { taken: 0, at_least: places.0, at_most: places.1 }];
        let mut numbers = BTreeMap::new();
        let mut tally = |slot: usize, value| {
            *numbers.entry((slot, value)).or_insert_with(|| {
                let CountLimit { at_least, at_most, .. } = limits[slot];
                tallies.push(Tally {
                    taken: 0,
                    at_least: at_least.unwrap_or(0),
                    at_most: at_most.unwrap_or(usize::MAX),
                });
                tallies.len() - 1
            })
        };
        // A floor that no stock meets must still be counted.
        let floors = (0..limits.len()).filter(|slot| limits[*slot].at_least > Some(0));
        let floors: Vec<usize> = floors.map(|slot| tally(slot, Value::Flag(true))).collect();
        let mut own_tallies = |values: &[_]| -> Vec<usize> {
            let counts = |slot: &usize| limits[*slot].each.is_some() || values[*slot] == Value::Flag(true);
            let own = (0..limits.len()).filter(counts).map(|slot| tally(slot, values[slot]));
            std::iter::once(0).chain(own).collect()
        };
        let by_stock: Vec<Vec<usize>> = stocks.iter().map(|values| own_tallies(values)).collect();

        // Classes that serve many floors come first, which finds a choice soonest.
        let served = |own: &[usize]| own.iter().filter(|tally| floors.contains(tally)).count();
        let key = |own: &Vec<usize>| (std::cmp::Reverse(served(own)), own.clone());
        let mut keys: Vec<_> = by_stock.iter().map(key).collect();
        keys.sort();
        keys.dedup();
        let class_of: Vec<usize> =
            by_stock.iter().map(|own| keys.partition_point(|other| *other < key(own))).collect();
        let classes = keys.into_iter().map(|(_, tallies)| Class { tallies, left: 0 }).collect();
        let mut search = Self { supply: vec![0; tallies.len()], tallies, classes, steps: 0 };
        class_of.iter().for_each(|class| search.put_back(*class, 1));
        (search, class_of)
    }

    fn take(&mut self, class: usize, count: usize) {
        self.classes[class].tallies.iter().for_each(|tally| self.tallies[*tally].taken += count);
    }

    fn give_back(&mut self, class: usize, count: usize) {
        self.classes[class].tallies.iter().for_each(|tally| self.tallies[*tally].taken -= count);
    }

    fn set_aside(&mut self, class: usize, count: usize) {
        self.classes[class].left -= count;
        self.classes[class].tallies.iter().for_each(|tally| self.supply[*tally] -= count);
    }

    fn put_back(&mut self, class: usize, count: usize) {
        self.classes[class].left += count;
        self.classes[class].tallies.iter().for_each(|tally| self.supply[*tally] += count);
    }

    /// How many more of a class can be taken.
    fn room(&self, class: usize) -> usize {
        let Class { tallies, left } = &self.classes[class];
        let rooms =
            tallies.iter().map(|own| self.tallies[*own].at_most.saturating_sub(self.tallies[*own].taken));
        rooms.fold(*left, usize::min)
    }

    fn need(&self, tally: usize) -> usize {
        self.tallies[tally].at_least.saturating_sub(self.tallies[tally].taken)
    }

    fn can_complete(&mut self) -> Result<bool> {
        self.can_complete_from(0)
    }

    /// Whether the stocks that are left in this class and the later ones can meet every floor.
    fn can_complete_from(&mut self, class: usize) -> Result<bool> {
        self.steps += self.tallies.len();
        if self.steps > MAX_STEPS {
            return Err(too_hard());
        }
        let all = 0..self.tallies.len();
        if all.clone().all(|tally| self.need(tally) == 0) {
            return Ok(true);
        }
        let places = self.tallies[0].at_most.saturating_sub(self.tallies[0].taken);
        if all.clone().any(|tally| self.need(tally) > self.supply[tally].min(places)) {
            return Ok(false);
        }
        // No later class serves more floors than this one does.
        let Some(Class { tallies, left }) = self.classes.get(class) else { return Ok(false) };
        let floors = tallies[1..].iter().filter(|own| self.tallies[**own].at_least > 0).count();
        if all.skip(1).map(|tally| self.need(tally)).sum::<usize>() > places.saturating_mul(floors) {
            return Ok(false);
        }
        let (left, useful) = (*left, tallies.iter().map(|own| self.need(*own)).max().unwrap_or(0));
        let (most, mut found) = (self.room(class).min(useful), false);
        self.set_aside(class, left);
        for count in (0..=most).rev() {
            self.take(class, count);
            found = self.can_complete_from(class + 1)?;
            self.give_back(class, count);
            if found {
                break;
            }
        }
        self.put_back(class, left);
        Ok(found)
    }
}
