//! Compiles a rule book's expressions, and checks its screens, selection and weighting.

use std::collections::BTreeSet;
use std::fmt::Display;

use super::attributes::STANDARD_ATTRIBUTES;
use super::check::Faults;
use super::expression::{Names, Type, is_reserved};
use super::{AttributeType, Expression, Number, RuleBook, Selection, Weighting, WeightingMethod};
use crate::{Decimal, Text, quoted};

pub(super) fn check(rules: &mut RuleBook, faults: &mut Faults) {
    declarations(rules, faults);
    let names = Names::new(&rules.attributes, &rules.lists, &rules.measures);
    for name in rules.measures.keys() {
        if let Err(cause) = names.check_measure(name) {
            faults.add(format_args!("measures.{name}"), cause);
        }
    }
    let mut compiler = Compiler { names, faults };
    let mut seen = BTreeSet::new();
    for (slot, screen) in rules.screens.iter_mut().enumerate() {
        let path = format!("screens.{slot}");
        compiler.faults.require(
            seen.insert(screen.name.clone()),
            format_args!("{path}.name"),
            "another screen has this name",
        );
        compiler.compile(format_args!("{path}.rule"), Some(&mut screen.rule), Some(&Type::Flag));
        compiler.compile(format_args!("{path}.members"), screen.members.as_mut(), Some(&Type::Flag));
    }
    if let Some(selection) = &mut rules.selection {
        compiler.selection(selection);
        counts(selection, compiler.faults);
    }
    compiler.weighting(&mut rules.weighting);
    limits(&rules.weighting, faults);
}

fn declarations(rules: &RuleBook, faults: &mut Faults) {
    for (name, declared) in &rules.attributes {
        let (path, attribute) = (format!("attributes.{name}"), &declared.0);
        faults.require(
            !is_reserved(name),
            &path,
            format_args!("{name} is built in; give the attribute another name"),
        );
        faults.require(
            super::attribute_name(name) == **name,
            &path,
            format_args!("import records this name as {}", super::attribute_name(name)),
        );
        let is_number = matches!(attribute.r#type, AttributeType::Number | AttributeType::Fraction);
        faults.require(
            is_number || !STANDARD_ATTRIBUTES.contains(&&**name),
            &path,
            format_args!("{name} is always a number"),
        );
        match attribute.r#type {
            AttributeType::Scale if attribute.values.is_empty() => {
                faults.add(&path, "a scale needs its values, best first")
            }
            AttributeType::Scale | AttributeType::Text if !attribute.values.is_empty() => {
                faults.distinct(&format!("{path}.values"), &attribute.values)
            }
            _ => faults.require(attribute.values.is_empty(), &path, "only a scale or a text has values"),
        }
        match attribute.default.as_ref().map(|default| attribute.read(&default.0)) {
            Some(Err(cause)) => faults.add(&path, format_args!("the default does not fit: {cause}")),
            Some(Ok(None)) => faults.add(&path, "the default is listed as missing"),
            _ => {}
        }
    }
    for name in rules.measures.keys() {
        let taken = is_reserved(name)
            || rules.attributes.contains_key(name)
            || STANDARD_ATTRIBUTES.contains(&&**name);
        faults.require(!taken, format_args!("measures.{name}"), format_args!("the name {name} is taken"));
    }
    rules.lists.iter().for_each(|(name, list)| faults.distinct(&format!("lists.{name}"), list));
}

struct Compiler<'a> {
    names: Names<'a>,
    faults: &'a mut Faults,
}

impl Compiler<'_> {
    /// Returns whether there was an expression, and it compiled.
    fn compile(
        &mut self,
        path: impl Display,
        expression: Option<&mut Expression>,
        wanted: Option<&Type>,
    ) -> bool {
        match expression.map(|expression| expression.compile(&self.names, wanted)) {
            Some(Err(cause)) => self.faults.add(path, cause),
            Some(Ok(())) => return true,
            None => {}
        }
        false
    }

    /// A group that is named must be a value that the grouping can have, spelled as it will be met.
    fn groups<'t>(&mut self, path: &str, grouping: &Expression, named: impl Iterator<Item = &'t Text>) {
        for name in named {
            if let Err(cause) = grouping.check_value(&self.names, name) {
                self.faults.add(
                    format_args!("{path}.{name}"),
                    format_args!("{} cannot be a group: {cause}", quoted(name)),
                );
            }
        }
    }

    fn selection(&mut self, selection: &mut Selection) {
        for (key, order) in [("one_per_issuer", &mut selection.one_per_issuer), ("rank", &mut selection.rank)]
        {
            for (slot, rank_key) in order.iter_mut().enumerate() {
                self.compile(format_args!("selection.{key}.{slot}"), Some(&mut rank_key.by), None);
            }
        }
        if self.compile("selection.group", selection.group.as_mut(), None)
            && let Some(group) = &selection.group
        {
            self.groups("selection.counts", group, selection.counts.keys());
        }
        for (slot, limit) in selection.limits.iter_mut().enumerate() {
            self.compile(format_args!("selection.limits.{slot}.each"), limit.each.as_mut(), None);
            self.compile(
                format_args!("selection.limits.{slot}.where"),
                limit.r#where.as_mut(),
                Some(&Type::Flag),
            );
        }
    }

    fn weighting(&mut self, weighting: &mut Weighting) {
        use WeightingMethod::*;
        let method = weighting.method;
        self.faults.require(
            weighting.by.is_some() == (method == Proportional),
            "weighting.by",
            "the key by and the method proportional go together",
        );
        self.faults.require(
            weighting.months.is_empty() != (method == InverseVolatility),
            "weighting.months",
            "the key months, such as [3, 6], and the method inverse-volatility go together",
        );
        let windows: Vec<String> =
            weighting.months.iter().map(|months| format!("daily_volatility({months} months)")).collect();
        let (path, source) = match (method, &windows[..]) {
            (Proportional, _) => ("weighting.by", None),
            (MarketCap, _) => ("weighting", Some("line_market_cap".into())),
            (FreeFloatMarketCap, _) => ("weighting", Some("line_market_cap * free_float".into())),
            (InverseVolatility, [window]) => ("weighting.months", Some(format!("1 / {window}"))),
            (InverseVolatility, [_, ..]) => {
                ("weighting.months", Some(format!("1 / max({})", windows.join(", "))))
            }
            (Price, _) => ("weighting", Some("price".into())),
            (Equal | InverseVolatility | Given, _) => ("weighting", Some("1".into())),
        };
        if let Some(mut size) = source.and_then(|source: String| source.parse().ok()).or(weighting.by.clone())
        {
            self.compile(path, Some(&mut size), Some(&Type::Number));
            weighting.size = size;
        }
        if let Some(group) = &mut weighting.group
            && self.compile("weighting.group.by", Some(&mut group.by), None)
        {
            self.groups("weighting.group.caps", &group.by, group.caps.keys());
        }
    }
}

fn counts(selection: &Selection, faults: &mut Faults) {
    let counts: Vec<usize> = selection.count.iter().chain(selection.counts.values()).copied().collect();
    let (fewest, most) = (counts.iter().min(), counts.iter().max());
    let cuts = most.is_some() || !selection.limits.is_empty();
    faults.require(
        selection.count.is_none() || selection.counts.is_empty(),
        "selection.count",
        "give count or counts, not both",
    );
    faults.require(
        selection.counts.is_empty() || selection.group.is_some(),
        "selection.counts",
        "counts needs the key group",
    );
    faults.require(fewest != Some(&0), "selection.count", "a count is at least 1");
    faults.require(
        !cuts || !selection.rank.is_empty(),
        "selection.rank",
        "a count or a limit needs a rank, such as [\"highest market_cap\"]",
    );
    if let Some(buffer) = &selection.buffer {
        faults.require(
            most.is_some_and(|most| most <= buffer),
            "selection.buffer",
            "a buffer needs a count, and is not below it",
        );
    }
    for (slot, limit) in selection.limits.iter().enumerate() {
        let path = format!("selection.limits.{slot}");
        if let Some(name) = &limit.name {
            faults.require(name.parse::<usize>().is_err(), &path, "a number is no name for a limit");
            faults.require(
                selection.limits[..slot].iter().all(|other| other.name != limit.name),
                &path,
                "another limit has this name",
            );
        }
        faults.require(limit.each.is_some() != limit.r#where.is_some(), &path, "give either each or where");
        faults.require(limit.at_most.or(limit.at_least).is_some(), &path, "give at_most or at_least");
        if let Some(at_least) = &limit.at_least {
            faults.require(limit.each.is_none(), &path, "at_least goes with where");
            faults.require(
                fewest.is_none_or(|fewest| at_least <= fewest),
                &path,
                "at_least is above the count",
            );
            faults.require(
                limit.at_most.is_none_or(|at_most| *at_least <= at_most),
                &path,
                "at_least is above at_most",
            );
        }
    }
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
