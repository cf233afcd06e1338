//! Prices, currencies, rounding, taxes, weights, rebalances and AR.

use indexlog_projections::At;

use crate::support::{World, assert_has, basket, check, date, scenario};

const JANUARY: &str = "schedule.months = [1]; schedule.rebalance = 'first thursday'";

#[test]
fn pence_become_pounds_and_the_last_fixing_stands() {
    let world = check(
        "",
        "
        date   A    B:GBp | level
        01-02  100  8000  | 1000.00 | fx GBP 1.25
        01-03  100  8800  | 1050.00
        01-04  100  -     | 1160.00 | fx GBP 1.5",
    );
    let b = &world.composition("2024-01-04", At::Close).unwrap().constituents[1];
    assert_eq!(
        format!("{} {} {} {}", b.price, b.currency, b.fx.normalize(), b.price_date),
        "88 GBP 1.5 2024-01-03"
    );
}

#[test]
fn rates_are_inverted_and_crossed_and_a_fresh_cross_beats_a_stale_direct_rate() {
    let mut world = check(
        "currency = 'EUR'",
        "
        date   A    B:GBP | level
        01-02  100  100   | 1000.00 | fx GBP 1.5; fx EUR 1.25
        01-03  100  100   | 1250.00 | fx EUR 1
        01-04  100  100   | 1125.00 | fx EUR 1; fx GBP 1.2",
    );
    world.import("fx", "date,base,quote,rate\n2024-01-03,GBP,EUR,1.8");
    assert_eq!([world.levels_on("2024-01-03"), world.levels_on("2024-01-04")], ["1375.00", "1125.00"]);
}

#[test]
fn sources_that_disagree_are_an_error_until_the_rule_book_names_one() {
    let load = |settings| {
        let mut world = scenario(settings, "date A:GBP \n 01-02 100 \n 01-03 100").unwrap();
        world.import("fx", "date,base,quote,rate,source\n2024-01-02,GBP,USD,1,P\n2024-01-03,GBP,USD,1.1,P\n2024-01-03,GBP,USD,1.2,Q");
        world
    };
    assert_has(load("").error(), "the sources P and Q give different rates for GBP/USD on 2024-01-03");
    assert_eq!(load("calculation.fx_source = 'P'").levels_on("2024-01-03"), "1100.00");
    assert_has(load("calculation.fx_source = 'Q'").error(), "on or before 2024-01-02 from the source Q");
}

#[test]
fn a_change_of_quote_unit_does_not_move_the_level() {
    let mut world = scenario("currency = 'GBP'", "date A:GBp \n 01-02 8000").unwrap();
    let earlier = world.try_import("instruments", "id,currency,date\nA,GBP,2024-01-02");
    assert_has(earlier.unwrap_err(), "1 close of A that the log has already would be read in another unit");
    world
        .import("instruments", "id,currency,date\nA,GBP,2024-01-03")
        .import("prices", "date,id,close\n2024-01-04,A,88");
    assert_eq!([world.levels_on("2024-01-03"), world.levels_on("2024-01-04")], ["1000.00", "1100.00"]);
}

#[test]
fn what_is_missing_is_named() {
    let error = |settings, table| scenario(settings, table).unwrap().error();
    assert_eq!(
        error("", "date A B \n 01-02 100 - \n 01-03 100 100"),
        "x on 2024-01-02: B has no close on or before 2024-01-02"
    );
    assert_has(
        error("", "date A:JPY \n 01-02 100 \n 01-03 100 | | fx JPY 0.01"),
        "no FX rate from JPY to USD on or before 2024-01-02",
    );
    assert_has(
        error("weighting.method = 'market-cap'", "date A \n 01-02 100"),
        "A has no shares_outstanding",
    );
    assert_has(error("", "date A \n 01-01 100"), "the newest close is of 2024-01-01");
}

#[test]
fn tax_is_the_action_s_else_the_tax_country_s_else_the_country_s() {
    let load = |terms| {
        scenario(
            "variants = ['NTR']; withholding.DE = 0.1",
            &format!("date A \n 01-02 100 \n 01-03 90 | | A dividend amount=10 {terms}"),
        )
        .unwrap()
    };
    assert_eq!(load("tax_rate=0.5").levels_on("2024-01-03"), "950.00");
    let mut world = load("");
    assert_eq!(world.levels_on("2024-01-03"), "970.00");
    assert_eq!(
        world.import("instruments", "id,currency,tax_country\nA,USD,DE").levels_on("2024-01-03"),
        "990.00"
    );
    world
        .import("instruments", "id,tax_country,date\nA,IL,2024-01-03")
        .import("tax-rates", "date,country,rate\n2024-01-04,IL,0.9");
    assert_has(world.error(), "no withholding tax rate for IL, which the dividend of A needs");
    assert_eq!(
        world.import("tax-rates", "date,country,rate\n2024-01-03,IL,0.25").levels_on("2024-01-03"),
        "975.00"
    );
    assert_eq!(
        world.import("tax-rates", "date,country,rate,index\n2024-01-01,IL,0,x").levels_on("2024-01-03"),
        "1000.00"
    );
}

#[test]
fn the_level_is_rounded_for_show_and_carries_on_unrounded() {
    check(
        "rounding.level = 0",
        "date A \n 01-02 3 \n 01-03 3.0015 | 1001 \n 01-04 3.0014 | 1000 \n 01-05 30.014 | 10005",
    );
}

#[test]
fn shares_prices_and_rates_are_rounded_where_the_rule_book_says() {
    check(
        "rounding.shares = 1",
        "
        date   A   | level
        01-02  300 | 1000.00
        01-03  300 | 990.00
        01-04  200 | 1000.00 | A split new=3 old=2",
    );
    check(
        "currency = 'GBP'; rounding.prices = 2",
        "date A:GBp \n 01-02 100 \n 01-03 100.4 | 1000.00 \n 01-04 100.5 | 1010.00",
    );
    check("rounding.prices = 0", "date A B \n 01-02 100 100 \n 01-03 - 100 | 1000.00 | A split new=3 old=1");
    check(
        "rounding.fx = 1",
        "date A:EUR \n 01-02 100 | | fx EUR 1 \n 01-03 100 | 1000.00 | fx EUR 1.04 \n 01-04 100 | 1100.00 | fx EUR 1.05",
    );
    assert_has(
        scenario("rounding.shares = 0", "date A \n 01-02 5000").unwrap().error(),
        "the shares of A round to zero",
    );
}

#[test]
fn a_rebalance_resets_the_weights_after_the_close() {
    let world = check(
        JANUARY,
        "
        date   A    B   | level
        01-02  100  100 | 1000.00
        01-04  300  100 | 2000.00
        01-05  300  110 | 2100.00",
    );
    assert_eq!(world.weights("2024-01-04", At::Close), "A 75.00, B 25.00");
    assert_eq!(world.weights("2024-01-04", At::Proforma), "A 50.00, B 50.00");
    assert_eq!(world.weights("2024-01-05", At::Open), "A 50.00, B 50.00");
    assert_eq!(world.weights("2024-01-08", At::Open), "A 47.62, B 52.38");
    assert_eq!(world.history().unwrap().rebalances[1].turnover.normalize().to_string(), "0.25");
    assert_has(
        world.composition("2024-01-05", At::Proforma).unwrap_err(),
        "no review or list of x is waiting",
    );
    assert_has(world.composition("2024-01-09", At::Open).unwrap_err(), "the newest close is of 2024-01-05");
}

#[test]
fn market_cap_weights_follow_the_shares_through_actions() {
    let world = check(&format!("{JANUARY}; weighting.method = 'market-cap'"), "
        date   A    B    C   | level
        01-02  100  100  100 | 1000.00 | shares A 100; shares B 100; shares C 200
        01-03  50   90   100 | 1000.00 | A split new=2 old=1; B rights new=1 old=4 price=50; C rights new=1 old=1 price=150
        01-04  50   90   90  | 950.00  | C buyback new=1 old=5 price=140");
    // 200 × 50, 125 × 90 and 160 × 90.
    assert_eq!(world.weights("2024-01-04", At::Proforma), "A 28.05, B 31.56, C 40.39");
}

#[test]
fn fixed_shares_drift_from_the_weighting_day_and_target_weights_do_not() {
    for (hold, weights) in [("fixed-shares", "A 60.00, B 40.00"), ("target-weights", "A 50.00, B 50.00")] {
        let world = check(
            &format!(
                "schedule.months = [1]; schedule.weighting = '2 days before the rebalance'; schedule.rebalance = 'first friday'; weighting.hold = '{hold}'; base_level = 900"
            ),
            "
            date   A    B    C   | level
            01-02  100  100  100 |
            01-03  200  100  100 | 1200.00
            01-04  100  100  -   | 1200.00 | A split new=2 old=1; C delisting
            01-05  150  100  -   | 1600.00
            01-08  150  100  -   | 1600.00",
        );
        assert_eq!(world.weights("2024-01-08", At::Close), weights);
    }
}

#[test]
fn start_prices_value_the_base_date_and_stand_until_the_next_close() {
    let settings = "basket.start_prices.A = '80 USD'";
    let table = "date A B \n 01-02 100 100 | 1000.00 \n 01-03 - 100 | 1000.00 \n 01-04 100 100 | 1125.00";
    check(settings, table);
    let mut moved = World::new();
    moved
        .import("instruments", "id,currency\nA,USD")
        .import("prices", "date,id,close\n2024-01-03,A,100\n2024-01-04,A,100");
    moved.try_define(&basket(&["A"], settings), Some("2024-01-03")).unwrap();
    assert_eq!(moved.levels_on("2024-01-04"), "1000.00");
}

#[test]
fn ar_deducts_its_fee_for_calendar_days() {
    for (fee, level) in [
        ("fee.rate = 0.36", "1097.00"),
        ("fee.rate = '36%'; fee.form = 'multiplicative'", "1096.70"),
        ("fee.rate = 720; fee.form = 'points'", "1094.00"),
        ("fee.rate = 0.73; fee.day_count = 365", "1094.00"),
    ] {
        check(
            &format!("variants = ['AR']; base_date = 2024-01-05; {fee}"),
            &format!("date A \n 01-05 100 | 1000.00 \n 01-08 110 | {level}"),
        );
    }
}

#[test]
fn a_disruption_suspends_the_level_until_it_has_lasted_too_long() {
    let world = check(
        "calculation.suspend_trading_days = 2",
        "
        date   A    B    (C) | level
        01-02  100  100  100 |
        01-03  100  100  -   | 1000.00 | disrupted C
        01-04  -    110  -   | -       | disrupted A
        01-05  -    -    -   | -       | disrupted XNYS
        01-08  -    120  -   | 1100.00 | disrupted A
        01-09  100  120  -   | 1100.00
        01-10  -    120  -   | -       | disrupted A",
    );
    let judged: Vec<_> = world
        .history()
        .unwrap()
        .levels
        .iter()
        .filter(|level| level.needs_judgement)
        .map(|level| level.date)
        .collect();
    assert_eq!(judged, [date("2024-01-08")]);
}

#[test]
fn a_later_version_applies_from_its_date_and_leaves_decisions_standing() {
    let mut world = check(
        &format!("{JANUARY}; live_date = 2024-01-04"),
        "
        date   A    B    (C) | level
        01-02  100  100  100 |
        01-03  100  100  100 | 1000.00 | decide replace B other_id=C
        01-04  100  100  100 | 1000.00
        01-05  100  100  110 | 1050.00",
    );
    world.define(&basket(&["B", "A"], &format!("{JANUARY}; effective = 2024-01-04; rounding.level = 3")));
    assert_eq!([world.levels_on("2024-01-03"), world.levels_on("2024-01-05")], ["1000.00", "1050.000"]);
    assert!(world.history().unwrap().levels[1].back_tested);
    let refusal =
        world.try_define(&basket(&["A"], "effective = 2024-02-01; currency = 'EUR'"), None).unwrap_err();
    assert_has(refusal, "currency cannot change");
}

#[test]
fn back_test_figures() {
    let world = check(
        JANUARY,
        "date A B \n 01-02 100 100 \n 01-03 150 100 \n 01-04 100 100 \n 01-05 120 120 | 1200.00",
    );
    let figures = world.history().unwrap().performance("PR".parse().unwrap()).unwrap().unwrap();
    let shown = |value| indexlog_model::fixed(value, 4).to_string();
    assert_eq!([shown(figures.total_return), shown(figures.drawdown.0)], ["0.2000", "0.2000"]);
    // Returns of 25%, -20% and 20%, at 365.25 a year.
    assert_eq!(
        (figures.volatility.map(shown), figures.yearly_return, figures.rebalances),
        (Some("4.7137".into()), None, 1)
    );
    let mut long = World::new();
    long.import("instruments", "id,currency\nA,USD")
        .import("prices", "date,id,close\n2020-01-02,A,100\n2024-01-02,A,146.41");
    long.define(&basket(&["A"], "base_date = 2020-01-02"));
    assert_eq!(
        long.history().unwrap().performance("PR".parse().unwrap()).unwrap().unwrap().yearly_return.map(shown),
        Some("0.1000".into())
    );
}

#[test]
fn an_action_keeps_the_unit_that_its_file_gave() {
    let table = "date A:GBp \n 01-02 8000 \n 01-04 - | | A special_dividend amount=80 currency=GBp";
    let mut world = scenario("currency = 'GBP'", table).unwrap();
    assert_eq!(
        world
            .try_import("actions", "ex_date,id,type,amount\n2024-01-04,A,special_dividend,80")
            .unwrap()
            .added,
        0
    );
    world
        .import("instruments", "id,currency,date\nA,GBP,2024-01-03")
        .import("prices", "date,id,close\n2024-01-04,A,79.2");
    assert_eq!(world.levels_on("2024-01-04"), "1000.00");
}

#[test]
fn a_version_that_changes_a_tax_rate_overrides_the_rates_recorded_before_it() {
    let table = "date A \n 01-02 100 \n 01-03 100 \n 01-05 90 | | A dividend amount=10";
    for (stated, level) in [("0.3", "950.00"), ("0.1", "990.00")] {
        let mut world = scenario("variants = ['NTR']", table).unwrap();
        world.import("tax-rates", "date,country,rate\n2024-01-03,US,0.5");
        world.define(&basket(
            &["A"],
            &format!("variants = ['NTR']; effective = 2024-01-04; withholding.US = {stated}"),
        ));
        assert_eq!(world.levels_on("2024-01-05"), level);
    }
}

#[test]
fn a_new_basket_needs_a_rebalance_at_which_to_take_over() {
    let mut world = scenario("", "date A (B) \n 01-02 100 100").unwrap();
    let refusal = world.try_define(&basket(&["B"], "effective = 2024-01-04"), None).unwrap_err();
    assert_has(refusal, "this version has no [schedule]");
}

#[test]
fn start_prices_also_set_market_cap_weights() {
    let settings = "weighting.method = 'market-cap'; basket.start_prices.A = '300 USD'";
    let world = scenario(settings, "date A B \n 01-02 100 100 | | shares A 10; shares B 10").unwrap();
    assert_eq!(world.weights("2024-01-02", At::Close), "A 75.00, B 25.00");
}

#[test]
fn a_listed_member_that_ended_before_the_base_is_flagged() {
    let world = scenario("", "date A B \n 01-01 100 100 | | B delisting \n 01-02 100 -").unwrap();
    assert_has(
        &world.history().unwrap().flags[0].text,
        "B is left out of the basket: it ended on 2024-01-01",
    );
    assert_has(&world.review("2024-01-02").unwrap().verdicts[1].reason, "it has ended");
}

#[test]
fn a_chain_of_acquisitions_does_not_depend_on_the_ids() {
    for (first, second) in [("A", "B"), ("B", "A")] {
        let events = format!(
            "{first} acquisition other_id={second} new=1 old=1; {second} acquisition other_id=C new=1 old=1"
        );
        let table =
            format!("date A B C D \n 01-02 100 100 100 100 \n 01-03 - - 100 100 | 1000.00 | {events}");
        let world = check("actions.acquisition = 'acquirer-shares'", &table);
        assert_eq!(world.weights("2024-01-03", At::Close), "C 75.00, D 25.00");
    }
}

#[test]
fn a_close_that_rounds_to_zero_is_an_error() {
    let world = scenario("rounding.prices = 2", "date A B \n 01-02 1 1 \n 01-03 0.004 1").unwrap();
    assert_has(world.error(), "the close of A on 2024-01-03, 0.004 USD, rounds to zero at 2 decimals");
}
