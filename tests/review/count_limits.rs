//! Limits on how many stocks of a kind are selected.

use fastrand::Rng;
use indexlog_projections::At;

use crate::support::{World, basket};

/// Each stock is ranked by its place, and has the flags `p`, `q` and `r` and a `sector`.
fn market(stocks: &[([bool; 3], u8)]) -> World {
    let rows = |row: &dyn Fn(usize) -> String| {
        (0..stocks.len()).map(|n| format!("\n{}", row(n))).collect::<String>()
    };
    let values = |n: usize| {
        let ([p, q, r], sector) = stocks[n];
        format!("2024-01-02,S{n},{p},{q},{r},{sector}")
    };
    let mut world = World::new();
    world.import("instruments", &format!("id,currency{}", rows(&|n| format!("S{n},USD"))));
    world.import(
        "prices",
        &format!("date,id,close\n2024-02-20,S0,10{}", rows(&|n| format!("2024-01-02,S{n},10"))),
    );
    world.import("attributes", &format!("date,id,p,q,r,sector{}", rows(&values)));
    world
}

fn rules(count: usize, limits: &str, more: &str) -> String {
    let attributes = "attributes = { p = 'flag', q = 'flag', r = 'flag', sector = 'text' }";
    let selection =
        format!("selection.rank = ['lowest id']; selection.count = {count}; selection.limits = [{limits}]");
    basket(&[], &format!("{attributes}; {selection}; {more}"))
}

fn members(world: &World, day: &str) -> Option<Vec<usize>> {
    let held = world.composition(day, At::Close).ok()?.constituents;
    Some(held.iter().map(|member| member.id[1..].parse().unwrap()).collect())
}

#[test]
fn overlapping_limits_give_the_best_ranked_choice_that_meets_them_all_whenever_there_is_one() {
    let mut outcomes = [0, 0];
    for seed in 0..400 {
        let mut random = Rng::with_seed(seed);
        let stocks: Vec<_> = (0..9).map(|_| ([(); 3].map(|()| random.u8(..5) < 2), random.u8(..3))).collect();
        let (count, floors) = (random.usize(3..6), [(); 3].map(|()| random.usize(1..4)));
        let (per_sector, most_p) = (random.usize(2..4), floors[0] + random.usize(..2));
        let meets_all = |choice: &Vec<usize>| {
            let with = |flag: usize| choice.iter().filter(|n| stocks[**n].0[flag]).count();
            (0..3).all(|flag| with(flag) >= floors[flag])
                && with(0) <= most_p
                && (0..3)
                    .all(|sector| choice.iter().filter(|n| stocks[**n].1 == sector).count() <= per_sector)
        };
        let choices = (0..1 << 9).map(|bits| (0..9).filter(|n| bits >> n & 1 == 1).collect::<Vec<usize>>());
        let best = choices.filter(|choice| choice.len() == count).filter(meets_all).min();

        let [p, q, r] = floors;
        let limits = format!(
            "{{ where = 'p', at_least = {p}, at_most = {most_p} }}, {{ where = 'q', at_least = {q} }}, \
             {{ where = 'r', at_least = {r} }}, {{ each = 'sector', at_most = {per_sector} }}"
        );
        let mut world = market(&stocks);
        assert_eq!(members(world.define(&rules(count, &limits, "")), "2024-01-02"), best, "seed {seed}");
        outcomes[usize::from(best.is_some())] += 1;
    }
    assert!(outcomes.iter().all(|count| *count > 50), "{outcomes:?}");
}

#[test]
fn a_stand_in_keeps_the_limits() {
    let stock = |p, sector| ([p, false, false], sector);
    let stocks = [stock(false, 0), stock(true, 1), stock(true, 0), stock(false, 1), stock(true, 2)];
    let more = "selection.replace_ended = true; schedule = { months = [2], selection = '5th day', rebalance = '15th day' }";
    let one_a_sector = "{ each = 'sector', at_most = 1 }";
    for (limits, expected) in [
        (String::new(), [0, 2]),
        (one_a_sector.into(), [0, 3]),
        (format!("{one_a_sector}, {{ where = 'p', at_least = 1 }}"), [0, 4]),
    ] {
        let mut world = market(&stocks);
        world.import("actions", "ex_date,id,type\n2024-02-08,S1,delisting").define(&rules(2, &limits, more));
        assert_eq!(members(&world, "2024-02-16").unwrap(), expected, "{limits}");
    }
}
