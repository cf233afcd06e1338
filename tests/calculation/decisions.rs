//! Committee decisions.

use indexlog_projections::At;

use crate::support::{World, assert_has, check, scenario};

/// Two members at 100, and two others at 50. The level must not move on the morning of the events.
#[track_caller]
fn decided(settings: &str, events: &str) -> World {
    check(
        &format!("schedule.months = [1]; schedule.rebalance = 'first thursday'; {settings}"),
        &format!(
            "
        date   A    B    (C)  (D) | level
        01-02  100  100  50   50  |
        01-03  -    -    -    -   | 1000.00 | {events}
        01-04  -    -    -    -   | 1000.00
        01-05  -    100  -    -   | 1000.00"
        ),
    )
}

#[test]
fn decisions_change_the_holdings_and_the_basket() {
    for (events, morning, rebalanced) in [
        ("decide remove A", "B 100.00", "B 100.00"),
        ("decide replace A other_id=C", "B 50.00, C 50.00", "B 50.00, C 50.00"),
        ("decide replace A other_id=B", "B 100.00", "B 100.00"),
        ("decide replace A other_id=C; C split new=5 old=1", "B 50.00, C 50.00", "B 50.00, C 50.00"),
        ("decide replace A other_id=C; A acquisition amount=120", "B 50.00, C 50.00", "B 50.00, C 50.00"),
        ("decide add C value=0.2", "A 40.00, B 40.00, C 20.00", "A 33.33, B 33.33, C 33.33"),
        (
            "decide add C value=0.2; decide add D value=0.3; decide remove A",
            "B 50.00, C 20.00, D 30.00",
            "B 33.33, C 33.33, D 33.33",
        ),
        ("decide shares A value=3", "A 75.00, B 25.00", "A 50.00, B 50.00"),
        ("decide exclude A; decide include C", "A 50.00, B 50.00", "B 50.00, C 50.00"),
        ("decide treatment A value=divisor; A spin_off amount=50", "A 33.33, B 66.67", "A 50.00, B 50.00"),
    ] {
        for formula in ["divisor", "standard"] {
            let world = decided(&format!("calculation.formula = '{formula}'"), events);
            assert_eq!(
                [world.weights("2024-01-03", At::Close), world.weights("2024-01-05", At::Close)],
                [morning, rebalanced],
                "{events}"
            );
        }
    }
}

#[test]
fn in_a_price_weighted_index_a_newcomer_gets_one_share() {
    let weights = |events| decided("weighting.method = 'price'", events).weights("2024-01-05", At::Close);
    assert_eq!(weights("decide replace A other_id=C"), "B 66.67, C 33.33");
    assert_eq!(weights("decide add C"), "A 40.00, B 40.00, C 20.00");
}

#[test]
fn decisions_reach_a_composition_that_waits_for_its_rebalance() {
    for hold in ["fixed-shares", "target-weights"] {
        for (events, weights) in [
            ("decide remove A", "B 100.00"),
            ("decide replace A other_id=C", "B 50.00, C 50.00"),
            ("decide add C value=0.2", "A 40.00, B 40.00, C 20.00"),
        ] {
            let world = decided(
                &format!("schedule.weighting = '2 days before the rebalance'; weighting.hold = '{hold}'"),
                events,
            );
            assert_eq!(world.weights("2024-01-05", At::Close), weights, "{hold}: {events}");
        }
    }
}

#[test]
fn the_committee_can_postpone_a_rebalance() {
    let world = decided("", "decide postpone - value=2024-01-06; decide shares A value=3");
    assert_eq!(world.schedule("2024-01-01", "2024-12-31").unwrap(), ["2024-01-04 2024-01-04 2024-01-08"]);
    assert_eq!(world.weights("2024-01-05", At::Close), "A 75.00, B 25.00");
}

#[test]
fn a_decision_that_cannot_do_what_it_says_is_refused() {
    for (settings, events, cause) in [
        ("", "decide remove C", "line 2: C is not a member"),
        ("", "decide add A value=0.1", "A is a member already"),
        ("", "decide add C", "needs the newcomer's weight"),
        ("", "decide add C value=1", "the weight 1 is not below 1"),
        ("", "decide add C value=0.1; C delisting", "C ended on 2024-01-03"),
        ("", "decide remove A; decide replace A other_id=C", "but f.csv, line 2 says"),
        ("", "decide remove B; decide replace A other_id=B", "B leaves that morning"),
        (
            "",
            "decide treatment A value=freeze; A dividend amount=1",
            "no action on that day that this index can treat as freeze",
        ),
        ("weighting.method = 'price'", "decide shares A value=2", "price-weighted"),
        ("committee.discretion = false", "decide remove A", "allows no discretion"),
    ] {
        let table = format!("date A B (C) \n 01-02 100 100 50 \n 01-03 100 100 50 | | {events}");
        assert_has(scenario(settings, &table).err().expect(events), cause);
    }
}

#[test]
fn removing_a_stock_that_has_left_already_is_set_aside_with_a_flag() {
    let world = check(
        "",
        "date A B \n 01-02 100 100 \n 01-03 - 100 | | A delisting \n 01-04 - 110 | 1100.00 | decide remove A",
    );
    assert_has(&world.history().unwrap().flags[0].text, "the decision to remove A is set aside");
}

#[test]
fn an_index_cannot_lose_its_last_member() {
    assert_has(
        scenario("", "date A (B) \n 01-02 100 1 \n 01-03 - 1 | | A delisting").unwrap().error(),
        "no member left",
    );
}

#[test]
fn a_decision_before_the_base_is_checked_too() {
    for (events, cause) in
        [("decide remove C", "C is not a member"), ("decide add C value=0.1", "decide to include it instead")]
    {
        assert_has(
            scenario("", &format!("date A B (C) \n 01-02 100 100 50 | | {events}")).err().expect(events),
            cause,
        );
    }
}

#[test]
fn a_decision_that_cannot_be_tried_or_has_no_effect_says_so() {
    let world = scenario("", "date A B \n 01-02 - - \n 01-03 - - | | decide remove A").unwrap();
    assert_has(&world.warnings[0], "the decisions of x could not be tried out");
    let world =
        scenario("selection.allow_fewer = true", "date (A) (B) \n 01-02 1 - | | decide include B").unwrap();
    assert_has(&world.history().unwrap().flags[0].text, "the decision to include B is set aside");
}

#[test]
fn the_successor_of_a_frozen_member_stays_in_the_basket() {
    let table = "
        date   A    B    (C) | level
        01-02  100  100  50  |
        01-03  100  100  50  |
        01-04  -    100  50  | | A acquisition amount=100
        01-05  -    100  50  | | decide replace A other_id=C
        01-08  -    100  50  |
        01-09  -    100  50  | 1000.00";
    let settings =
        "actions.acquisition = 'freeze'; schedule.months = [1]; schedule.rebalance = 'second monday'";
    let world = check(&format!("{settings}; schedule.selection = 'first wednesday'"), table);
    assert_eq!(world.weights("2024-01-09", At::Close), "B 50.00, C 50.00");
    for hold in ["target-weights", "fixed-shares"] {
        let weighted =
            format!("{settings}; schedule.weighting = 'first wednesday'; weighting.hold = '{hold}'");
        assert_eq!(check(&weighted, table).weights("2024-01-09", At::Close), "B 50.00, C 50.00", "{hold}");
    }
}

#[test]
fn a_child_that_waits_with_its_parent_cannot_be_added_with_another_weight() {
    let settings = "actions.spin_off = 'add-child'; weighting.hold = 'fixed-shares'; schedule.months = [1]
        schedule.weighting = 'first wednesday'; schedule.rebalance = 'second monday'";
    let (add, replace) = ("decide add C value=0.1", "decide replace A other_id=C");
    for (parent, that_day, next_day, cause) in [
        ("B", "", add, "C was spun off from a stock that waits"),
        ("B", "", replace, "C was spun off from a stock that waits"),
        ("B", replace, "", "C was spun off from a stock that waits"),
        ("B", add, "", "C joins by a spin-off that morning"),
        ("A", add, "", "C joins by a spin-off that morning"),
    ] {
        let table = format!(
            "date  A    (B)  (C) | level
            01-02  100  100  10  |
            01-03  100  100  -   | | decide include B
            01-04  100  90   10  | | {parent} spin_off new=1 old=1 price=10 other_id=C; {that_day}
            01-05  100  90   10  | | {next_day}"
        );
        assert_has(scenario(settings, &table).err().expect(&table), cause);
    }
}

#[test]
fn a_successor_falls_under_the_cap_of_its_own_group() {
    let settings = "schedule.weighting = '2 days before the rebalance'; weighting.group = { by = 'id', caps = { A = 0.2 } }";
    assert_eq!(
        decided(settings, "decide replace A other_id=C").weights("2024-01-05", At::Close),
        "B 50.00, C 50.00"
    );
}

#[test]
fn the_survivor_of_a_merger_joins_on_the_terms_of_the_deal() {
    // 5 of A become 10 of C at 40. The other 100 leave as Δ, so C is 4 / 9 of the index when it gains a tenth.
    for treatment in ["remove", "acquirer-shares", "freeze"] {
        let world = check(
            &format!("actions.acquisition = '{treatment}'"),
            "date  A    B    (C)
             01-02 100  100  40
             01-03 -    100  40 | 1000.00 | A acquisition new=2 old=1 amount=20 other_id=C; decide replace A other_id=C value=deal-terms
             01-04 -    100  44 | 1044.44",
        );
        assert_eq!(world.weights("2024-01-03", At::Close), "B 55.56, C 44.44");
    }
    // A new company has no close yet, so the deal gives its price: (100 − 20) / 2.
    check(
        "",
        "date  A    B    (C)
         01-02 100  100  -
         01-03 -    100  -  | 1000.00 | A acquisition new=2 old=1 amount=20 other_id=C; decide replace A other_id=C value=deal-terms
         01-04 -    100  44 | 1044.44",
    );
    // A frozen member waits through a split of its acquirer.
    check(
        "actions.acquisition = 'freeze'",
        "date  A    B    (C)
         01-02 100  100  50
         01-03 -    100  50 | | A acquisition new=2 old=1 other_id=C
         01-04 -    100  25 | | C split new=2 old=1
         01-05 -    100  30 | 1100.00 | decide replace A other_id=C value=deal-terms",
    );
    let no_deal = "date  A    B    (C)
                   01-02 100  100  40
                   01-03 -    100  40 | | A delisting; decide replace A other_id=C value=deal-terms";
    assert_has(scenario("", no_deal).err().unwrap(), "C has not acquired A for shares");
}
