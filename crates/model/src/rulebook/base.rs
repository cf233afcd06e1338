//! The starting point of an index: a level and a divisor for each variant.

use super::check::Faults;
use super::{ByVariant, Formula, RuleBook, Variant};
use crate::Decimal;

impl RuleBook {
    /// A variant that the index does not have starts where another does: NTR at the level of AR, which rests on it,
    /// and any other at that of the first variant.
    pub fn base_level_of(&self, variant: Variant) -> Decimal {
        let of_adjusted = || self.base_levels.get(Variant::Adjusted).filter(|_| variant == Variant::Net);
        self.base_levels.get(variant).or_else(of_adjusted).unwrap_or(self.base_level.0)
    }

    /// `None` where the rule book states no divisor for the variant.
    pub fn base_divisor_of(&self, variant: Variant) -> Option<Decimal> {
        self.base_divisor.as_ref()?.get(variant).filter(|_| self.variants.contains(&variant))
    }
}

pub(super) fn check(rules: &RuleBook, faults: &mut Faults) {
    for (key, stated) in
        [("base_level", Some(&rules.base_levels)), ("base_divisor", rules.base_divisor.as_ref())]
    {
        let Some(ByVariant::Each(table)) = stated else { continue };
        for variant in table.keys().filter(|variant| !rules.variants.contains(variant)) {
            faults.add(format_args!("{key}.{variant}"), format_args!("{variant} is not among the variants"));
        }
    }
    let levels = || rules.variants.iter().map(|variant| (variant, rules.base_levels.get(*variant)));
    for (variant, _) in levels().filter(|(_, level)| level.is_none()) {
        faults.add("base_level", format_args!("a table must name every variant, and {variant} is missing"));
    }
    let range = Decimal::new(1, 2)..=Decimal::from(1_000_000_000);
    faults.require(
        levels()
            .filter_map(|(_, level)| level)
            .all(|level| range.contains(&level) || (level.is_zero() && rules.dividend_points.is_some())),
        "base_level",
        "the base level is not from 0.01 to 1000000000",
    );
    divisors(rules, faults);
}

fn divisors(rules: &RuleBook, faults: &mut Faults) {
    let decimals = rules.rounding.divisor;
    for (key, is_given) in
        [("base_divisor", rules.base_divisor.is_some()), ("rounding.divisor", decimals.is_some())]
    {
        faults.require(
            !is_given || rules.calculation.formula == Formula::Divisor,
            key,
            format_args!("the standard formula has no divisor, so it takes no {key}"),
        );
    }
    if matches!(rules.base_divisor, Some(ByVariant::All(_))) && rules.variants.len() > 1 {
        return faults.add("base_divisor", "with several variants, give a table such as { PR = 58.617334 }");
    }
    for (variant, divisor) in
        rules.variants.iter().filter_map(|own| Some((*own, rules.base_divisor_of(*own)?)))
    {
        let path = format!("base_divisor.{variant}");
        faults.require(variant != Variant::Adjusted, &path, "AR has no divisor; it follows from NTR");
        faults.require(
            (Decimal::new(1, 12)..=Decimal::from(10u64.pow(15))).contains(&divisor),
            &path,
            "the base divisor is not from 1e-12 to 1e15",
        );
        if let Some(decimals) = decimals.filter(|decimals| divisor.scale() > *decimals) {
            faults.add(
                &path,
                format_args!("{divisor} has more decimals than rounding.divisor, which is {decimals}"),
            );
        }
    }
}
