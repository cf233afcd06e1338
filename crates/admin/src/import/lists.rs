//! Admits the lists that give an index its composition.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use indexlog_import::{Faults, Place};
use indexlog_model::event::Draft;
use indexlog_model::facts::{Action, ActionType, CompositionList, DecisionType, Fact, ListBasis};
use indexlog_model::{Date, Decimal, Id};
use indexlog_projections::{Error, Index, Known, ListRole, list_role, try_lists};

use super::admit::{Admit, RowReport, check_known_to_engine};
use crate::Refusal;

impl Admit for CompositionList {
    /// The members are checked first, so that each fault has its own line. A list with a faulty row is not looked at as a whole.
    fn admit_all(
        known: &Known,
        rows: &mut Vec<(Place, Self)>,
        report: &mut RowReport<'_>,
    ) -> Result<(), Refusal> {
        let mut placed = BTreeMap::new();
        for (place, list) in rows.iter() {
            if let Entry::Vacant(entry) = placed.entry(list.key()) {
                let mut first = vec![(*place, list)];
                report.retain(&mut first, |list| check_date(known, list))?;
                entry.insert(!first.is_empty());
            }
        }
        rows.retain(|(_, list)| placed[&list.key()]);
        report.retain(rows, |list| check_members(known, list))?;
        Self::gather(rows, report.faults);
        if report.faults.count() > 0 {
            rows.clear();
        }
        report.retain(rows, |list| Ok(list.check_whole()?))
    }

    fn gather(rows: &mut Vec<(Place, Self)>, faults: &mut Faults) {
        let (mut lists, mut lines) = (BTreeMap::<_, (Place, Self)>::new(), BTreeMap::new());
        for (place, row) in std::mem::take(rows) {
            let (first, list) =
                lists.entry(row.key()).or_insert((place, Self { members: BTreeMap::new(), ..row.clone() }));
            if row.by != list.by {
                let cause = format!(
                    "it gives its {}, but {} of the same list gives its {}",
                    row.by,
                    faults.name(*first),
                    list.by
                );
                faults.add(place, cause);
            }
            for (id, value) in row.members {
                match lines.insert((list.key(), id.clone()), place) {
                    Some(other) => {
                        faults.add(place, format!("{id} is on the list already ({})", faults.name(other)))
                    }
                    None => _ = list.members.insert(id, value),
                }
            }
        }
        rows.extend(lists.into_values());
    }

    /// Runs each index through its new lists. One that lies ahead may still come right, so it only gets a warning.
    fn check_new(
        known: &Known,
        drafts: &[Draft],
        new: &[(Place, Self)],
        report: &mut RowReport<'_>,
    ) -> Result<(), Refusal> {
        let (after, newest) = (known.with(drafts)?, known.closes().newest()?);
        for rows in new.chunk_by(|(_, a), (_, b)| a.index == b.index) {
            let (index, dates) = (after.index(&rows[0].1.index)?, || rows.iter().map(|(_, list)| list.date));
            let (first, last) = (dates().min().unwrap_or(Date::LAST), dates().max().unwrap_or(Date::FIRST));
            let base_date = index.original().base_date;
            if index.original().is_given() && after.lists(index)?.on(base_date)?.is_none() {
                let cause = format!("the first list of {} must be of its base date, {base_date}", index.id());
                report.faults.add(rows[0].0, cause);
                continue;
            }
            let error = match try_lists(&after, index, first, last.min(newest.unwrap_or(last).max(first))) {
                Ok(()) => continue,
                Err(damaged @ Error::Damaged(_)) => return Err(damaged.into()),
                Err(error) => error,
            };
            let at_fault = |(_, list): &&(Place, Self)| {
                matches!(error.cause(), Error::Inapplicable { fact, .. } if *fact == list.to_string())
                    && Some(list.date) <= newest
            };
            match (rows.iter().find(at_fault), error.cause()) {
                (Some((place, _)), Error::Inapplicable { why, .. }) => report.faults.add(*place, why),
                _ => report
                    .warnings
                    .push(format!("the lists of {} could not be tried out: {error}", index.id())),
            }
        }
        Ok(())
    }
}

fn check_date(known: &Known, list: &CompositionList) -> Result<(), Refusal> {
    known.index(&list.index)?.check_holds_stocks()?;
    check_known_to_engine(known, "a list")?;
    let (index, date) = (known.index(&list.index)?, list.date);
    let (id, rules) = (index.id(), index.rules_on(date));
    Refusal::invalid(if date < rules.base_date {
        format!("{date} is before the base date of {id}, {}", rules.base_date)
    } else if date > index.last_date() {
        format!("{id} ends on {}", index.last_date())
    } else if !known.calendars()?.trading_days(rules).includes(date)? {
        format!("{date} is no calculation day of {id}")
    } else if !rules.committee.allows_lists() && is_extraordinary(known, index, date)? {
        format!(
            "{date} is no rebalance day of {id}, and its rule book leaves the committee no discretion for an extraordinary rebalance"
        )
    } else {
        return Ok(());
    })
}

/// Where the index cannot be calculated that far, nothing shows that a rebalance is due.
pub(crate) fn is_extraordinary(known: &Known, index: &Index, date: Date) -> Result<bool, Refusal> {
    match list_role(known, index, date) {
        Err(damaged @ Error::Damaged(_)) => Err(damaged.into()),
        role => Ok(role.unwrap_or(ListRole::Extraordinary) == ListRole::Extraordinary),
    }
}

fn check_members(known: &Known, list: &CompositionList) -> Result<(), Refusal> {
    let (index, date) = (known.index(&list.index)?, list.date);
    for (id, value) in &list.members {
        let number = known.instruments().by_id(id).map(|listing| listing.number());
        let Some(number) = number else { return Refusal::invalid(format!("there is no instrument {id}")) };
        if index.original().is_price_weighted() && (list.by, *value) != (ListBasis::Shares, Decimal::ONE) {
            return Refusal::invalid(format!(
                "{} is price-weighted, so its lists give every stock one share",
                list.index
            ));
        }
        if let Some(ending) = known.ending_for(index, number, date)? {
            return Refusal::invalid(format!("{id} ended on {}, by its {}", ending.ex_date, ending.r#type));
        }
        // Closes may still come for a list that lies ahead. The trial shows whether the index holds a child.
        let lacks_close =
            Some(date) <= known.closes().newest()? && known.closes().last(number, date)?.is_none();
        if lacks_close
            && !is_judged(index, id, date)
            && !(list.by == ListBasis::Shares && is_child(known, id, date)?)
        {
            return Err(Error::MissingPrice { id: id.clone(), date }.into());
        }
    }
    Ok(())
}

fn is_judged(index: &Index, id: &Id, date: Date) -> bool {
    let decisions = index.decisions(Date::FIRST, date);
    decisions.iter().any(|own| own.r#type == DecisionType::Price && own.id.as_ref() == Some(id))
}

/// Whether a spin-off has brought the stock about by a date.
fn is_child(known: &Known, id: &Id, date: Date) -> Result<bool, Refusal> {
    let children = known.remembered("children of spin-offs", (), || {
        let spin_offs =
            known.all_facts::<Action>()?.into_values().filter(|own| own.r#type == ActionType::SpinOff);
        Ok::<_, Error>(
            spin_offs.filter_map(|own| Some((own.other_id.clone()?, own.ex_date))).collect::<Vec<_>>(),
        )
    })?;
    Ok(children.iter().any(|(child, ex_date)| child == id && *ex_date <= date))
}
