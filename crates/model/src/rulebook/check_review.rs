//! Compiles a rule book's expressions, and checks its screens and its selection.

use std::collections::BTreeSet;
use std::fmt::Display;

use super::attributes::STANDARD_ATTRIBUTES;
use super::check::Faults;
use super::check_schedule::path_of;
use super::expression::{Measure, Names, Node, Section, Type, is_reserved};
use super::{
    AttributeType, Cover, Expression, Number, Per, Refill, RuleBook, Selection, Weighting, WeightingMethod,
};
use crate::{Text, quoted};

pub(super) fn check(rules: &mut RuleBook, faults: &mut Faults) {
    declarations(rules, faults);
    let mut names = Names::new(&rules.attributes, &rules.lists, &rules.measures);
    names.is_by_issuer = rules.selection.as_ref().is_some_and(|selection| selection.per == Per::Issuer);
    names.kinds = rules.schedules.iter().filter_map(|kind| kind.name.clone()).collect();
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
    compiler.names.section.set(Section::Weights);
    let count = rules.schedules.len();
    for (slot, kind) in rules.schedules.iter_mut().enumerate() {
        compiler.general(format_args!("{}.when", path_of(count, slot)), kind.when.as_mut(), &Type::Flag);
    }
    let (mut sources, remembered) = (compiler.names.indices.take(), compiler.names.remembered.take());
    sources.extend(rules.parent.iter().map(|parent| parent.index.clone()));
    let key = if rules.parent.as_ref().is_some_and(|parent| parent.index == rules.id) {
        "parent.index"
    } else {
        "id"
    };
    faults.require(
        !sources.contains(&rules.id),
        key,
        format_args!("{} cannot be its own parent, or read its own weights", rules.id),
    );
    (rules.sources, rules.remembered) = (sources, remembered);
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

    /// An expression that is worked out once, and not for each stock.
    fn general(&mut self, path: impl Display, expression: Option<&mut Expression>, wanted: &Type) {
        if let Some(expression) = expression
            && self.compile(&path, Some(expression), Some(wanted))
            && !expression.term().is_general()
        {
            let cause = "it must have one value for the whole index, and not one for each stock; use a function such as largest(...) or sum(...)";
            self.faults.add(path, cause);
        }
    }

    /// A weight that is a plain number must be a fraction, so that 10 is not taken for 10%.
    fn check_fraction(&mut self, path: &str, expression: Option<&Expression>) {
        if let Some(Node::Number(number)) = expression.map(|own| &own.term().node) {
            self.faults.fraction(path, Some(Number(*number)));
        }
    }

    fn cover(&mut self, cover: &mut Cover) {
        self.compile("selection.cover.by", Some(&mut cover.by), Some(&Type::Number));
        self.compile("selection.cover.of", cover.of.as_mut(), Some(&Type::Flag));
        self.faults.fraction("selection.cover.share", Some(cover.share));
        for (word, condition) in [("include", "true"), ("exclude", "false")] {
            if cover.last == word.parse().ok() {
                cover.last = condition.parse().ok();
            }
        }
        self.names.section.set(Section::LastCovered);
        self.compile("selection.cover.last", cover.last.as_mut(), Some(&Type::Flag));
    }

    fn units(&mut self, units: Option<&mut Expression>) {
        self.names.section.set(Section::Units);
        let Some(units) = units else { return };
        // They are read in the morning, when nothing of that day's market is known.
        let is_of_a_close = |node: &Node| match node {
            Node::Measure(measure) => *measure != Measure::SharesOutstanding,
            Node::Percentile(_) | Node::Across(_) | Node::Past(..) | Node::Previous(..) => true,
            Node::WeightIn(_) | Node::Compound(..) | Node::Variable(_) => true,
            _ => false,
        };
        if self.compile("weighting.units", Some(units), Some(&Type::Number))
            && units.term().has(&is_of_a_close)
        {
            self.faults.add(
                "weighting.units",
                "the units are read each morning, so they can use only attributes and numbers",
            );
        }
    }

    fn steps_and_targets(&mut self, weighting: &mut Weighting) {
        for (slot, step) in weighting.steps.iter_mut().enumerate() {
            let path = |key| format!("weighting.steps.{slot}.{key}");
            self.names.section.set(Section::Weighting);
            self.compile(path("per"), step.per.as_mut(), None);
            self.names.section.set(Section::Weights);
            self.general(path("when"), step.when.as_mut(), &Type::Flag);
            self.general(path("total"), step.total.as_mut(), &Type::Number);
            self.compile(path("where"), step.r#where.as_mut(), Some(&Type::Flag));
            for (key, limit) in [("floor", &mut step.floor), ("cap", &mut step.cap)] {
                self.compile(path(key), limit.as_mut(), Some(&Type::Number));
                self.check_fraction(&path(key), limit.as_ref());
            }
            self.check_fraction(&path("total"), step.total.as_ref());
        }
        for (slot, target) in weighting.targets.iter_mut().enumerate() {
            let path = |key| format!("weighting.targets.{slot}.{key}");
            self.names.section.set(Section::Weighting);
            self.compile(path("average"), Some(&mut target.average), Some(&Type::Number));
            self.names.section.set(Section::Bound);
            self.general(path("at_most"), target.at_most.as_mut(), &Type::Number);
            self.general(path("at_least"), target.at_least.as_mut(), &Type::Number);
        }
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
        self.compile("selection.always", selection.always.as_mut(), Some(&Type::Flag));
        if let Some(cover) = &mut selection.cover {
            self.cover(cover);
        }
    }

    fn weighting(&mut self, weighting: &mut Weighting) {
        use WeightingMethod::*;
        let method = weighting.method;
        self.units(weighting.units.as_mut());
        self.steps_and_targets(weighting);
        self.names.section.set(Section::Weighting);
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
            (Equal | InverseVolatility | Given | Units, _) => ("weighting", Some("1".into())),
        };
        if let Some(mut size) = source.and_then(|source: String| source.parse().ok()).or(weighting.by.clone())
        {
            self.compile(path, Some(&mut size), Some(&Type::Number));
            weighting.size = size;
        }
        if let Some(units) = weighting.units.as_ref().filter(|_| method == Units) {
            weighting.size = units.times_price();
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
    let needs_rank = selection.cover.is_some() || selection.refill.is_some();
    faults.require(
        !needs_rank || !selection.rank.is_empty(),
        "selection",
        "cover and refill need a rank, such as [\"highest market_cap\"]",
    );
    faults.require(
        selection.reserves.is_none_or(|count| count > 0 && selection.refill == Some(Refill::LastReview)),
        "selection.reserves",
        "it is at least 1, and goes with refill = \"last review\"",
    );
    faults.require(
        selection.always.is_none() || most.is_some() || selection.cover.is_some(),
        "selection.always",
        "without a count or a cover every eligible stock is selected anyway; write the condition as a screen",
    );
    if selection.cover.is_some() {
        faults.require(
            selection.buffer.is_none(),
            "selection.buffer",
            "with a cover, write the buffer under the key always",
        );
        let has_floor = selection.limits.iter().any(|limit| limit.at_least.is_some());
        faults.require(
            !has_floor,
            "selection.limits",
            "a cover has no fixed number of places, so its limits take only at_most",
        );
    }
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
