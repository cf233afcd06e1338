//! Index shares that follow the data.

use indexlog_projections::At;

use super::market::Market;
use crate::support::{World, assert_has};

const UNITS: &str = "weighting.method = 'units'; weighting.hold = 'units'; weighting.units = 'shares_outstanding'; screens = [{ name = 'S', rule = 'x > 0' }]";

fn market() -> Market {
    Market::new("id,x,shares_outstanding; A,1,600; B,1,300; C,1,100; D,0,50")
}

/// Each member as `id units×factor`, and then the divisor.
fn held(world: &World, day: &str) -> String {
    let (held, shown) = (world.composition(&format!("2024-{day}"), At::Close).unwrap(), |value| {
        indexlog_model::round(value, 4).normalize()
    });
    let each = held
        .constituents
        .iter()
        .map(|own| format!("{} {}×{}, ", own.id, shown(own.units.unwrap().0), shown(own.units.unwrap().1)));
    format!("{}{}", each.collect::<String>(), shown(held.divisor))
}

#[test]
fn the_highest_capping_factor_is_1_and_the_divisor_is_a_market_value() {
    assert_eq!(held(&market().index(UNITS), "01-02"), "A 600×1, B 300×1, C 100×1, 100");
    assert_eq!(
        held(&market().index(&format!("{UNITS}; weighting.cap = '50%'")), "01-02"),
        "A 600×0.6667, B 300×1, C 100×1, 80"
    );
    assert_eq!(
        held(&market().index(&format!("{UNITS}; weighting.cap = '50%'; rounding.factor = 1")), "01-02"),
        "A 600×0.7, B 300×1, C 100×1, 82"
    );
}

#[test]
fn new_units_count_from_the_threshold_on_and_do_not_move_the_level() {
    let market = market().set("B", "01-10", "shares_outstanding", "314").set(
        "B",
        "01-17",
        "shares_outstanding",
        "315",
    );
    let world = market.index(&format!("{UNITS}; weighting.update_at = '5%'"));
    assert_eq!(held(&world, "01-16"), "A 600×1, B 300×1, C 100×1, 100");
    assert_eq!(held(&world, "01-17"), "A 600×1, B 315×1, C 100×1, 101.5");
    assert_eq!(world.levels_on("2024-01-17"), "1000.00");
    assert_has(held(&market.index(&format!("{UNITS}; weighting.update_at = 0")), "01-10"), "B 314×1");
    let world = market.index(&format!("{UNITS}; schedule = {{ months = [2], weighting = 'first friday of the previous month', rebalance = 'first friday' }}"));
    assert_has(held(&world, "02-02"), "B 300×1");
    assert_has(held(&world, "02-05"), "B 315×1");
}

#[test]
fn a_split_changes_the_units_unless_the_divisor_takes_it() {
    let market = market().action("A", "01-10", "split,,2,1").close("A", "01-10", "50");
    assert_eq!(
        held(&market.index(&format!("{UNITS}; weighting.update_at = 0")), "01-11"),
        "A 1200×1, B 300×1, C 100×1, 100"
    );
    let by_factor = format!(
        "{}; weighting.update_at = 0; actions.splits = 'divisor'",
        UNITS.replace("'shares_outstanding'", "'x'")
    );
    assert_eq!(held(&market.index(&by_factor), "01-10"), "A 1×1, B 1×1, C 1×1, 0.25");
    assert_eq!(
        held(&market.set("A", "01-10", "x", "2").index(&by_factor), "01-10"),
        "A 2×1, B 1×1, C 1×1, 0.3"
    );
}

#[test]
fn a_newcomer_gets_its_units_and_a_decided_count_of_shares_lasts() {
    let settings = format!("{UNITS}; weighting.update_at = 0");
    for (decision, expected) in [
        ("add,D,,", "A 600×1, B 300×1, C 100×1, D 50×1, 105"),
        ("replace,A,D,", "B 300×1, C 100×1, D 50×1, 45"),
        ("shares,A,,0.5", "A 600×0.5, B 300×1, C 100×1, 70"),
        ("set-shares,A,,150", "A 600×0.25, B 300×1, C 100×1, 55"),
    ] {
        assert_eq!(
            held(market().index(&settings).decide(&[&format!("01-10,x,{decision}")]), "01-12"),
            expected
        );
    }
    let error = market()
        .index(&settings)
        .try_import("decisions", "date,index,type,id,value,reason\n2024-01-10,x,add,D,0.1,Synthetic");
    assert_has(error.unwrap_err(), "takes no value");
}

#[test]
fn a_list_by_weights_becomes_capping_factors() {
    let mut world = market().index(&format!("{UNITS}; weighting.update_at = 0"));
    world.import("compositions", "date,index,id,weight\n2024-01-10,x,A,0.5\n2024-01-10,x,C,0.5");
    assert_eq!(held(&world, "01-12"), "A 600×0.1667, C 100×1, 20");
}

#[test]
fn an_implausible_change_of_units_blocks_the_publication() {
    let blocked = |count| {
        let world = market()
            .set("B", "01-10", "shares_outstanding", count)
            .index(&format!("{UNITS}; weighting.update_at = 0"));
        let flags = world.history().unwrap().flags.into_iter();
        flags.filter(|flag| flag.check.is_some()).map(|flag| flag.text).collect::<String>()
    };
    assert_eq!(blocked("1500"), "");
    assert_has(blocked("1503"), "new units multiply the shares of B by 5.01");
    assert_has(blocked("0.3"), "by 0.001");
}
