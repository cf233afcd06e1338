//! Lists by shares and by weights, in every kind of index.

use indexlog_model::precise;
use indexlog_projections::{At, ListRole};

use super::GIVEN;
use crate::support::{World, assert_has, check, scenario};

/// Such as `A 5, B 2.5 / 0.8`: the shares and the divisor at the open of a day of 2024.
#[track_caller]
fn opening(world: &World, day: &str) -> String {
    let held = world.composition(&format!("2024-{day}"), At::Open).unwrap();
    let shares: Vec<String> =
        held.constituents.iter().map(|own| format!("{} {}", own.id, precise(own.shares))).collect();
    format!("{} / {}", shares.join(", "), precise(held.divisor))
}

const BY_SHARES: &str = "
    date   A    B    C   | level   | events
    01-02  100  50   20  | 1000.00 | list shares A=10 B=20
    01-03  110  50   20  | 1050.00 | list shares A=10 C=155
    01-04  110  99   22  | 1127.50 |";

#[test]
fn a_list_by_shares_is_held_exactly_and_the_divisor_keeps_the_level() {
    let world = check(GIVEN, BY_SHARES);
    assert_eq!(opening(&world, "01-04"), "A 10, C 155 / 4");
    assert_eq!(world.weights("2024-01-03", At::Close), "A 52.38, B 47.62");
    assert_eq!(world.weights("2024-01-03", At::Proforma), "A 26.19, C 73.81");
}

#[test]
fn the_standard_formula_scales_a_list_by_shares() {
    let world = check(&format!("{GIVEN}; calculation.formula = 'standard'"), BY_SHARES);
    assert_eq!(opening(&world, "01-04"), "A 2.5, C 38.75 / 1");
}

#[test]
fn weights_may_be_percentages_and_leave_the_divisor_as_it_is() {
    let world = check(
        GIVEN,
        "date   A    B   | level   | events
         01-02  100  50  | 1000.00 | list shares A=10 B=20
         01-03  100  50  | 1000.00 | list weight A=75.03 B=25.01
         01-04  120  50  | 1150.00 |",
    );
    assert_eq!(opening(&world, "01-04"), "A 15, B 10 / 2");
}

#[test]
fn a_list_that_lies_ahead_is_the_pro_forma_and_no_split_changes_it() {
    let mut world = check(
        GIVEN,
        "date   A    B   | level   | events
         01-02  100  50  | 1000.00 | list shares A=10 B=20
         01-03  100  50  | 1000.00 |
         01-04  -    -   |         | A split new=2 old=1
         01-05  -    -   |         | list shares A=30 B=10",
    );
    assert_eq!(world.weights("2024-01-03", At::Proforma), "A 75.00, B 25.00");
    world.import("prices", "date,id,close\n2024-01-05,A,50\n2024-01-08,A,50");
    assert_eq!(opening(&world, "01-08"), "A 30, B 10 / 2");
}

const MONTHLY: &str =
    "schedule.months = [1, 2]; schedule.selection = 'second monday'; schedule.rebalance = 'third monday'";

#[test]
fn a_list_stands_in_for_a_review_and_becomes_the_members_of_a_basket() {
    let world = check(
        MONTHLY,
        "date   A    B    (C)  (D)  | level   | events
         01-02  100  100  100  100  | 1000.00 |
         01-15  100  100  100  100  | 1000.00 | list weight A=0.8 C=0.2
         01-16  110  100  100  100  | 1066.67 | decide set-shares D value=2
         02-20  110  100  100  100  | 1066.67 |",
    );
    assert_eq!(world.weights("2024-02-20", At::Close), "A 33.33, C 33.33, D 33.33");
    let roles: Vec<_> = world.history().unwrap().rebalances.iter().map(|done| done.list).collect();
    assert_eq!(roles, [None, Some(ListRole::Review), None]);
    assert_eq!(world.review("2024-01-08").unwrap().changes.deleted, ["B".parse().unwrap()]);
}

const EXTRAORDINARY: &str = "
    date   A    B    (C)  | level   | events
    01-02  100  100  100  | 1000.00 |
    01-10  100  100  100  | 1000.00 | list weight C=1
    01-16  100  100  120  | 1000.00 |
    01-15  100  100  100  |         |";

#[test]
fn an_extraordinary_list_leaves_a_selected_review_alone() {
    let world = check(MONTHLY, EXTRAORDINARY);
    assert_eq!(world.weights("2024-01-11", At::Close), "C 100.00");
    assert_eq!(world.weights("2024-01-16", At::Close), "A 50.00, B 50.00");
    assert_eq!(world.review("2024-01-10").unwrap().changes.list, Some(ListRole::Extraordinary));
}

#[test]
fn without_discretion_a_list_is_taken_only_on_a_rebalance_day() {
    let settings = format!("{MONTHLY}; committee.discretion = false");
    assert_has(
        scenario(&settings, EXTRAORDINARY).err().unwrap(),
        "line 2: 2024-01-10 is no rebalance day of x",
    );
    let on_the_day =
        EXTRAORDINARY.replace("list weight C=1", "").replace("|         |", "| | list weight C=1");
    assert_eq!(scenario(&settings, &on_the_day).unwrap().levels_on("2024-01-16"), "1200.00");
}

#[test]
fn a_price_weighted_index_takes_only_one_share_of_each() {
    let table = "date   A    B    (C)  | level   | events
                 01-02  100  100  50   | 1000.00 |
                 01-03  100  100  50   | 1000.00 | list shares A=1 C=1
                 01-04  100  100  65   | 1100.00 |";
    check("weighting.method = 'price'", table);
    let refusal = scenario("weighting.method = 'price'", &table.replace("C=1", "C=2")).err().unwrap();
    assert_has(refusal, "line 3: x is price-weighted");
}

fn market() -> World {
    let table = "date   A    B    E    L  | level | events
                 01-02  100  100  100  -  |       | list shares A=1 B=1
                 01-03  100  100  -    -  |       | E delisting
                 01-08  100  100  -    9  |       |";
    scenario(GIVEN, table).unwrap()
}

#[test]
fn a_bad_list_is_refused_whole_with_its_line_and_cause() {
    for (rows, fault) in [
        (
            "01-04,x,A,1,\n01-04,x,B,,0.5",
            "line 3: it gives its weight, but f.csv, line 2 of the same list gives its shares",
        ),
        ("01-04,x,A,1,1", "line 2: weight: the row has shares too"),
        ("01-04,x,A,,", "line 2: it has neither shares nor a weight"),
        ("01-04,x,A,1,\n01-04,x,B,0,", "line 3: shares 0 is not above zero"),
        ("01-04,x,A,,1.5\n01-04,x,B,,-0.5", "line 3: weight -0.5 is not above zero"),
        ("01-04,x,A,,0.5\n01-04,x,B,,0.498", "line 2: the weights of x on 2024-01-04 add up to 0.998"),
        ("01-04,x,A,1,\n01-04,x,A,1,", "line 3: A is on the list already (f.csv, line 2)"),
        ("01-04,x,A,1,\n01-04,x,,1,", "line 3: id is empty"),
        ("01-04,x,A,1,\n01-04,x,Z,1,", "line 3: there is no instrument \"Z\""),
        ("01-04,x,A,1,\n01-04,x,E,1,", "line 3: E ended on 2024-01-03"),
        ("01-04,x,A,1,\n01-04,x,L,1,", "line 3: L has no close on or before 2024-01-04"),
        ("01-06,x,A,1,", "line 2: 2024-01-06 is no calculation day of x"),
        ("01-01,x,A,1,", "line 2: 2024-01-01 is before the base date of x"),
        ("01-04,y,A,1,", "line 2: there is no index \"y\""),
        (
            "01-02,x,A,1,\n01-02,x,B,2,",
            "(B 1) (not recorded yet); the file says a list for x on 2024-01-02: 2 members by shares (B 2)",
        ),
    ] {
        let (mut world, file) =
            (market(), format!("date,index,id,shares,weight\n{rows}").replace("\n01-", "\n2024-01-"));
        let refusal = world.try_import("compositions", format!("{file}\n2024-01-05,x,A,7,")).unwrap_err();
        assert_has(&refusal, fault);
        assert!(refusal.contains("has 1 fault") || refusal.contains("in 1 row"), "{refusal}");
    }
}

#[test]
fn the_first_list_must_be_of_the_base_date() {
    let table = "date A | level | events\n01-02 100 | |\n01-03 100 | | list shares A=1";
    assert_has(
        scenario(GIVEN, table).err().unwrap(),
        "the first list of x must be of its base date, 2024-01-02",
    );
    assert_has(
        scenario(GIVEN, "date A | |\n01-02 100 | |").unwrap().error(),
        "it has no list of its base date",
    );
}

#[test]
fn a_fund_s_lines_of_cash_are_skipped_and_a_stock_without_an_id_is_not() {
    let file = "As of,Index,Ticker,Name,Asset Class,Quantity\n2024-01-04,x,A,Alfa,Equity,\"1,200.00\"\n";
    let mut world = market();
    world.import(
        "compositions",
        &format!("{file}2024-01-04,x,USD,USD CASH,Cash,77.5\n2024-01-04,x,-,US DOLLAR,-,3.5"),
    );
    assert_eq!(opening(&world, "01-05"), "A 1200 / 120");
    assert_has(
        market().try_import("compositions", format!("{file}2024-01-04,x,-,Bravo,Equity,5.5")).unwrap_err(),
        "line 3: id is empty",
    );
}
