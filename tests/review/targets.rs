//! Targets for the whole portfolio.

use super::market::Market;
use crate::support::assert_has;

fn market() -> Market {
    Market::new("id,x,g; A,0,p; B,10,p; C,20,q; D,30,q")
}

#[test]
fn weights_move_as_little_as_possible() {
    // From equal weights, each moves in proportion to 15 - x until it meets a limit.
    for (target, settings, weights) in [
        ("at_most = 15", "", "A 25.00, B 25.00, C 25.00, D 25.00"),
        ("at_most = 10", "", "A 40.00, B 30.00, C 20.00, D 10.00"),
        ("at_least = 20", "", "A 10.00, B 20.00, C 30.00, D 40.00"),
        ("at_most = 4", "", "A 63.33, B 33.33, C 3.33"),
        ("at_most = 0", "", "A 100.00"),
        ("at_most = 10", "weighting.cap = '35%'", "A 35.00, B 35.00, C 25.00, D 5.00"),
        ("at_most = 10", "weighting.floor = '13%'", "A 42.00, B 29.00, C 16.00, D 13.00"),
        ("at_most = 'mean(x) / 3'", "screens = [{ name = 'S', rule = 'x < 15' }]", "A 50.00, B 50.00"),
    ] {
        let world =
            market().index(&format!("weighting.targets = [{{ average = 'x', {target} }}]; {settings}"));
        assert_eq!(world.at_close("01-02"), weights, "{target} {settings}");
    }
}

#[test]
fn the_review_shows_each_bound_and_the_value_reached() {
    let world = market().index("weighting.targets = [{ average = 'x', at_most = 14 }, { average = \"if g = 'q' then 1 else 0\", at_least = '50%' }]");
    assert_eq!(world.at_close("01-02"), "A 30.00, B 20.00, C 30.00, D 20.00");
    let targets = world.review("2024-01-02").unwrap().weighting.targets;
    let shown = targets.iter().map(|own| {
        format!(
            "{} {} {}",
            own.at_most.or(own.at_least).unwrap().normalize(),
            own.before.normalize(),
            own.reached.normalize()
        )
    });
    assert_eq!(shown.collect::<Vec<_>>(), ["14 15 14", "0.5 0.5 0.5"]);
}

#[test]
fn targets_that_cannot_be_met_stop_the_review_until_they_are_waived() {
    for (targets, arithmetic) in [
        (
            "{ average = 'x', at_most = 4 }",
            "the average of x must be at most 4, but weights from 0% to 50% reach 5 at best",
        ),
        (
            "{ average = 'x', at_most = 10 }, { average = 'x * 2', at_least = 21 }",
            "no weights from 0% to 50% meet all its targets together",
        ),
    ] {
        let mut world = market().index(&format!("weighting.cap = '50%'; weighting.targets = [{targets}]"));
        assert_has(world.error(), arithmetic);
        assert_has(world.decide(&["01-02,x,waive,,,targets"]).at_close("01-02"), "A 25.00");
    }
}
