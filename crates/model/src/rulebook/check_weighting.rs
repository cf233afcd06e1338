//! What the limits, units, steps and targets of a weighting must satisfy.

use super::check::Faults;
use super::{Formula, Hold, Number, Reinvest, RuleBook, Weighting, WeightingMethod};
use crate::Decimal;
use crate::facts::Treatment;

const MAX_STEPS: usize = 20;
const MAX_TARGETS: usize = 30;

pub(super) fn check(rules: &RuleBook, faults: &mut Faults) {
    limits(&rules.weighting, faults);
    units(rules, faults);
    steps_and_targets(&rules.weighting, faults);
}

fn limits(weighting: &Weighting, faults: &mut Faults) {
    let mut weight = |path: &str, limit: Option<Number>| {
        faults.fraction(path, limit);
        faults.require(
            limit != Some(Number(Decimal::ZERO)),
            path,
            "a limit of zero is no use; leave the key out, or screen the stocks out",
        );
        let price_weighted = weighting.method == WeightingMethod::Price;
        faults.require(
            limit.is_none() || !price_weighted,
            path,
            "a price-weighted index holds one share of each member, so it has no limits",
        );
    };
    weight("weighting.cap", weighting.cap);
    weight("weighting.floor", weighting.floor);
    if let Some(group) = &weighting.group {
        weight("weighting.group.cap", group.cap);
        group.caps.iter().for_each(|(name, cap)| weight(&format!("weighting.group.caps.{name}"), Some(*cap)));
        faults.require(group.cap.is_some() || !group.caps.is_empty(), "weighting.group", "give cap or caps");
    }
    faults.require(
        weighting.cap.is_none_or(|cap| weighting.floor <= Some(cap)),
        "weighting.floor",
        "the floor is above the cap",
    );
}

fn units(rules: &RuleBook, faults: &mut Faults) {
    let weighting = &rules.weighting;
    let holds_units = weighting.hold == Hold::Units;
    let is_needed = holds_units || weighting.method == WeightingMethod::Units;
    faults.require(
        weighting.units.is_some() == is_needed,
        if is_needed { "weighting" } else { "weighting.units" },
        "the key units, such as \"shares_outstanding * free_float\", goes with hold = \"units\" or method = \"units\"",
    );
    for (key, is_given) in [
        ("weighting.update_at", weighting.update_at.is_some()),
        ("rounding.factor", rules.rounding.factor.is_some()),
        ("actions.splits", rules.actions.splits.is_some()),
    ] {
        faults.require(
            holds_units || !is_given,
            key,
            format_args!("{key} needs hold = \"units\" under [weighting]"),
        );
    }
    faults.fraction("weighting.update_at", weighting.update_at);
    faults.require(
        rules.actions.splits.is_none_or(|own| own == Treatment::Divisor),
        "actions.splits",
        "its only value is \"divisor\"",
    );
    if holds_units {
        let why = "the index shares are the units times a factor in every variant";
        faults.require(
            rules.calculation.formula == Formula::Divisor,
            "calculation.formula",
            format_args!("{why}, so it needs a divisor"),
        );
        faults.require(
            rules.calculation.reinvest != Reinvest::StockOpen,
            "calculation.reinvest",
            format_args!("{why}, so reinvest in the index"),
        );
        faults.require(
            !rules.is_price_weighted(),
            "weighting.method",
            "with units, use the method units in place of price",
        );
    }
}

fn steps_and_targets(weighting: &Weighting, faults: &mut Faults) {
    let (steps, targets) = (&weighting.steps, &weighting.targets);
    for (key, count, most) in [("steps", steps.len(), MAX_STEPS), ("targets", targets.len(), MAX_TARGETS)] {
        let path = format!("weighting.{key}");
        faults.require(count <= most, &path, format_args!("there may be at most {most} {key}"));
        faults.require(
            count == 0 || weighting.method != WeightingMethod::Price,
            &path,
            format_args!("a price-weighted index holds one share of each member, so it has no {key}"),
        );
    }
    let has_condition = steps.iter().any(|step| step.when.is_some());
    faults.require(
        !weighting.repeat || has_condition,
        "weighting.repeat",
        "only a step with the key when can call for another round",
    );
    for (slot, step) in steps.iter().enumerate() {
        let path = format!("weighting.steps.{slot}");
        faults.require(
            step.r#where.is_some() == step.total.is_some(),
            &path,
            "the keys where and total go together",
        );
        faults.require(
            !step.keep_order || step.total.is_some(),
            format_args!("{path}.keep_order"),
            "it needs the keys where and total",
        );
        faults.require(
            step.cap.is_some() || step.floor.is_some() || step.total.is_some() || step.r#where.is_some(),
            &path,
            "a step needs a cap, a floor or a total",
        );
    }
    for (slot, target) in targets.iter().enumerate() {
        faults.require(
            target.at_most.is_some() || target.at_least.is_some(),
            format_args!("weighting.targets.{slot}"),
            "give at_most or at_least",
        );
    }
}
