//! The decisions `set-shares`, `price`, `freeze` and `remove` at a price, and a child without a price.

use indexlog_model::event::Check;
use indexlog_projections::At;
use indexlog_projections::audit::explain;
use indexlog_projections::publication::backtest;

use super::GIVEN;
use crate::support::{World, assert_has, check, date, scenario};

fn findings(world: &World) -> Vec<(Check, String)> {
    backtest(&world.known, world.index(), None)
        .unwrap()
        .1
        .into_iter()
        .map(|own| (own.check, own.subject))
        .collect()
}

#[test]
fn set_shares_counts_the_shares_after_a_split_and_brings_a_stranger_in() {
    let world = check(
        "",
        "date   A    B    (C)  | level   | events
         01-02  100  100  100  | 1000.00 |
         01-03  50   100  100  | 1000.00 | A split new=2 old=1; decide set-shares A value=20; decide set-shares C value=5
         01-04  55   100  100  | 1050.00 |",
    );
    assert_eq!(world.weights("2024-01-03", At::Close), "A 50.00, B 25.00, C 25.00");
    assert_eq!(findings(&world), []);
}

#[test]
fn an_implausible_share_count_is_a_finding() {
    let table = "date A B (C) | level\n01-02 100 100 100 | 1000.00\n01-03 101 100 100 | | decide set-shares";
    for (id, value) in [("A", 5000), ("C", 11)] {
        assert_eq!(
            findings(&check("", &format!("{table} {id} value={value}"))),
            [(Check::WeightJump, id.into())]
        );
    }
}

#[test]
fn a_judged_price_stands_until_the_next_close_and_actions_use_it() {
    let world = check(
        "",
        "date   A:GBp  B    | level   | events
         01-02  10000  100  | 1000.00 | fx GBP 1
         01-03  9999   100  | 900.00  | decide price A value=8000; fx GBP 1
         01-04  -      100  | 900.00  | A split new=2 old=1; disrupted A; fx GBP 1
         01-05  5000   100  | 1000.00 | fx GBP 1",
    );
    assert_eq!(world.composition("2024-01-03", At::Close).unwrap().constituents[0].note(), Some("judged"));
    let remark =
        |day| explain(&world.known, world.index(), date(day), None).unwrap().holdings[0].remark().unwrap();
    assert_has(remark("2024-01-03"), "judged by the committee, from 8000 GBp on 2024-01-03");
    assert_has(remark("2024-01-04"), "theoretical ex price, from 8000 GBp on 2024-01-03");
    assert_eq!(findings(&world), []);
}

#[test]
fn a_list_buys_a_newcomer_at_its_judged_price() {
    check(
        GIVEN,
        "date   A    B    | level   | events
         01-02  100  100  | 1000.00 | list shares A=10
         01-03  100  100  | 1000.00 | decide price B value=80; list weight B=1
         01-04  100  100  | 1250.00 |",
    );
}

#[test]
fn a_frozen_stock_takes_its_actions_and_the_list_that_ends_the_freeze_uses_its_price() {
    let world = check(
        GIVEN,
        "date   A    B    | level   | events
         01-02  100  100  | 1000.00 | list shares A=5 B=5
         01-03  90   100  | 950.00  | decide freeze A
         01-04  10   100  | 950.00  |
         01-05  -    100  | 950.00  | A split new=2 old=1; list weight A=0.5 B=0.5
         01-08  54   100  | 1045.00 |",
    );
    assert_eq!(world.composition("2024-01-04", At::Close).unwrap().constituents[0].note(), Some("frozen"));
    assert_eq!(findings(&world), []);
}

#[test]
fn leaving_at_a_price_is_the_same_as_a_delisting_at_that_price() {
    for (exit, levels) in [("80", "900.00 1000.00 970.00"), ("0", "500.00 600.00 570.00")] {
        for leaves in [
            format!("decide remove A value={exit}"),
            format!("A delisting price={exit}"),
            format!("A insolvency; decide remove A value={exit}"),
        ] {
            let table = format!(
                "date A B | level\n01-02 100 100 |\n01-03 - 100 | {levels} | A dividend amount=20; {leaves}"
            );
            assert_eq!(findings(&check("variants = ['PR', 'GTR', 'NTR']", &table)), [], "{leaves}");
        }
    }
}

#[test]
fn a_decision_that_cannot_do_what_it_says_is_refused() {
    for (settings, events, fault) in [
        ("calculation.formula = 'standard'", "decide set-shares A value=2", "has the standard formula"),
        ("weighting.method = 'price'", "decide set-shares A value=2", "is price-weighted"),
        ("", "decide set-shares A value=0", "value 0 is not above zero"),
        ("", "A delisting; decide set-shares A value=2", "A ended on 2024-01-03"),
        ("", "decide remove A; decide set-shares A value=2", "A leaves that morning"),
        ("", "decide add C value=0.1; decide set-shares C value=2", "also added with a weight"),
        ("", "decide price A value=0", "value: 0 is not above zero"),
        ("", "decide price A", "needs a value"),
        ("", "decide freeze C", "C is not a member"),
        ("", "decide freeze A value=3", "takes no value"),
        ("", "decide remove A value=-1", "value: -1 is not above zero"),
        ("", "decide remove C value=1", "C is not a member"),
        ("", "A delisting price=5; decide remove A value=1", "sets what the index gets for it"),
        ("committee.discretion = false", "decide price A value=1", "allows no discretion"),
    ] {
        let table = format!("date A B (C) | level\n01-02 100 100 100 |\n01-03 100 100 100 | | {events}");
        assert_has(scenario(settings, &table).err().expect(events), fault);
    }
}

const UNPRICED: &str = "
    date   A    B    (C)  | level   | events
    01-02  100  100  33   | 1000.00 |
    01-03  80   100  -    | 900.00  | A spin_off new=1 old=2 other_id=C
    01-04  80   100  -    | 900.00  |
    01-05  80   100  40   | 1000.00 |";
const ADD_CHILD: &str = "actions.spin_off = 'add-child'";

#[test]
fn a_child_without_a_price_counts_as_zero_until_its_first_close() {
    for table in [UNPRICED.to_string(), UNPRICED.replace("other_id", "price=0 other_id")] {
        let world = check(ADD_CHILD, &table);
        assert_eq!(world.weights("2024-01-03", At::Open), "A 50.00, B 50.00, C 0.00");
        assert_eq!(findings(&world), []);
    }
}

#[test]
fn the_first_close_of_a_child_accounts_for_the_fall_of_its_parent() {
    let table =
        "date A (C) | level\n01-02 100 - |\n01-03 40 120 | 1000.00 | A spin_off new=1 old=2 other_id=C";
    assert_eq!(findings(&check(ADD_CHILD, table)), []);
    assert_eq!(
        findings(&scenario(ADD_CHILD, &table.replace("120", "12")).unwrap()),
        [(Check::Move, "A".into())]
    );
}

#[test]
fn only_a_list_by_shares_keeps_a_child_without_a_close() {
    let table =
        UNPRICED.replace("100  33", "100  -").replace("900.00  |\n", "900.00  | list shares A=5 B=5 C=2.5\n");
    assert_eq!(findings(&check(ADD_CHILD, &table)), []);
    let by_weight = table.replace("shares A=5 B=5 C=2.5", "weight A=0.5 C=0.5");
    assert_has(
        scenario(ADD_CHILD, &by_weight).err().unwrap(),
        "line 3: C has no close on or before 2024-01-04",
    );
}

#[test]
fn a_spin_off_needs_a_price_where_the_index_cannot_add_the_child() {
    assert_has(
        scenario("", UNPRICED).unwrap().error(),
        "the treatment keep-weight needs the value of C; give the spin-off a price",
    );
    assert_has(
        scenario(ADD_CHILD, &UNPRICED.replace("(C)", "C")).unwrap().error(),
        "the index holds C already; give the spin-off a price",
    );
    let joining = UNPRICED
        .replace("date   A", "date   (A)")
        .replace("other_id=C", "other_id=C; decide add A value=0.5");
    assert_has(
        scenario(ADD_CHILD, &joining).unwrap().error(),
        "A joins before a close shows what it is worth without its child",
    );
}
