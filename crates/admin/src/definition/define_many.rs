//! `define FILE...`: records several rule books, all of them or none.

use std::collections::btree_map::{BTreeMap, Entry};

use indexlog_import::Input;
use indexlog_model::event::{Kind, Position};
use indexlog_model::facts::{Definition, Fact};
use indexlog_model::{Date, Text, counted};
use indexlog_projections::Known;
use rayon::prelude::*;

use super::checker::Checker;
use super::define::{Defined, define, is_recorded, read};
use crate::import::{NewEvents, calendars};
use crate::state::drafts::pack;
use crate::{Plan, Refusal};

/// What became of each file, with the entry that ends its command. One that the log had already has no such entry.
type Outcomes = Vec<(Defined, Option<Position>)>;

/// The first error in the order of the items, whichever thread met it.
fn each<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> Result<R, Refusal> + Sync + Send,
) -> Result<Vec<R>, Refusal> {
    items.par_iter().map(work).collect::<Vec<_>>().into_iter().collect()
}

/// The files may come in any order. The new indices are one command, so they may read one another.
/// Each later version is then a command of its own, as with [`define`], since it may have to wait for approval.
pub fn define_many(
    known: &Known,
    inputs: &[Input],
    base_date: Option<Date>,
    reason: Option<&Text>,
    today: Date,
) -> Result<Plan<Outcomes>, Refusal> {
    let definitions = each(inputs, |input| Ok(read(input, base_date)?.0))?;
    let mut slots: BTreeMap<_, usize> = BTreeMap::new();
    for (slot, definition) in definitions.iter().enumerate() {
        match slots.entry(definition.key()) {
            Entry::Vacant(first) => _ = first.insert(slot),
            Entry::Occupied(first) if definitions[*first.get()].merge(definition).is_some() => {}
            Entry::Occupied(first) => {
                let (one, other) = (inputs[*first.get()].name(), inputs[slot].name());
                return Refusal::invalid(format!(
                    "{one} and {other} are different rule books for {}; give each its own id, or the later one a key `effective`",
                    definition.index
                ));
            }
        }
    }
    let unrecorded = |definition: &Definition| {
        (Defined { index: definition.index.clone(), effective: definition.effective, waits: false }, None)
    };
    let mut plan = Plan::new(Vec::new(), definitions.iter().map(unrecorded).collect::<Outcomes>());
    // A file that is alone keeps its name and its hash in the log.
    let (mut first, later): (Vec<usize>, Vec<usize>) =
        slots.into_values().partition(|slot| inputs.len() > 1 && definitions[*slot].effective.is_none());
    let had = each(&first, |slot| is_recorded(known, &definitions[*slot], &inputs[*slot]))?;
    first = first.into_iter().zip(had).filter_map(|(slot, had)| (!had).then_some(slot)).collect();
    let books: Vec<_> = first.iter().map(|slot| (&definitions[*slot], &inputs[*slot])).collect();
    let Plan { drafts, warnings, .. } = new_indices(known, &books)?.commit(Kind::RuleBooks)?;
    (plan.drafts, plan.warnings) = (drafts, warnings);
    let end = |plan: &Plan<Outcomes>| Position(known.position().0 + plan.drafts.len() as u64);
    for slot in first {
        plan.outcome[slot].1 = Some(end(&plan));
    }
    for slot in later {
        let so_far = (!plan.drafts.is_empty()).then(|| known.with(&plan.drafts)).transpose()?;
        let own = define(so_far.as_ref().unwrap_or(known), &inputs[slot], base_date, reason, today)?;
        let named = |text| if inputs.len() > 1 { format!("{}: {text}", inputs[slot].name()) } else { text };
        plan.warnings.extend(own.warnings.into_iter().map(named));
        plan.drafts.extend_from_slice(&own.drafts);
        plan.outcome[slot] = (own.outcome, (!own.drafts.is_empty()).then(|| end(&plan)));
    }
    Ok(plan)
}

/// The events name no file. The log has each rule book's text, and the names would show one index to the auditor of another.
fn new_indices(known: &Known, books: &[(&Definition, &Input)]) -> Result<NewEvents, Refusal> {
    if books.is_empty() {
        return Ok(NewEvents::default());
    }
    let rules_of = |(definition, input): &(&Definition, &Input)| {
        definition.rules().map_err(|error| Refusal::RuleBook { file: input.name(), error })
    };
    let names = each(books, |book| Ok(rules_of(book)?.calendar.iter().cloned().collect::<Vec<_>>()))?;
    let mut drafts = calendars::copy_missing(known, names.iter().flatten())?;
    drafts
        .extend(pack(books.iter().map(|(definition, _)| Definition::clone(definition)).collect(), &|_| {
            None
        })?);
    let after = known.with(&drafts)?;
    let warnings = each(books, |book| {
        let rules = rules_of(book)?;
        let mut checker = Checker::new(known, &after, &rules, book.0);
        checker.version()?;
        checker.finish(book.1)
    })?;
    // Rule books of one family tend to get the same warning.
    let mut files_by_warning: BTreeMap<String, Vec<&Input>> = BTreeMap::new();
    for ((_, input), own) in books.iter().zip(warnings) {
        own.into_iter().for_each(|text| files_by_warning.entry(text).or_default().push(input));
    }
    let warnings = files_by_warning.into_iter().map(|(text, files)| match files.len() - 1 {
        0 => format!("{}: {text}", files[0].name()),
        others => format!("{} and {}: {text}", files[0].name(), counted(others, "other file")),
    });
    Ok(NewEvents { drafts, added: books.len() as u64, warnings: warnings.collect(), ..NewEvents::default() })
}
