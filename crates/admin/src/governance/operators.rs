//! Registers operators, and revokes their keys.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_import::{Files, read_facts};
use indexlog_model::event::{Kind, Proposed, Revoked, Subject};
use indexlog_model::facts::{Operator, Role};
use indexlog_model::{Id, Invalid, Text};
use indexlog_projections::Known;

use crate::import::{Names, NewEvents};
use crate::state::drafts::{closing, pack};
use crate::{Plan, Refusal};

/// Proposes new operators, or new keys or roles for those that there are. Returns how many.
pub fn register(known: &Known, files: Files<'_>, reason: &Text) -> Result<Plan<usize>, Refusal> {
    let mut faults = files.faults();
    let (rows, reports) = read_facts::<Operator>(files, &Names::new(known), &mut faults);
    let mut names = BTreeSet::new();
    for (slot, operator) in rows.iter().filter(|(_, operator)| !names.insert(operator.name.to_lowercase())) {
        faults.add(*slot, format_args!("{} is listed twice", operator.name));
    }
    if faults.count() > 0 {
        return Err(Refusal::Faulty { kind: Kind::Operators, faults: faults.into(), reports });
    }
    let current = known.register()?.after(known.position());
    let new: Vec<Operator> = rows
        .into_iter()
        .map(|(_, operator)| operator)
        .filter(|new| current.clone().all(|old| old != new))
        .collect();
    if new.is_empty() {
        return Ok(Plan::new(Vec::new(), 0));
    }
    check(known, &new)?;
    let count = new.len();
    let batch = NewEvents { drafts: pack(new, &|_| None)?, added: count as u64, ..NewEvents::of(reports) };
    let NewEvents { mut drafts, files, warnings, .. } = batch.with_skipped()?;
    drafts.push(closing(&Proposed::new(Subject::Operators, reason.clone(), files))?);
    Ok(Plan { drafts, outcome: count, warnings })
}

/// A key belongs to one name for ever, and a name is one person whatever its case.
pub(crate) fn check(known: &Known, new: &[Operator]) -> Result<(), Refusal> {
    let register = known.register()?;
    let ever = || register.tenures().iter().map(|tenure| &tenure.operator).chain(new);
    for Operator { name, key, .. } in new {
        if let Some(other) = ever().find(|other| {
            other.name != *name && (other.key == *key || other.name.to_lowercase() == name.to_lowercase())
        }) {
            return Err(Invalid(format!("{name} has the key or the name of {}", other.name)).into());
        }
        if register.tenures().iter().any(|tenure| tenure.operator.key == *key && tenure.revoked.is_some()) {
            return Err(Invalid(format!("the key of {name} was revoked; make a new one")).into());
        }
    }
    let after: BTreeMap<&Id, &Operator> =
        register.after(known.position()).chain(new).map(|operator| (&operator.name, operator)).collect();
    check_quorum(&after.into_values().collect::<Vec<_>>())
}

pub fn revoke(known: &Known, name: &Id, reason: &Text) -> Result<Plan<()>, Refusal> {
    check_revocation(known, name)?;
    Ok(Plan::new(vec![closing(&Revoked { operator: name.clone(), reason: reason.clone() })?], ()))
}

pub(crate) fn check_revocation(known: &Known, name: &Id) -> Result<(), Refusal> {
    let (leaving, rest): (Vec<_>, Vec<_>) =
        known.register()?.after(known.position()).partition(|operator| operator.name == *name);
    if leaving.is_empty() {
        return Err(Invalid(format!("{name} is not a registered operator")).into());
    }
    check_quorum(&rest)
}

/// Without two people who can register others, the register could never change again.
fn check_quorum(operators: &[&Operator]) -> Result<(), Refusal> {
    let holding = |roles: &[Role]| {
        operators.iter().filter(|operator| roles.iter().any(|role| operator.roles.contains(role))).count()
    };
    match holding(&[Role::Security]) >= 1 && holding(&[Role::Security, Role::Oversight]) >= 2 {
        true => Ok(()),
        false => Err(Invalid("there must be an operator with the role security, and a second with security or oversight; register those first".into()).into()),
    }
}
