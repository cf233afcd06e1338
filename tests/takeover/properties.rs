//! Seeded properties of lists. A failure names its seed.

use fastrand::Rng;
use indexlog_model::event::Check;
use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal};
use indexlog_projections::publication::backtest;
use indexlog_projections::{At, Composition, LevelQuery, composition, levels};

use crate::support::{Mornings, World, date};

const LAST: &str = "2024-02-29";

fn calculation_days(world: &World) -> Vec<Date> {
    let mut days: Vec<Date> = world.history().unwrap().levels.iter().map(|level| level.date).collect();
    days.dedup();
    days
}

fn assert_near(found: Decimal, expected: Decimal, what: &str) {
    assert!(
        (found / expected - Decimal::ONE).abs() < Decimal::new(1, 12),
        "{what}: {found}, and not {expected}"
    );
}

fn value(held: &Composition) -> Decimal {
    held.constituents.iter().map(|member| member.shares * member.price * member.fx).sum::<Decimal>()
        + held.cash
}

#[test]
fn a_list_never_moves_the_level() {
    for seed in 0..40 {
        let (mut random, mut world) =
            (Rng::with_seed(seed), Mornings { prices_move: true, real_losses: true }.record(seed));
        let days = calculation_days(&world);
        // Later decisions may be about stocks that the list drops, so only the days before the next one are calculated.
        let day = days[random.usize(1..days.len() - 1)];
        let to = world.index().decisions(day + 1, Date::LAST).first().map(|next| next.date - 1);
        let history = |world: &World| {
            levels(&world.known, world.index(), LevelQuery { to, ..LevelQuery::default() }).unwrap().levels
        };
        let before = history(&world);
        let is_price_weighted = world.index().original().is_price_weighted();
        let by = if is_price_weighted || random.bool() { "shares" } else { "weight" };
        let first = if is_price_weighted { 1 } else { random.u32(1..100) };
        let second = if is_price_weighted { 1 } else { 100 - first };
        world.import("compositions", &format!("date,index,id,{by}\n{day},x,A,{first}\n{day},x,B,{second}"));
        let after = history(&world);
        for (old, new) in before.iter().zip(&after).filter(|(old, _)| old.date <= day) {
            assert_eq!(old, new, "seed {seed}");
        }
        for level in after.iter().filter(|level| level.date == day && level.variant != Variant::Adjusted) {
            let held =
                composition(&world.known, world.index(), day, At::Proforma, Some(level.variant)).unwrap();
            assert_eq!(held.constituents.len(), 2);
            assert_near(value(&held) / held.divisor, level.value, &format!("seed {seed}"));
        }
        // The second calculation uses no divisor, so it would show a step on the day after the list.
        let findings = backtest(&world.known, world.index(), to).unwrap().1;
        assert!(findings.iter().all(|own| own.check != Check::Unexplained), "seed {seed}: {findings:?}");
    }
}

#[test]
fn a_list_moves_the_level_by_no_more_than_the_rounding_of_the_divisor_or_the_shares() {
    for seed in 0..40 {
        let mut random = Rng::with_seed(seed);
        let settings = [
            "rounding.divisor = 6",
            "rounding.shares = 6",
            "calculation.formula = 'standard'; rounding.shares = 6",
        ];
        let mut table = String::from("date A B C | level | events");
        let closes: Vec<String> =
            (0..3).map(|_| format!("{}.{}", random.u32(10..200), random.u32(..100))).collect();
        for day in ["02", "03", "04", "05", "08", "09"] {
            let (by, part) = (["shares", "weight"][random.usize(..2)], random.u32(30..70));
            let [one, other] = [["A", "B"], ["B", "C"], ["A", "C"]][random.usize(..3)];
            table +=
                &format!("\n01-{day} {} | | list {by} {one}={part} {other}={}", closes.join(" "), 100 - part);
        }
        let settings = format!("{}; {}", super::GIVEN, settings[seed as usize % 3]);
        for level in crate::support::scenario(&settings, &table).unwrap().history().unwrap().levels {
            // Each of six lists can round a divisor of 0.1 or more, or two share counts at 200 or less, by 0.0000005.
            assert!(
                (level.value - Decimal::ONE_THOUSAND).abs() < Decimal::new(3, 2),
                "seed {seed}: {level:?}"
            );
        }
    }
}

/// The rule book `x` without its members and reviews, as the index `y` in one variant from one close.
fn successor(world: &World, variant: Variant, day: Date, level: Decimal) -> String {
    let source = &world.index().version_on(day).definition.source;
    let gone = ["id", "base_", "variants", "fee.", "schedule.", "weighting.hold"];
    let is_price_weighted = world.index().original().is_price_weighted();
    let members = ["basket.", "weighting.method"].into_iter().filter(|_| !is_price_weighted);
    let kept = source
        .lines()
        .filter(|line| gone.into_iter().chain(members.clone()).all(|key| !line.starts_with(key)));
    let method = if is_price_weighted { "" } else { super::GIVEN };
    format!(
        "id = 'y'\nbase_date = {day}\nbase_level = {level}\nvariants = ['{variant}']\n{method}\n{}",
        kept.collect::<Vec<_>>().join("\n")
    )
}

#[test]
fn an_index_that_is_taken_over_on_any_evening_goes_on_with_the_same_levels() {
    let mut compared = 0;
    for seed in 0..60 {
        let (mut random, mut world) =
            (Rng::with_seed(seed), Mornings { prices_move: true, real_losses: true }.record(seed));
        let days = calculation_days(&world);
        let (day, variant) = (
            days[random.usize(..days.len() - 1)],
            [Variant::Price, Variant::Gross, Variant::Net][random.usize(..3)],
        );
        let rebalance = date("2024-02-16");
        let at = if day == rebalance { At::Proforma } else { At::Close };
        let held = composition(&world.known, world.index(), day, at, Some(variant)).unwrap();
        let ours = levels(
            &world.known,
            world.index(),
            LevelQuery { from: Some(day), to: None, variant: Some(variant) },
        )
        .unwrap()
        .levels;
        // A list cannot hold a stock that has ended, or a child that stands at a stated price and has had no close.
        let cannot_be_listed = held.constituents.iter().any(|member| {
            let number = world.known.instruments().find(&member.id).unwrap().number();
            world.known.actions().ending(number, day).unwrap().is_some()
                || world.known.closes().last(number, day).unwrap().is_none()
        });
        if cannot_be_listed {
            continue;
        }
        let last = if day < rebalance { rebalance } else { date(LAST) };
        let decisions: String = world
            .index()
            .decisions(day + 1, last)
            .iter()
            .map(|own| {
                let [id, other_id] = [&own.id, &own.other_id].map(|id| id.as_deref().unwrap_or_default());
                format!(
                    "\n{},y,{},{id},{other_id},{},Synthetic",
                    own.date,
                    own.r#type,
                    own.value.as_deref().unwrap_or_default()
                )
            })
            .collect();
        let rows: String = held
            .constituents
            .iter()
            .map(|member| format!("\n{day},y,{},{}", member.id, member.shares))
            .collect();
        let rules = successor(&world, variant, day, ours[0].value);
        world.define(&rules).import("compositions", &format!("date,index,id,shares{rows}"));
        world.import("decisions", &format!("date,index,type,id,other_id,value,reason{decisions}"));
        let successor = world.known.indices().unwrap().get("y").unwrap();
        let theirs = levels(&world.known, successor, LevelQuery { to: Some(last), ..LevelQuery::default() })
            .unwrap()
            .levels;
        for (ours, theirs) in ours.iter().zip(&theirs) {
            assert_near(
                theirs.value,
                ours.value,
                &format!("seed {seed}, {variant} from {day}, on {}", ours.date),
            );
        }
        compared += 1;
    }
    assert!(compared >= 20, "only {compared} takeovers were possible");
}
