//! What the kinds of review in a rule book must satisfy.

use super::check::Faults;
use super::{DayRule, Hold, Number, ReviewDay, RuleBook, Schedule, Select, Start};
use crate::Decimal;

const MAX_KINDS: usize = 12;
const MAX_DAYS: u32 = 60;

/// The path of one kind. With one `[schedule]` it has no number.
pub(super) fn path_of(count: usize, slot: usize) -> String {
    if count == 1 { "schedule".into() } else { format!("schedule.{slot}") }
}

pub(super) fn check(rules: &RuleBook, faults: &mut Faults) {
    let kinds = &rules.schedules;
    faults.require(
        kinds.len() <= MAX_KINDS,
        "schedule",
        format_args!("there may be at most {MAX_KINDS} kinds of review"),
    );
    for (slot, kind) in kinds.iter().enumerate() {
        let path = path_of(kinds.len(), slot);
        let is_taken = kind.name.is_some() && kinds[..slot].iter().any(|other| other.name == kind.name);
        faults.require(!is_taken, format_args!("{path}.name"), "another kind of review has this name");
        dates(kind, &path, faults);
        procedure(rules, kind, &path, faults);
    }
}

fn dates(kind: &Schedule, path: &str, faults: &mut Faults) {
    if kind.is_trigger() {
        faults.require(
            kind.months.is_empty(),
            format_args!("{path}.months"),
            "a daily trigger has no months",
        );
        faults.require(
            kind.when.is_some(),
            format_args!("{path}.weighting"),
            "a daily trigger needs a condition under the key when",
        );
        faults.require(
            kind.selection.is_none(),
            format_args!("{path}.selection"),
            "a daily trigger selects on the day on which it fires",
        );
        let is_counted = |rule: &DayRule| rule.anchor().is_some();
        for (key, rule) in [("rebalance", Some(&kind.rebalance)), ("fixing", kind.fixing.as_ref())] {
            faults.require(
                rule.is_none_or(is_counted),
                format_args!("{path}.{key}"),
                "count it from the day of the trigger, as in \"2 trading days after the weighting\"",
            );
        }
    } else if kind.months.is_empty() {
        faults.add(
            format_args!("{path}.months"),
            "the list of months is empty or missing; give one such as [3, 9]",
        );
    } else {
        faults.distinct(&format!("{path}.months"), &kind.months);
    }
    faults.require(
        kind.months.iter().all(|month| (1..=12).contains(month)),
        format_args!("{path}.months"),
        "months run from 1 to 12",
    );
    for (key, rule) in [
        ("selection", kind.selection.as_ref()),
        ("fixing", kind.fixing.as_ref()),
        ("rebalance", Some(&kind.rebalance)),
    ] {
        faults.require(
            !rule.is_some_and(DayRule::is_daily),
            format_args!("{path}.{key}"),
            "only the weighting can be \"every trading day\"",
        );
    }
    let (key, postpone_at) =
        (format!("{path}.postpone_at_disrupted_share"), kind.postpone_at_disrupted_share);
    faults.fraction(&key, postpone_at);
    faults.require(postpone_at != Some(Number(Decimal::ZERO)), key, "zero would postpone for ever");
    if let Some(day) = ReviewDay::ALL.iter().find(|day| kind.rule(**day).is_ok() && kind.is_circular(**day)) {
        faults.add(
            format_args!("{path}.{day}"),
            "the dates count from each other in a circle; tie one to the month",
        );
    }
}

fn procedure(rules: &RuleBook, kind: &Schedule, path: &str, faults: &mut Faults) {
    let mut require =
        |holds: bool, key: &str, cause: &str| faults.require(holds, format_args!("{path}.{key}"), cause);
    let has_target_weights = rules.weighting.hold == Hold::TargetWeights;
    let is_ranked = rules.selection.as_ref().is_some_and(|selection| !selection.rank.is_empty());
    require(
        kind.select != Select::Failures || is_ranked,
        "select",
        "replacing failures needs a [selection] with a rank",
    );
    require(
        kind.select == Select::Afresh || kind.selection.is_none(),
        "selection",
        "this kind of review starts from the members at the close of its weighting day, so it has no selection day",
    );
    require(
        kind.start == Start::Method || kind.select != Select::Afresh,
        "start",
        "a newly selected stock has no held weight; add select = false, or start from the method",
    );
    require(
        !kind.starts_from_held_weights() || !rules.is_price_weighted(),
        "start",
        "a price-weighted index has no weights to keep",
    );
    require(
        kind.fixing.is_none() || !has_target_weights,
        "fixing",
        "target weights are not fixed; set weighting.hold to fixed-shares or units",
    );
    if let Some(days) = kind.days {
        require((1..=MAX_DAYS).contains(&days), "days", &format!("it is not from 1 to {MAX_DAYS}"));
        require(
            days == 1 || (has_target_weights && !rules.is_price_weighted()),
            "days",
            "only target weights can be reached over several days",
        );
    }
}
