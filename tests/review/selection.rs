//! The general parts of selection and weighting.

use indexlog_model::fixed;
use indexlog_projections::{At, Review};

use crate::support::{World, assert_has, basket, date};

const ATTRIBUTES: &str = "attributes.score = 'number'; attributes.sector = 'text'; attributes.green = { type = 'flag', default = false }
    attributes.grade = { type = 'scale', values = ['high', 'low'], missing = ['NR'] }";
const FEBRUARY: &str = "schedule.months = [2]; schedule.selection = 'first thursday'; schedule.weighting = 'day after the selection'; schedule.rebalance = 'friday after the weighting'";
const TOP: &str = "selection.rank = ['highest score']";

/// Six stocks at 100, from A with the highest score to F with none.
fn market() -> World {
    let mut world = World::new();
    world.import("instruments", "id,currency,country,issuer,exchange\nA,USD,US,,XNYS\nB,USD,US,A,XNYS\nC,USD,DE,,XNYS\nD,USD,US,,XNYS\nE,USD,DE,,XNYS\nF,USD,FR,,XNYS\nLATE,USD,US,,");
    let closes: String = ["A", "B", "C", "D", "E", "F"]
        .iter()
        .map(|id| format!("2024-01-02,{id},100\n2024-02-12,{id},100\n"))
        .collect();
    world.import("prices", &format!("date,id,close\n{closes}2024-02-12,LATE,1"));
    world.import("attributes", "date,id,score,sector,green,grade\n2024-01-01,A,50,P,,high\n2024-01-01,B,40,P,true,low\n2024-01-01,C,5,P,,NR\n2024-01-01,D,3,Q,true,high\n2024-01-01,E,2,Q,true,\n2024-01-01,F,,Q,,low");
    world
}

fn with(settings: &str) -> World {
    let mut world = market();
    world.define(&basket(&[], &format!("{ATTRIBUTES}; {FEBRUARY}; {settings}")));
    world
}

fn selected(review: &Review) -> String {
    let mut ids: Vec<&str> =
        review.verdicts.iter().filter(|verdict| verdict.selected).map(|verdict| &*verdict.id).collect();
    ids.sort();
    ids.concat()
}

fn reason<'a>(review: &'a Review, id: &str) -> &'a str {
    &review.verdicts.iter().find(|verdict| &*verdict.id == id).unwrap().reason
}

#[test]
fn screens_and_their_reasons() {
    for (rule, passing, id, why) in [
        ("score >= 5", "ABC", "D", "score 3 < 5"),
        ("score >= 5", "ABC", "F", "no value for score"),
        ("not score >= 5", "DE", "A", "score 50 >= 5"),
        ("score > 10 or grade = 'low'", "ABF", "D", "score 3 <= 10, and grade high != low"),
        ("not (score > 10 and green)", "ACDEF", "B", "score 40 > 10, and green is true"),
        ("grade > 'low'", "AD", "C", "no value for grade"),
        ("if green then score > 2", "ABCDF", "E", "green is true, and score 2 <= 2"),
        ("country not in ['US', 'fr'] and sector = 'Q'", "E", "A", "country US is in ['US', 'fr']"),
        ("max(score, 4, 1) * 2 - 1 / 2 = 7.5", "DE", "C", "max(score, 4, 1) * 2 - 1 / 2 9.5 != 7.5"),
        ("1 / (score - 3) > 0", "ABC", "D", "no value for 1 / (score - 3), since score - 3 is zero"),
        ("percentile(score) <= 40%", "AB", "C", "percentile(score) 0.6 > 0.4"),
        (
            "percentile(grade among sector = 'P') <= 50%",
            "A",
            "B",
            "percentile(grade among sector = 'P') 1 > 0.5",
        ),
        ("double >= 10", "ABC", "D", "double 6 < 10"),
    ] {
        let settings = format!(
            "selection = {{}}; measures.double = '2 * score'; screens = [{{ name = 'S', rule = \"{rule}\" }}]"
        );
        let review = with(&settings).review("2024-01-02").unwrap();
        assert_eq!(
            (selected(&review).as_str(), reason(&review, id)),
            (passing, format!("S: {why}").as_str()),
            "{rule}"
        );
    }
}

#[test]
fn a_value_that_does_not_fit_stops_the_review_although_there_is_a_default() {
    let mut world = market();
    world.import("attributes", "date,id,green\n2024-01-02,A,maybe");
    world.define(&basket(
        &[],
        &format!("{ATTRIBUTES}; selection = {{}}; screens = [{{ name = 'S', rule = 'not green' }}]"),
    ));
    assert_has(&world.warnings[0], "1 recorded value of green will stop a review");
    assert_has(world.error(), "A has green \"maybe\" from 2024-01-02");
}

#[test]
fn places_are_filled_by_rank_under_the_limits() {
    for (settings, chosen, id, why) in [
        ("selection.count = 3", "ABC", "D", "rank 4 (score 3); no place is left of 3"),
        (
            "selection.count = 3; selection.one_per_issuer = ['lowest score']",
            "BCD",
            "A",
            "one line for each issuer: B (score 40) goes before it (score 50)",
        ),
        (
            "selection.count = 1; selection.group = 'sector'",
            "AD",
            "E",
            "rank 2 in \"Q\" (score 2); no place is left of 1",
        ),
        (
            "selection.counts = { Q = 2 }; selection.group = 'sector'",
            "DE",
            "A",
            "rank 1 in \"P\" (score 50); that group has no places",
        ),
        (
            "selection.count = 2; selection.limits = [{ each = 'country', at_most = 1 }]",
            "AC",
            "B",
            "rank 2 (score 40); there are already 1 with country US",
        ),
        (
            "selection.count = 4; selection.limits = [{ where = \"sector = 'P'\", at_most = 2 }]",
            "ABDE",
            "C",
            "rank 3 (score 5); there are already 2 with sector = 'P'",
        ),
        (
            "selection.count = 3; selection.limits = [{ where = 'green', at_least = 2 }]",
            "ABD",
            "C",
            "rank 3 (score 5); the places left are kept for at least 2 with green",
        ),
        (
            "selection.count = 3; selection.limits = [{ where = 'score = 3', at_least = 1 }, { where = 'score = 2', at_least = 1 }]",
            "ADE",
            "F",
            "no value for score",
        ),
        ("selection.count = 9; selection.allow_fewer = true", "ABCDE", "A", "rank 1 (score 50)"),
    ] {
        let review = with(&format!("{TOP}; {settings}")).review("2024-01-02").unwrap();
        assert_eq!((selected(&review).as_str(), reason(&review, id)), (chosen, why), "{settings}");
    }
    let ties = with("selection.count = 3; selection.rank = ['green first', 'highest grade']")
        .review("2024-01-02")
        .unwrap();
    assert_eq!(ties.verdicts.iter().map(|verdict| &*verdict.id).collect::<String>(), "DBAFCE");
}

#[test]
fn members_stay_within_the_buffer_and_the_review_sums_up_its_changes() {
    let mut world = with(&format!(
        "{TOP}; selection.count = 2; selection.buffer = 3; screens = [{{ name = 'S', rule = 'not green or score > 1' }}]"
    ));
    world.import("attributes", "date,id,score\n2024-02-01,C,70\n2024-02-01,D,60\n2024-02-02,E,99");
    let review = world.review("2024-02-01").unwrap();
    assert_eq!(
        (selected(&review).as_str(), reason(&review, "A")),
        ("AC", "rank 3 (score 50); a member within the buffer of 3")
    );
    assert_eq!(review.funnel.iter().map(|stage| stage.left).collect::<Vec<_>>(), [6, 6, 5, 2]);
    let changes = &review.changes;
    assert_eq!(
        format!("+{} -{} {}", changes.added.concat(), changes.deleted.concat(), fixed(changes.turnover, 2)),
        "+C -B 0.50"
    );
    assert_eq!((review.relied_on_defaults, changes.dates.rebalance), (3, date("2024-02-09")));
    assert_has(world.review("2024-02-02").unwrap_err(), "the nearest: 2024-02-01 and 2025-02-06");
}

#[test]
fn a_review_that_cannot_be_met_stops_until_the_committee_decides() {
    let decide = |world: &mut World, row| {
        world
            .import("decisions", &format!("date,index,type,id,value,reason\n2024-01-02,x,{row},Why"))
            .review("2024-01-02")
    };
    let mut world = with(&format!("{TOP}; selection.count = 6"));
    assert_has(world.error(), "it fills 5 of 6 places: 5 eligible");
    assert_eq!(selected(&decide(&mut world, "include,F,").unwrap()), "ABCDEF");
    assert_has(decide(&mut world, "exclude,A,").unwrap_err(), "it fills 5 of 6");
    assert_eq!(
        reason(&decide(&mut world, "waive,,count").unwrap(), "A"),
        "excluded by the committee on 2024-01-02: Why"
    );
    assert_has(world.error(), "x on 2024-02-01: the review cannot go on");

    let mut capped = with(&format!("{TOP}; selection.count = 2; weighting.cap = 0.4"));
    assert_has(capped.error(), "2 stocks, at most 40% each, make 80% and not 100%");
    assert_eq!(selected(&decide(&mut capped, "waive,,cap").unwrap()), "AB");
    assert_has(
        with(&format!(
            "{TOP}; selection.count = 4; selection.limits = [{{ where = 'green', at_least = 4 }}]"
        ))
        .error(),
        "it fills 3 of 4",
    );
}

const BY_SCORE: &str = "weighting.method = 'proportional'; weighting.by = 'score'";

#[test]
fn weights_under_caps_floors_and_group_caps() {
    for (limits, weights) in [
        ("", "A 50.00, B 40.00, C 5.00, D 3.00, E 2.00"),
        ("weighting.cap = 0.4", "A 40.00, B 40.00, C 10.00, D 6.00, E 4.00"),
        ("weighting.cap = 0.4; weighting.floor = 0.03", "A 40.00, B 40.00, C 14.00, D 3.00, E 3.00"),
        ("weighting.group = { by = 'sector', cap = 0.76 }", "A 40.00, B 32.00, C 4.00, D 14.40, E 9.60"),
        (
            "weighting.cap = 0.3; weighting.group = { by = 'sector', caps = { P = 0.7 } }",
            "A 30.00, B 30.00, C 10.00, D 18.00, E 12.00",
        ),
    ] {
        assert_eq!(
            with(&format!("selection = {{}}; {BY_SCORE}; {limits}")).weights("2024-01-02", At::Close),
            weights,
            "{limits}"
        );
    }
    let impossible = with(&format!(
        "selection = {{}}; {BY_SCORE}; weighting.cap = 0.22; weighting.group = {{ by = 'sector', cap = 0.5 }}"
    ));
    assert_has(
        impossible.error(),
        "2 stocks outside \"P\" (capped at 50%), at most 22% each, make 44% and not 50%",
    );
}

#[test]
fn a_selected_stock_that_ends_is_dropped_or_replaced() {
    for (settings, day, weights) in [
        ("weighting.hold = 'fixed-shares'", "02-02", "A 50.00, C 31.25, D 18.75"),
        ("weighting.hold = 'target-weights'", "02-05", "A 50.00, C 31.25, D 18.75"),
        // Fixed shares are not weighted again: 50, 5.21 and 3.13 stay in proportion.
        ("weighting.hold = 'fixed-shares'", "02-05", "A 85.71, C 8.93, D 5.36"),
        // E gets what B is worth at half its price.
        (
            "weighting.hold = 'fixed-shares'; selection.replace_ended = true",
            "02-05",
            "A 63.16, C 6.58, D 3.95, E 26.32",
        ),
    ] {
        let mut world = with(&format!(
            "{TOP}; selection.count = 4; selection.allow_fewer = true; {BY_SCORE}; weighting.cap = 0.5; {settings}"
        ));
        world.import("actions", &format!("ex_date,id,type,price\n2024-{day},B,insolvency,50"));
        assert_eq!(world.weights("2024-02-12", At::Close), weights, "{settings} {day}");
    }
}

#[test]
fn derived_measures() {
    let mut world = World::new();
    world
        .import("instruments", "id,currency,exchange\nA,GBp,XNYS\nB,USD,XNYS")
        .import("fx", "date,base,quote,rate\n2023-01-01,GBP,USD,2");
    // 2023-11-24 closes early. A splits on 12-01, and has no volume on 12-04.
    let sessions = date("2023-11-20").through(date("2024-01-02")).filter(|day| {
        day.is_weekday() && !["2023-11-23", "2023-12-25", "2024-01-01"].contains(&&*day.to_string())
    });
    let row = |(place, day): (usize, indexlog_model::Date)| {
        let (close, volume) =
            ([(10_000, 5), (12_500, 4)][place % 2], [1, 2][usize::from(day >= date("2023-12-01"))]);
        let traded = if day == date("2023-12-04") {
            0
        } else {
            close.1 * volume * if day == date("2023-11-24") { 2 } else { 1 }
        };
        format!("{day},A,{},{traded}\n{day},B,1,1\n", close.0 / volume)
    };
    world.import(
        "prices",
        &format!("date,id,close,volume\n{}", sessions.enumerate().map(row).collect::<String>()),
    );
    world.import("actions", "ex_date,id,type,new,old\n2023-12-01,A,split,2,1");
    world.import("attributes", "date,id,shares_outstanding,forward_dividend,free_float,issuer_market_cap\n2023-11-01,A,1000,400,0.5,70000");
    let measures = [
        "price = 100",
        "line_market_cap = 200k",
        "market_cap = 140k",
        "forward_yield = 4%",
        "listing_age = 1",
        // 29 sessions of 1000 dollars: one has twice that, and one nothing.
        "liquidity(2 months) = 1000",
        "liquidity(2 months, full sessions) = 27000 / 28",
        "traded_share(1 month) = 19 / 20",
        // 14 returns of 25% and 14 of -20%: 0.225 × √(28 / 27).
        "daily_volatility(2 months) > 0.229128 and daily_volatility(2 months) < 0.229129",
    ];
    let screens: Vec<String> =
        measures.iter().map(|rule| format!("{{ name = '{rule}', rule = \"id = 'B' or {rule}\" }}")).collect();
    world.define(&basket(
        &[],
        &format!(
            "selection = {{}}; weighting.method = 'free-float-market-cap'; screens = [{}]",
            screens.join(", ")
        ),
    ));
    let review = world.review("2024-01-02").unwrap();
    assert_eq!(
        (reason(&review, "A"), reason(&review, "B")),
        ("passes every screen", "no value for shares_outstanding")
    );
}

#[test]
fn a_measure_keeps_the_currency_that_it_was_given_in_and_weekdays_are_sessions() {
    let mut world = World::new();
    world.import("instruments", "id,currency,exchange,date\nA,SEK,weekdays,\nA,USD,,2024-01-02");
    world.import("prices", "date,id,close,volume\n2024-01-02,A,10,5");
    world.import("fx", "date,base,quote,rate\n2024-01-01,SEK,USD,0.1");
    world.import("attributes", "date,id,issuer_market_cap\n2023-12-01,A,5000");
    let screen = "screens = [{ name = 'Size', rule = 'market_cap = 500 and liquidity(1 month) = 50' }]";
    world.define(&basket(&[], &format!("selection = {{}}; {screen}")));
    assert_eq!(reason(&world.review("2024-01-02").unwrap(), "A"), "passes every screen");
}
