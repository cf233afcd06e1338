//! A rebalance over several days, and its cost.

use super::market::Market;

/// On Friday 2 February, C is to take the place of A.
const SWAP: &str = "selection.rank = ['highest x']; selection.count = 2; schedule.months = [2]; schedule.rebalance = 'first friday'";

fn market() -> Market {
    Market::new("id,x,g; A,9,p; B,8,p; C,1,p").set("A", "02-01", "x", "0")
}

#[test]
fn each_close_moves_one_step_whatever_the_prices_did() {
    let world = market().close("C", "02-05", "200").index(&format!("{SWAP}; schedule.days = 4"));
    assert_eq!(world.at_close("02-03"), "A 37.50, B 50.00, C 12.50");
    assert_eq!(world.levels_on("2024-02-05"), "1125.00");
    assert_eq!(
        ["02-06", "02-07", "02-08"].map(|day| world.at_close(day)),
        ["A 25.00, B 50.00, C 25.00", "A 12.50, B 50.00, C 37.50", "B 50.00, C 50.00"]
    );
    let changes = world.review("2024-02-02").unwrap().changes;
    assert_eq!(
        (changes.added.join(" "), changes.deleted.join(" "), changes.step),
        ("C".into(), "A".into(), Some((4, 4)))
    );
}

#[test]
fn a_stock_that_ends_on_the_way_leaves_both_lists() {
    let world = market().ends("B", "02-05").index(&format!("{SWAP}; schedule.days = 4"));
    assert_eq!(
        ["02-05", "02-06", "02-08"].map(|day| world.at_close(day)),
        ["A 75.00, C 25.00", "A 50.00, C 50.00", "C 100.00"]
    );
}

#[test]
fn the_fee_is_paid_on_purchases_and_sales_and_shows_in_the_next_level() {
    let units = "weighting.hold = 'units'; weighting.units = 1";
    for (settings, level) in [
        ("", "990.00"),
        ("calculation.formula = 'standard'", "990.00"),
        (units, "990.00"),
        ("schedule.days = 2", "995.00"),
    ] {
        let world = market().index(&format!("{SWAP}; fee.trading = '1%'; {settings}"));
        assert_eq!(
            [world.levels_on("2024-02-02"), world.levels_on("2024-02-05")],
            ["1000.00", level],
            "{settings}"
        );
    }
    let mut world = market().index(&format!("{SWAP}; fee.trading = '1%'"));
    assert_eq!(world.decide(&["01-10,x,replace,B,C,"]).levels_on("2024-01-11"), "1000.00");
}
