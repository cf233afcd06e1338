//! Every corporate action with every treatment. The base is 5 A and 5 B at 100, unless it is price-weighted.

use indexlog_projections::At;

use crate::support::{assert_has, check, scenario};

const ALL: &str = "variants = ['PR', 'GTR', 'NTR']";

/// A has no close on the ex-date, and this one the day after. Both formulas must give the same levels.
#[track_caller]
fn ex_date_and_next(settings: &str, events: &str, ex_date: &str, close: &str, next: &str) {
    for formula in ["divisor", "standard"] {
        check(
            &format!("{settings}; calculation.formula = '{formula}'"),
            &format!(
                "
            date   A        B    (C) | level
            01-02  100      100  -   |
            01-03  -        100  -   | {ex_date} | {events}
            01-04  {close}  100  44  | {next}"
            ),
        );
    }
}

#[test]
fn a_split_a_capital_reduction_and_a_bonus_issue_change_the_shares() {
    ex_date_and_next("", "A split new=2 old=1", "1000.00", "55", "1050.00");
    ex_date_and_next("", "A split new=1 old=3", "1000.00", "330", "1050.00");
    ex_date_and_next("", "A capital_reduction new=1 old=4", "1000.00", "440", "1050.00");
    ex_date_and_next("", "A bonus new=1 old=4", "1000.00", "88", "1050.00");
}

#[test]
fn in_a_price_weighted_index_the_divisor_takes_up_every_fall() {
    for events in [
        "A split new=2 old=1",
        "A bonus new=1 old=1",
        "A spin_off amount=50",
        "A rights new=1 old=1 price=0",
        "A special_dividend amount=50",
    ] {
        check(
            "weighting.method = 'price'",
            &format!(
                "
            date   A    B   | level
            01-02  100  100 | 1000.00
            01-03  -    100 | 1000.00 | {events}
            01-04  65   100 | 1100.00"
            ),
        );
    }
}

#[test]
fn a_dividend_is_reinvested_in_one_of_three_ways() {
    for (way, ex_date, next) in [
        ("index-close", "995.00 1045.00 1030.00", "1045.00 1097.51 1081.76"),
        ("index-open", "995.00 1047.37 1031.09", "1045.00 1100.00 1082.90"),
        ("stock-open", "995.00 1050.00 1032.26", "1045.00 1100.00 1082.26"),
    ] {
        for formula in ["divisor", "standard"] {
            check(
                &format!("{ALL}; calculation.reinvest = '{way}'; calculation.formula = '{formula}'"),
                &format!(
                    "
                date   A    B   | PR GTR NTR
                01-02  100  100 |
                01-03  99   100 | {ex_date} | A dividend amount=10
                01-04  99   110 | {next}"
                ),
            );
        }
    }
}

#[test]
fn a_dividend_on_a_holiday_waits_as_cash_and_counts_when_the_divisor_moves() {
    check(
        "variants = ['GTR']; calendar = 'XNYS'; base_date = 2024-01-12",
        "
        date   A    B   | level
        01-12  100  100 | 1000.00
        01-15  90   -   | -       | A dividend amount=10
        01-16  90   -   | 1000.00 | B delisting
        01-17  99   -   | 1100.00",
    );
}

#[test]
fn a_foreign_dividend_is_converted_before_the_ex_date_but_waiting_cash_on_the_day() {
    for (way, level) in [("index-open", "950.00 1000.00"), ("index-close", "950.00 1010.00")] {
        check(
            &format!("variants = ['PR', 'GTR']; calculation.reinvest = '{way}'"),
            &format!(
                "
            date   A    B   | PR GTR
            01-02  100  100 |         | fx GBP 1.25
            01-03  -    100 | {level} | fx GBP 1.5; A dividend amount=800 currency=GBp"
            ),
        );
    }
}

#[test]
fn an_amount_is_per_share_after_that_morning_s_split_unless_its_basis_is_old() {
    ex_date_and_next("", "A dividend amount=10; A split new=2 old=1", "900.00", "50", "1000.00");
    ex_date_and_next("", "A dividend amount=10 basis=old; A split new=2 old=1", "950.00", "50", "1000.00");
}

#[test]
fn a_special_dividend_counts_in_every_variant_and_a_return_of_capital_is_untaxed() {
    let keep = format!("{ALL}; actions.special_dividend = 'keep-weight'");
    ex_date_and_next(
        ALL,
        "A special_dividend amount=20",
        "1000.00 1000.00 967.74",
        "88",
        "1044.44 1044.44 1010.75",
    );
    ex_date_and_next(
        &keep,
        "A special_dividend amount=20",
        "1000.00 1000.00 965.12",
        "88",
        "1050.00 1050.00 1011.63",
    );
    ex_date_and_next(
        ALL,
        "A return_of_capital amount=20",
        "1000.00 1000.00 1000.00",
        "88",
        "1044.44 1044.44 1044.44",
    );
    ex_date_and_next(
        &keep,
        "A return_of_capital amount=20",
        "1000.00 1000.00 1000.00",
        "88",
        "1050.00 1050.00 1050.00",
    );
    ex_date_and_next(
        "actions.net_special_dividend = true",
        "A special_dividend amount=20",
        "967.74",
        "88",
        "1010.75",
    );
}

#[test]
fn rights() {
    for (treatment, ex_date, next) in [
        ("keep-weight", "1000.00", "1050.00"),
        ("subscribe", "1000.00", "1052.94"),
        ("divisor", "1000.00", "1047.37"),
        ("ignore", "950.00", "995.00"),
    ] {
        let settings = format!("actions.rights = '{treatment}'");
        ex_date_and_next(&settings, "A rights new=1 old=4 price=50", ex_date, "99", next);
        ex_date_and_next(&settings, "A rights new=1 old=4 price=45 amount=5", ex_date, "99", next);
        ex_date_and_next(&settings, "A rights new=1 old=4 price=100", "1000.00", "99", "995.00");
    }
}

#[test]
fn buybacks() {
    for (treatment, ex_date, next) in [
        ("keep-weight", "1000.00", "1050.00"),
        ("divisor", "1000.00", "1047.37"),
        ("ignore", "950.00", "995.00"),
    ] {
        let settings = format!("actions.buyback = '{treatment}'");
        ex_date_and_next(&settings, "A buyback new=1 old=5 price=140", ex_date, "99", next);
        ex_date_and_next(&settings, "A buyback new=1 old=5 price=100", "1000.00", "99", "995.00");
    }
}

#[test]
fn spin_offs() {
    for (treatment, next) in [("keep-weight", "1025.00"), ("divisor", "1022.22"), ("add-child", "1030.00")] {
        ex_date_and_next(
            &format!("actions.spin_off = '{treatment}'"),
            "A spin_off new=1 old=2 price=40 other_id=C",
            "1000.00",
            "84",
            next,
        );
    }
    ex_date_and_next("", "A spin_off amount=20", "1000.00", "84", "1025.00");
    let unnamed = scenario(
        "actions.spin_off = 'add-child'",
        "date A \n 01-02 100 \n 01-03 80 | | A spin_off amount=20",
    );
    assert_has(unnamed.unwrap().error(), "add-child needs the child's other_id");
}

#[test]
fn a_child_leaves_at_the_next_rebalance() {
    let world = check(
        "actions.spin_off = 'add-child'; schedule.months = [1]; schedule.rebalance = 'first thursday'",
        "
        date   A    B    (C:EUR) | level
        01-02  100  100  -       |         | fx EUR 2
        01-03  80   100  -       | 1000.00 | A spin_off new=1 old=2 price=40 other_id=C
        01-04  80   100  30      | 1050.00
        01-05  80   100  90      | 1050.00",
    );
    assert_eq!(world.weights("2024-01-03", At::Close), "A 40.00, B 50.00, C 10.00");
    assert_eq!(world.weights("2024-01-05", At::Close), "A 50.00, B 50.00");
}

#[test]
fn acquisitions() {
    for (treatment, ex_date, next) in [
        ("remove", "900.00", "945.00"),
        ("acquirer-shares", "900.00", "954.00"),
        ("freeze", "930.00", "960.00"),
    ] {
        check(
            &format!("base_level = 900; actions.acquisition = '{treatment}'"),
            &format!(
                "
            date   A    B    C   | level
            01-02  100  100  100 |
            01-03  110  100  100 | {ex_date} | A acquisition new=1 old=2 amount=60 other_id=B
            01-04  150  110  100 | {next}"
            ),
        );
    }
}

#[test]
fn delistings_nationalisations_and_insolvencies() {
    for kind in ["delisting", "nationalisation", "insolvency"] {
        let treated = |treatment| format!("actions.{kind} = '{treatment}'");
        ex_date_and_next("", &format!("A {kind} price=20"), "600.00", "70", "600.00");
        ex_date_and_next("", &format!("A {kind} price=0"), "500.00", "70", "500.00");
        ex_date_and_next("", &format!("A {kind}"), "1000.00", "70", "1000.00");
        ex_date_and_next(&treated("freeze"), &format!("A {kind} price=20"), "1000.00", "70", "1000.00");
        ex_date_and_next(&treated("stay"), &format!("A {kind} price=20"), "500.00", "70", "850.00");
    }
}

#[test]
fn a_stock_that_stays_keeps_its_price_while_its_exchange_is_shut() {
    check(
        "actions.insolvency = 'stay'; base_date = 2024-01-11",
        "
        date   A    B   | level
        01-11  100  100 |
        01-12  10   100 | 550.00 | A insolvency
        01-15  -    -   | 550.00
        01-16  -    -   | 550.00 | disrupted XNYS
        01-17  -    100 | 500.00",
    );
}

#[test]
fn an_insolvency_with_no_price_is_flagged() {
    let world = check("", "date A B \n 01-02 100 100 \n 01-03 - 100 | 1000.00 | A insolvency");
    assert_has(&world.history().unwrap().flags[0].text, "A is insolvent and has no price");
}

#[test]
fn an_action_that_takes_a_price_below_zero_is_an_error() {
    let world = scenario("", "date A B \n 01-02 100 100 \n 01-03 1 100 | | A dividend amount=100.5").unwrap();
    assert_has(world.error(), "x on 2024-01-03: A dividend on 2024-01-03, amount 100.5");
    assert_has(world.error(), "it would take the price from 100 to -0.5 USD");
}

#[test]
fn the_basis_old_counts_the_terms_of_a_spin_off_or_rights_issue_in_the_shares_before_a_split() {
    // One old share at 100 gives half a child at 30. The other 85 become two shares at 42.50.
    check(
        "actions.spin_off = 'add-child'",
        "date  A     B    (C)
         01-02 100   100  -
         01-03 42.5  100  30 | 1000.00 | A split new=2 old=1; A spin_off new=1 old=2 price=30 other_id=C basis=old
         01-04 42.5  100  60 | 1075.00",
    );
    // One new share at 20 for every old one, which is two after the split: (2 × 50 + 20) / 3 = 40.
    check(
        "",
        "date  A    B
         01-02 100  100
         01-03 40   100 | 1000.00 | A split new=2 old=1; A rights new=1 old=1 price=20 basis=old",
    );
}
