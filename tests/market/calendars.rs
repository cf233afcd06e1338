//! The shipped calendars, and an administrator's additions.

use indexlog_admin::shipped_calendars;
use indexlog_projections::Known;
use indexlog_projections::market::Session::{Closed, EarlyClose, Full};

use crate::support::{World, assert_has, basket, check, date, scenario};

#[test]
fn the_shipped_calendars_know_these_days() {
    let known = shipped_calendars(&Known::nothing().unwrap()).unwrap();
    for (name, day, session) in [
        ("TARGET", "2024-03-29", Closed),
        ("TARGET", "2024-04-01", Closed),
        ("TARGET", "2024-12-24", Full),
        ("TARGET", "2001-12-31", Closed),
        ("XNYS", "2012-10-29", Closed),
        ("XNAS", "2024-11-29", EarlyClose),
        ("XLON", "2022-09-19", Closed),
        ("XTKS", "2040-12-31", Closed),
        ("XTAE", "2025-12-26", Closed),
        ("XTAE", "2025-12-28", EarlyClose),
        ("XTAE", "2026-01-11", Closed),
    ] {
        assert_eq!(
            known.calendars().unwrap().session(&name.parse().unwrap(), date(day)),
            Ok(session),
            "{name} {day}"
        );
    }
    let countries: Vec<&str> =
        known.calendars().unwrap().all().filter_map(|calendar| calendar.country.as_deref()).collect();
    let rules =
        indexlog_model::rulebook::RuleBook::parse(indexlog_rulebooks::get("ecpi-silver-economy").unwrap())
            .unwrap();
    assert_eq!(
        rules.lists["developed_markets"].iter().filter(|country| countries.contains(&&***country)).count(),
        25
    );
}

#[test]
fn a_closure_can_be_added_but_a_holiday_not_taken_away() {
    let mut world = check("calendar = 'XSTU'", "date A \n 01-02 100 \n 01-03 110 | 1100.00 \n 01-04 120");
    assert_eq!(
        world
            .import("calendars", "calendar,date,status,reason\nXSTU,2024-01-03,closed,Flood")
            .levels_on("2024-01-03"),
        ""
    );
    assert_has(
        world.try_import("calendars", "calendar,date,status\nXSTU,2024-12-25,open").unwrap_err(),
        "contradicts the log",
    );
}

#[test]
fn a_calendar_that_runs_out_is_an_error_until_a_year_is_added() {
    let mut world = World::new();
    world
        .import("instruments", "id,currency\nA,USD")
        .import("prices", "date,id,close\n2026-12-29,A,100\n2026-12-31,A,110");
    world.define(&basket(&["A"], "calendar = 'XSES'; base_date = 2026-12-29; schedule.months = [1]; schedule.rebalance = 'first trading day'"));
    assert_eq!(world.levels_on("2026-12-31"), "1100.00");
    world.import("prices", "date,id,close\n2027-01-04,A,120");
    assert_has(
        world.error(),
        "the calendar XSES does not cover 2027-01-01; it covers 2000-01-01 to 2026-12-31",
    );
    let holiday = "calendar,date,status,through\nXSES,2027-01-01,closed,\n";
    assert_has(world.try_import("calendars", holiday).unwrap_err(), "Add a row with the status covers");
    world.import("calendars", &format!("{holiday}XSES,2027-01-01,covers,2027-12-31"));
    assert_eq!([world.levels_on("2027-01-01"), world.levels_on("2027-01-04")], ["", "1200.00"]);
}

#[test]
fn a_whole_calendar_can_be_added() {
    let mut world = World::new();
    let rules = basket(&["A"], "calendar = 'XSAU'");
    world
        .import("instruments", "id,currency\nA,USD")
        .import("prices", "date,id,close\n2024-01-02,A,100\n2024-01-07,A,110");
    assert_has(world.try_define(&rules, None).unwrap_err(), "there is no calendar XSAU");
    world
        .import(
            "calendars",
            "calendar,date,status,through,week,country\nXSAU,2024-01-01,covers,2024-12-31,sun-thu,SA",
        )
        .define(&rules);
    assert_eq!([world.levels_on("2024-01-05"), world.levels_on("2024-01-07")], ["", "1100.00"]);
}

#[test]
fn a_joint_calendar_needs_all_open_and_can_need_full_sessions() {
    let table = |early| {
        format!(
            "date A \n 07-02 100 \n 07-03 110 | {early} \n 07-04 - | - \n 07-15 120 | - \n 07-16 130 | 1300.00"
        )
    };
    let joint = "calendar = ['XNYS', 'XTKS']; base_date = 2024-07-02";
    check(joint, &table("1100.00"));
    check(&format!("{joint}; calculation.full_sessions_only = true"), &table("-"));
    assert_has(
        scenario("calendar = 'XTKS'", "date A \n 01-02 100").err().unwrap(),
        "2024-01-02 is no calculation day of XTKS",
    );
}
