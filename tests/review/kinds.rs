//! Several kinds of review, their conditions, and daily triggers.

use super::market::Market;
use crate::support::assert_has;

const CAP: &str = "weighting.steps = [{ cap = '40%' }]";

/// From 15 January, the weights of an equal start are 50%, 25% and 25%.
fn market() -> Market {
    Market::new("id,x,g; A,3,p; B,2,p; C,1,p").close("A", "01-15", "200")
}

fn kind(settings: &str) -> String {
    format!(
        "schedule = [{{ name = 'k', months = [2], weighting = 'first friday', rebalance = 'second friday', {settings} }}]"
    )
}

#[test]
fn a_review_whose_condition_is_false_does_nothing() {
    let world = market().index(&kind("when = 'largest(weight) >= 50%'"));
    assert_eq!(world.at_close("02-12"), "A 33.33, B 33.33, C 33.33");
    let world = market().index(&format!("variants = ['GTR']; {}", kind("when = 'largest(weight) > 50%'")));
    assert_eq!(world.at_close("02-12"), "A 50.00, B 25.00, C 25.00");
    let review = world.review("2024-02-02").unwrap();
    assert_eq!(review.lapsed.as_deref(), Some("its condition is false"));
    assert_eq!(review.condition, Some((false, "largest(weight) 0.5 <= 0.5".into())));
    assert_eq!(world.schedule("2024-01-03", "2024-03-29").unwrap(), [""; 0]);
}

#[test]
fn a_kind_can_keep_the_members_and_start_from_their_weights() {
    let (market, screen) =
        (market().set("C", "01-20", "x", "0"), "screens = [{ name = 'S', rule = 'x > 0' }]");
    let weights = |settings| {
        market
            .index(&format!(
                "{screen}; weighting.steps = [{{ when = 'count() > 2', cap = '40%' }}]; {}",
                kind(settings)
            ))
            .at_close("02-12")
    };
    assert_eq!(weights("select = true"), "A 50.00, B 50.00");
    assert_eq!(weights("select = false"), "A 33.33, B 33.33, C 33.33");
    assert_eq!(weights("select = false, start = 'held'"), "A 40.00, B 30.00, C 30.00");
}

#[test]
fn shares_are_fixed_on_the_fixing_day() {
    let market = market().close("B", "02-05", "200");
    let weights = |fixing| {
        market
            .index(&format!("weighting.hold = 'fixed-shares'; {}", kind(&format!("fixing = '{fixing}'"))))
            .at_close("02-12")
    };
    assert_eq!(weights("first friday"), "A 25.00, B 50.00, C 25.00");
    assert_eq!(weights("1 trading day after the weighting"), "A 33.33, B 33.33, C 33.33");
}

#[test]
fn of_two_kinds_with_one_rebalance_day_only_the_first_runs() {
    let kinds = |when| {
        format!(
            "weighting.steps = [{{ when = \"review = 'b'\", cap = \"if id = 'A' then 20% else 1\" }}]
            schedule = [{{ name = 'a', months = [2], rebalance = 'second friday', when = '{when}' }}, {{ name = 'b', months = [2, 3], rebalance = 'second friday' }}]"
        )
    };
    assert_eq!(market().index(&kinds("count() = 3")).at_close("02-12"), "A 33.33, B 33.33, C 33.33");
    let world = market().index(&kinds("count() = 4"));
    assert_eq!(world.at_close("02-12"), "A 50.00, B 25.00, C 25.00");
    assert_eq!(world.at_close("03-11"), "A 20.00, B 40.00, C 40.00");
}

#[test]
fn a_trigger_fires_once_and_rests_while_its_review_waits() {
    let trigger = "schedule = { select = false, start = 'held', when = 'largest(weight) > 45%', weighting = 'every trading day', rebalance = '2 trading days after the weighting' }";
    let world = market().index(&format!("{CAP}; {trigger}"));
    assert_eq!(world.schedule("2024-01-03", "2024-03-29").unwrap(), ["2024-01-15 2024-01-15 2024-01-17"]);
    assert_eq!(world.at_close("01-17"), "A 50.00, B 25.00, C 25.00");
    assert_eq!(world.at_close("01-18"), "A 40.00, B 30.00, C 30.00");
    let lapsed = |day| world.review(day).unwrap().lapsed.unwrap_or_default();
    assert_eq!(
        ["2024-01-12", "2024-01-15", "2024-01-16"].map(lapsed),
        ["its condition is false", "", "another review goes before it"]
    );
}

#[test]
fn newcomers_share_the_weight_of_the_members_that_fail() {
    let market = Market::new("id,x,g; A,9,p; B,8,p; C,7,p; D,2,p; E,3,p; F,1,p")
        .close("A", "01-15", "400")
        .close("B", "01-15", "300");
    let settings = format!(
        "screens = [{{ name = 'S', rule = 'x > 0' }}]; selection.rank = ['highest x']; selection.count = 3; {}",
        kind("select = 'failures'")
    );
    let world = market.clone().set("F", "02-01", "x", "99").index(&settings);
    assert_eq!(world.at_close("02-12"), "A 50.00, B 37.50, C 12.50");
    assert_eq!(world.review("2024-02-02").unwrap().lapsed.as_deref(), Some("no member fails a screen"));
    let world = market.set("B", "02-01", "x", "0").set("C", "02-02", "x", "0").index(&settings);
    assert_eq!(world.at_close("02-12"), "A 50.00, D 25.00, E 25.00");
    assert_has(world.reason("02-02", "E"), "take the place of B");
    assert_eq!(world.reason("02-02", "B"), "S: x 0 <= 0");
}
