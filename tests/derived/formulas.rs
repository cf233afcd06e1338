//! Each formula, against levels that were worked out by hand.

use indexlog_model::round;
use indexlog_projections::{LevelQuery, levels};

use super::derived;
use crate::support::{Mornings, World, assert_has, scenario};

/// The outside index `u`, from pairs such as `01-02=100`.
fn outside(days: &str) -> World {
    let rows: String = days.split(' ').map(|day| format!("\n2024-{},u,PR", day.replace('=', ","))).collect();
    let mut world = World::new();
    world.import("history", &format!("date,level,index,variant{rows}"));
    world
}

/// Defines `d`, which comes before `x`, and gives all its levels.
#[track_caller]
fn series(world: &mut World, underlying: &str, settings: &str) -> String {
    let levels = world.define(&derived("d", underlying, settings)).history().unwrap().levels;
    levels.iter().map(|level| level.rounded().to_string()).collect::<Vec<_>>().join(" ")
}

#[test]
fn exposure_interest_and_fees() {
    // The rate of 36% makes 0.1% a day. The Saturday is passed over, so Monday comes four days after Thursday.
    for (settings, expected) in [
        ("", "100.00 110.00 99.00"),
        ("exposure.leverage = 2", "100.00 120.00 96.00"),
        ("exposure = { leverage = 2, rate = 'R' }", "100.00 119.80 96.32"),
        ("exposure = { leverage = -1, rate = 'R' }", "100.00 90.40 98.72"),
        ("exposure = { leverage = 2, rate = 'R', cash = 'borrowed' }", "100.00 119.60 96.64"),
        ("exposure = { rate = 'R', cash = 10, day_count = 365 }", "100.00 111.97 96.36"),
        ("fee.rate = '36%'", "100.00 109.80 98.38"),
        ("fee = { rate = '36%', form = 'multiplicative' }", "100.00 109.78 98.41"),
        ("fee = { rate = 365, form = 'points', day_count = 365 }", "100.00 108.00 93.20"),
        ("exposure.leverage = -10", "100.00 0.00 0.00"),
        ("exposure.leverage = -9", "100.00 10.00 19.00"),
    ] {
        let mut world = outside("01-02=200 01-04=220 01-06=999 01-08=198");
        world.import("rates", "date,id,rate\n2024-01-02,R,36%\n2024-01-04,R,-0.36\n2024-01-05,R,0.9");
        assert_eq!(series(&mut world, "u", settings), expected, "{settings}");
    }
}

#[test]
fn another_currency_takes_the_spot_rate_and_never_a_forward() {
    let mut world = outside("01-02=200 01-03=220");
    world.import("fx", "date,base,quote,rate,tenor\n2024-01-02,EUR,USD,1.1,\n2024-01-03,EUR,USD,1.21,\n2024-01-03,EUR,USD,9,1M");
    assert_eq!(series(&mut world, "u", "underlying.currency = 'EUR'"), "100.00 121.00");
}

#[test]
fn a_volatility_target_reads_the_highest_variance_of_some_days_before() {
    let target = |settings| {
        format!(
            "base_date = 2024-01-05; rounding.level = 3; exposure = {{ target_volatility = '10%', decays = [0.5, 0.9], {settings} }}"
        )
    };
    // Each early return is ln 1.01, so E = 0.1 / (0.00995033 × sqrt 252) = 0.633085. After Monday's ln 1.1, the quick
    // estimate is 0.00459152, and E = 0.092965.
    let days = "01-02=100 01-03=101 01-04=100 01-05=101 01-08=111.1 01-09=122.21 01-10=134.431";
    assert_eq!(
        series(&mut outside(days), "u", &target("at_most = 1, lag = 2, start_days = 1")),
        "100.000 106.331 113.063 114.114"
    );
    assert_has(
        series(&mut outside(days), "u", &target("at_most = 0.5, lag = 1, start_days = 2")),
        "100.000 105.000 105.976",
    );
    assert_eq!(
        series(
            &mut outside("01-03=7 01-04=7 01-05=7 01-08=14"),
            "u",
            &target("at_most = 1.5, lag = 1, start_days = 1")
        ),
        "100.000 250.000"
    );
    assert_has(
        outside(days).define(&derived("d", "u", &target("at_most = 1, lag = 2, start_days = 3"))).error(),
        "on 5 days before the base date, and lacks 2",
    );
}

#[test]
fn a_hedge_marks_its_forward_to_the_month_s_end() {
    // A dollar is sold at 1.02 euros. On 15 February, 14 of 29 days are left, so I = 1.25 + 0.029 × 14 / 29 = 1.264.
    // The unhedged index stands at 80, and the forward has gained 100 × (1 / 1.02 − 1 / 1.264) = 18.93.
    let hedged = |ratio| {
        let mut world = outside("01-31=50 02-15=50 02-29=50");
        let fx = "2024-01-31,1,\n2024-01-31,1.02,1M\n2024-02-15,1.25,\n2024-02-15,1.279,1M"
            .replace('\n', ",USD,EUR\n");
        world.import("fx", &format!("date,rate,tenor,base,quote\n{fx},USD,EUR"));
        series(
            &mut world,
            "u",
            &format!("base_date = 2024-01-31; underlying.currency = 'EUR'; hedge.ratio = '{ratio}'"),
        )
    };
    assert_eq!([hedged("100%"), hedged("50%")], ["100.00 98.93 98.04", "100.00 89.46 89.02"]);
}

#[test]
fn dividend_points_add_up_until_the_reset() {
    let table = "
        date   A    B
        01-02  100  100
        01-03  98   100 || A dividend amount=2; B special_dividend amount=0.000001
        01-04  98   49  || B split new=2 old=1; B dividend amount=1
        01-05  97   49  || A dividend amount=1";
    let settings = |reset| format!("base_level = 0; dividend_points.reset = '{reset} of january'");
    assert_eq!(
        series(&mut scenario("", table).unwrap(), "x", &settings("first friday")),
        "0.00 10.00 20.00 25.00"
    );
    assert_eq!(
        series(&mut scenario("", table).unwrap(), "x", &settings("first thursday")),
        "0.00 10.00 20.00 5.00"
    );
}

#[test]
fn what_is_missing_is_an_error_that_names_it() {
    let world = || {
        let mut world = outside("01-02=200 01-03=220");
        world
            .import("rates", "date,id,rate\n2024-01-03,R,0.01")
            .import("fx", "date,base,quote,rate\n2024-01-02,EUR,USD,1.1");
        world
    };
    for (settings, message) in [
        ("exposure.rate = 'R'", "d on 2024-01-03: there is no interest rate R on or before 2024-01-02"),
        (
            "underlying.currency = 'EUR'; hedge.ratio = 1",
            "no one-month forward rate from USD to EUR on or before 2024-01-02",
        ),
        ("underlying.currency = 'JPY'", "no FX rate from JPY to USD"),
        ("base_date = 2024-01-01", "its underlying u has no PR level on the base date"),
    ] {
        assert_has(world().define(&derived("d", "u", settings)).error(), message);
    }
    for (settings, message) in [
        ("variants = ['GTR']", "u has no variant GTR"),
        ("basket.members = ['A']", "holds no stocks, so it takes no basket"),
        ("exposure.lag = 2", "needs all of target_volatility"),
        ("hedge.ratio = 1; fee.rate = 0.01", "derive a second index"),
        ("hedge.ratio = 1; exposure.leverage = 2", "give [exposure] or [hedge]"),
        ("dividend_points.reset = 'third friday'", "name one day of the year"),
        ("dividend_points.reset = 'third friday of june'", "one of our indices that holds stocks"),
    ] {
        assert_has(world().try_define(&derived("d", "u", settings), None).unwrap_err(), message);
    }
    assert_has(world().try_define(&derived("d", "v", ""), None).unwrap_err(), "there is no index v");
    assert_has(world().try_import("rates", "date,id,rate\n2024-01-04,R,3.9").unwrap_err(), "write 3.9%");
    assert_has(
        world().try_import("rates", "date,id,rate\n2024-01-04,r.,0.01").unwrap_err(),
        "r. is also spelled R",
    );
    let cycle =
        world().define(&derived("d", "u", "")).try_define(&derived("u", "d", "base_date = 2024-01-04"), None);
    assert_has(cycle.unwrap_err(), "in a cycle: u reads d reads u");
}

#[test]
fn an_exposure_of_1_follows_the_underlying_and_a_hedge_of_0_is_no_hedge() {
    for seed in 0..10 {
        let mut world = Mornings { prices_move: true, real_losses: true }.record(seed);
        let forwards = ["USD", "GBP", "JPY"].map(|quote| format!("\n2024-01-02,EUR,{quote},1.2,1M")).concat();
        world.import("fx", &format!("date,base,quote,rate,tenor{forwards}"));
        let start = "variants = ['PR', 'GTR', 'NTR', 'AR']; base_level = 1000; calendar = 'XNYS'";
        for (id, settings) in [
            ("same", "exposure.leverage = 1"),
            ("euros", "currency = 'EUR'"),
            ("hedged", "currency = 'EUR'; hedge.ratio = 0"),
        ] {
            world.define(&derived(id, "x", &format!("{start}; {settings}")));
        }
        let all = |id| {
            levels(&world.known, world.known.indices().unwrap().get(id).unwrap(), LevelQuery::default())
                .unwrap()
                .levels
                .into_iter()
        };
        assert!(all("same").map(|own| own.rounded()).eq(all("x").map(|own| own.rounded())), "seed {seed}");
        assert!(
            all("euros").map(|own| round(own.value, 14)).eq(all("hedged").map(|own| round(own.value, 14))),
            "seed {seed}"
        );
        assert_eq!(all("hedged").count(), 4 * 41);
    }
}
