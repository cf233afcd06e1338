//! Review dates in words, and their postponement.

use crate::support::{World, assert_has, basket, check, scenario};

/// The review of March 2024 on XNYS, whose last Friday is Good Friday.
fn march(settings: &str) -> Result<String, String> {
    let mut world = World::new();
    world.try_define(
        &basket(
            &["A"],
            &format!("calendar = 'XNYS'; base_date = 2023-06-01; schedule.months = [3]; {settings}"),
        ),
        None,
    )?;
    Ok(world.schedule("2024-01-01", "2024-12-31")?.join("; ").replace("2024-", ""))
}

#[test]
fn a_rebalance_day_in_words() {
    for (phrase, day) in [
        ("third friday", "03-15"),
        ("The 3rd Friday", "03-15"),
        ("first trading day", "03-01"),
        ("last trading day", "03-28"),
        ("second to last trading day", "03-27"),
        ("last weekday", "04-01"),
        ("last friday, or the previous trading day", "03-28"),
        ("16th day", "03-18"),
        ("monday after the third friday", "03-18"),
        ("first trading day of the next month", "04-01"),
    ] {
        assert_eq!(
            march(&format!("schedule.rebalance = '{phrase}'")).unwrap(),
            [day; 3].join(" "),
            "{phrase}"
        );
    }
}

#[test]
fn a_selection_day_in_words_moves_only_when_told_to() {
    for (phrase, day) in [
        ("19 weekdays before the rebalance", "02-19"),
        ("19 weekdays before the rebalance, or the next trading day", "02-20"),
        ("19 trading days before the rebalance", "02-16"),
        ("10 days before the rebalance day", "03-05"),
        ("friday on or before 1 month before the rebalance", "02-09"),
        ("friday on or before the rebalance", "03-15"),
        ("friday before the rebalance", "03-08"),
        ("last trading day of the previous month", "02-29"),
        ("last trading day of december", "2023-12-29"),
    ] {
        let found = march(&format!("schedule.rebalance = 'third friday'; schedule.selection = '{phrase}'"));
        assert_eq!(found.unwrap(), format!("{day} 03-15 03-15"), "{phrase}");
    }
    let forwards = "schedule.selection = 'first friday'; schedule.weighting = '2 trading days after the selection'; schedule.rebalance = 'friday after the weighting'";
    assert_eq!(march(forwards).unwrap(), "03-01 03-05 03-08");
}

#[test]
fn a_schedule_that_cannot_work_is_refused_when_it_is_defined() {
    for (settings, cause) in [
        ("schedule.rebalance = 'third fryday'", "\"fryday\" is not understood; did you mean \"friday\"?"),
        ("schedule.rebalance = 'third'", "it ends too soon"),
        ("schedule.rebalance = 'fifth monday'", "fewer than 5 such days"),
        ("schedule.rebalance = '2 days after the selection'", "in a circle"),
        (
            "schedule.rebalance = 'third friday'; schedule.weighting = 'third monday'",
            "the schedule is out of order",
        ),
    ] {
        assert_has(march(settings).unwrap_err(), cause);
    }
}

#[test]
fn a_review_that_selects_before_the_base_date_is_skipped() {
    let mut world = World::new();
    world.define(&basket(&["A"], "schedule.months = [1, 2]; schedule.rebalance = 'first friday'; schedule.selection = '7 days before the rebalance'"));
    assert_eq!(world.schedule("2023-01-01", "2024-06-30").unwrap(), ["2024-01-26 2024-02-02 2024-02-02"]);
}

#[test]
fn a_rebalance_waits_for_open_exchanges_and_for_fewer_disrupted_stocks() {
    let rebalance = |share, events| {
        let settings = format!(
            "schedule.months = [1]; schedule.rebalance = 'second friday'; schedule.postpone_at_disrupted_share = {share}"
        );
        let world = check(
            &settings,
            &format!(
                "date A B C D E \n 01-02 1 1 1 1 1 \n 01-12 1 1 1 1 1 | | {events} \n 01-17 1 1 1 1 1 | 1000.00"
            ),
        );
        world.schedule("2024-01-01", "2024-01-31").unwrap()[0][27..].to_string()
    };
    // New York is closed on Monday the 15th.
    assert_eq!([rebalance("0.2", ""), rebalance("0.2", "disrupted XNYS")], ["01-12", "01-16"]);
    assert_eq!([rebalance("0.21", "disrupted A"), rebalance("0.2", "disrupted A")], ["01-12", "01-16"]);
}

#[test]
fn a_change_of_version_neither_repeats_nor_loses_a_review() {
    let version = |selection, effective| {
        basket(
            &["A"],
            &format!(
                "schedule.months = [3]; schedule.rebalance = 'third friday'; schedule.selection = '{selection}'; {effective}"
            ),
        )
    };
    for (old, new, day) in [
        ("first friday", "second friday", "03-01"),
        ("second friday", "first friday", "03-08"),
        ("second friday", "second monday", "03-11"),
    ] {
        let mut world = World::new();
        world.define(&version(old, "")).define(&version(new, "effective = 2024-03-05"));
        assert_eq!(
            world.schedule("2024-01-01", "2024-12-31").unwrap(),
            [format!("2024-{day} 2024-03-15 2024-03-15")]
        );
    }
}

#[test]
fn a_review_months_after_its_own_month_is_found_and_a_double_one_is_refused() {
    let table = "date A \n 01-02 100";
    let world = scenario("schedule.months = [10]; schedule.rebalance = '3 months after the 15th day'", table)
        .unwrap();
    assert_eq!(world.schedule("2024-01-01", "2024-12-31").unwrap(), ["2024-01-15 2024-01-15 2024-01-15"]);
    let twice = scenario("schedule.months = [3, 9]; schedule.rebalance = 'third friday of march'", table);
    assert_has(twice.err().unwrap(), "two reviews share");
}
