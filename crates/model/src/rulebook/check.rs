//! What a rule book's keys must satisfy together.

use std::collections::BTreeSet;
use std::fmt::Display;

use super::{FeeForm, Formula, Hold, Number, Outcome, Reinvest, RuleBook, Variant};
use crate::facts::{ActionType, fraction};
use crate::{Decimal, Invalid, did_you_mean, quoted};

/// The faults found so far, each with the path of its key.
#[derive(Default)]
pub(super) struct Faults(Vec<(String, String)>);

impl Faults {
    pub(super) fn add(&mut self, path: impl Display, cause: impl Display) {
        self.0.push((path.to_string(), cause.to_string()));
    }

    pub(super) fn require(&mut self, holds: bool, path: impl Display, cause: impl Display) {
        if !holds {
            self.add(path, cause);
        }
    }

    pub(super) fn fraction(&mut self, path: &str, value: Option<Number>) {
        let name = path.rsplit('.').next().unwrap_or(path);
        if let Some(Err(cause)) = value.map(|value| fraction(name, value.0)) {
            self.add(path, cause);
        }
    }

    /// A list must have something in it, and nothing twice.
    pub(super) fn distinct<T: Ord + Display>(&mut self, path: &str, items: &[T]) {
        self.require(!items.is_empty(), path, "the list is empty");
        let mut seen = BTreeSet::new();
        for (slot, item) in items.iter().enumerate() {
            self.require(
                seen.insert(item),
                format_args!("{path}.{slot}"),
                format_args!("{item} is listed twice"),
            );
        }
    }
}

/// `has_key` tells whether the file has a key at its top.
pub(super) fn check(rules: &mut RuleBook, has_key: &dyn Fn(&str) -> bool) -> Vec<(String, String)> {
    let mut faults = Faults::default();
    super::derived::check(rules, has_key, &mut faults);
    let first = rules.variants.first().and_then(|variant| rules.base_levels.get(*variant));
    rules.base_level = Number(first.unwrap_or_default());
    for part in [
        identity,
        super::base::check,
        basket,
        super::check_schedule::check,
        calculation,
        actions,
        committee,
        fee,
        publication,
    ] {
        part(rules, &mut faults);
    }
    super::check_weighting::check(rules, &mut faults);
    super::check_review::check(rules, &mut faults);
    rules.schedule = rules.schedules.first().cloned();
    faults.0
}

pub(crate) fn check_index_id(id: &str) -> Result<(), Invalid> {
    let plain = id.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
    match plain && id.starts_with(|c: char| c.is_ascii_alphanumeric()) {
        true => Ok(()),
        false => Err(Invalid(
            "an id starts with a letter or digit, and has only those, \"-\", \"_\" and \".\"".into(),
        )),
    }
}

fn identity(rules: &RuleBook, faults: &mut Faults) {
    check_index_id(&rules.id).unwrap_or_else(|cause| faults.add("id", cause));
    faults.require(
        rules.effective.is_none_or(|date| date > rules.base_date),
        "effective",
        "it is not after the base date",
    );
    faults.distinct("variants", &rules.variants);
    for variant in rules.identifiers.keys().filter(|variant| !rules.variants.contains(variant)) {
        faults
            .add(format_args!("identifiers.{variant}"), format_args!("{variant} is not among the variants"));
    }
    for (variant, key) in
        rules.identifiers.iter().flat_map(|(variant, own)| own.others.keys().map(move |key| (variant, key)))
    {
        let hint = did_you_mean(key, ["name", "isin", "ric", "ticker"]);
        faults.require(
            hint.is_empty(),
            format_args!("identifiers.{variant}.{key}"),
            format_args!("{} looks like a typing error{hint}", quoted(key)),
        );
    }
    faults.require(
        rules.live_date.is_none_or(|date| date >= rules.base_date),
        "live_date",
        "it is before the base date",
    );
    faults.distinct("calendar", &rules.calendar);
}

fn given(rules: &RuleBook, faults: &mut Faults) {
    let weighting = &rules.weighting;
    for (key, is_present) in [
        ("basket", rules.basket.is_some()),
        ("selection", rules.selection.is_some()),
        ("schedule", !rules.schedules.is_empty()),
        ("parent", rules.parent.is_some()),
        ("weighting.steps", !weighting.steps.is_empty()),
        ("weighting.targets", !weighting.targets.is_empty()),
        ("screens", !rules.screens.is_empty()),
        ("weighting.cap", weighting.cap.is_some()),
        ("weighting.floor", weighting.floor.is_some()),
        ("weighting.group", weighting.group.is_some()),
        ("weighting.hold", weighting.hold != Hold::default()),
    ] {
        faults.require(
            !is_present,
            key,
            format_args!("the method given only follows its lists, so it takes no {key}"),
        );
    }
}

fn basket(rules: &RuleBook, faults: &mut Faults) {
    if rules.underlying.is_some() {
        return;
    }
    if rules.is_given() {
        return given(rules, faults);
    }
    let Some(basket) = &rules.basket else {
        return faults.require(
            rules.selection.is_some(),
            "screens",
            "the rule book needs a [basket] or a [selection], or the weighting method given",
        );
    };
    faults.require(rules.selection.is_none(), "selection", "give a [basket] or a [selection], not both");
    faults.require(
        rules.screens.is_empty(),
        "screens",
        "a basket is not screened; use a [selection] instead",
    );
    faults.require(rules.parent.is_none(), "parent", "a basket has no candidates; use a [selection] instead");
    faults.distinct("basket.members", &basket.members);
    for id in basket.start_prices.keys().filter(|id| !basket.members.contains(id)) {
        faults.add(
            format_args!("basket.start_prices.{id}"),
            format_args!("{} is not among the members", quoted(id)),
        );
    }
}

fn calculation(rules: &RuleBook, faults: &mut Faults) {
    if rules.is_price_weighted() {
        let why = "a price-weighted index holds one share of each member";
        let (formula, reinvest) = (rules.calculation.formula, rules.calculation.reinvest);
        faults.require(
            formula == Formula::Divisor,
            "calculation.formula",
            format_args!("{why}, so it needs a divisor"),
        );
        faults.require(
            reinvest != Reinvest::StockOpen,
            "calculation.reinvest",
            format_args!("{why}, so it cannot buy more"),
        );
    }
    let rounding = rules.rounding;
    for (key, decimals) in [
        ("level", Some(rounding.level)),
        ("shares", rounding.shares),
        ("prices", rounding.prices),
        ("fx", rounding.fx),
        ("divisor", rounding.divisor),
        ("factor", rounding.factor),
    ] {
        let most = if key == "level" { 10 } else { 16 };
        faults.require(
            decimals <= Some(most),
            format_args!("rounding.{key}"),
            format_args!("at most {most} decimals"),
        );
    }
    for (country, rate) in &rules.withholding {
        faults.fraction(&format!("withholding.{country}"), Some(*rate));
    }
}

fn actions(rules: &RuleBook, faults: &mut Faults) {
    for action in ActionType::ALL.iter().filter(|action| **action != ActionType::ReturnOfCapital) {
        if let Some(given) =
            rules.actions.given(*action).filter(|given| rules.treatments(*action).all(|t| t != *given))
        {
            let allowed: Vec<&str> = rules.treatments(*action).map(|treatment| treatment.as_str()).collect();
            let index = if rules.is_price_weighted() {
                " in a price-weighted index"
            } else if rules.units().is_some() {
                " under hold = \"units\""
            } else {
                ""
            };
            let cause =
                format!("\"{given}\" is no treatment of {action}{index}; choose from {}", allowed.join(", "));
            faults.add(format_args!("actions.{action}"), cause);
        }
    }
}

fn committee(rules: &RuleBook, faults: &mut Faults) {
    faults.require(
        rules.committee.discretion || rules.committee.decisions.is_none(),
        "committee.decisions",
        "give the list of decisions or discretion = false, not both",
    );
}

fn fee(rules: &RuleBook, faults: &mut Faults) {
    let fee = &rules.fee;
    match (rules.variants.contains(&Variant::Adjusted), fee.rate) {
        (true, None) if rules.underlying.is_none() => {
            faults.add("variants", "AR needs a [fee] with a rate, such as rate = 0.045")
        }
        (false, Some(_)) if rules.underlying.is_none() => {
            faults.add("fee", "only AR has a fee, and it is not among the variants")
        }
        _ if fee.form == FeeForm::Points => {
            faults.require(fee.yearly() >= Decimal::ZERO, "fee.rate", "the fee is below zero")
        }
        _ => faults.fraction("fee.rate", fee.rate),
    }
    faults.require(
        fee.trading.is_none_or(|rate| (Decimal::ZERO..=Decimal::new(1, 1)).contains(&rate.0)),
        "fee.trading",
        "it is not from 0 to 10% (write 5 basis points as \"0.05%\")",
    );
    faults.require([360, 365].contains(&fee.day_count), "fee.day_count", "a year has 360 or 365 days");
}

fn publication(rules: &RuleBook, faults: &mut Faults) {
    let limits = &rules.publication;
    for (key, limit) in [
        ("move_limit", limits.move_limit),
        ("mistake_limit", limits.mistake_limit),
        ("dividend_limit", limits.dividend_limit),
    ] {
        faults.require(limit.0 > Decimal::ZERO, format_args!("publication.{key}"), "it is not above zero");
    }
    faults.require(
        limits.shares_factor_limit.0 > Decimal::ONE,
        "publication.shares_factor_limit",
        "it is not above 1",
    );
    faults.require(
        limits.repeated_closes_members > 0,
        "publication.repeated_closes_members",
        "it is not above zero",
    );
    let allowed = &rules.corrections.outcomes;
    faults.distinct("corrections.outcomes", allowed);
    faults.require(
        !allowed.contains(&Outcome::Escalate) && !allowed.contains(&Outcome::Withdraw),
        "corrections.outcomes",
        "an approver chooses from restate, forward and link",
    );
    for (slot, rule) in rules.corrections.policy.iter().enumerate() {
        let (path, outcome) = (format!("corrections.policy.{slot}"), rule.outcome);
        faults.require(
            outcome == Outcome::Escalate || allowed.contains(&outcome),
            &path,
            format_args!("the policy recommends {outcome}, which is not among the outcomes"),
        );
        faults.require(
            rule.below_bp.is_none_or(|below| rule.from_bp < Some(below)),
            &path,
            "from_bp is not below below_bp",
        );
    }
}
