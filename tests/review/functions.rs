//! Functions across stocks, and selection by issuer.

use super::market::{Market, rules};
use crate::support::assert_has;

fn market() -> Market {
    Market::new("id,x,g; A1,10,p; A2,4,p; B,8,q; C,8,q; D,0,p; E,,q")
}

#[test]
fn functions_of_a_group_give_their_value_to_every_stock() {
    let all = "A1 A2 B C D E";
    market().world().check_screens(
        "",
        &[
            ("sum(x) = 30 and mean(x) = 6 and largest(x) = 10 and smallest(x) = 0 and count() = 6", all),
            ("sum(x among x > 8) = 10 and sum(x among x >= 8) = 26", all),
            ("sum(x within g) = 14", "A1 A2 D"),
            ("count(among x >= 0 within g) = 2", "B C E"),
            ("sum(x among x > 10) = 0 and count(among x > 10) = 0", all),
            (
                "mean(x among x > 10) >= 0 or largest(x among x > 10) >= 0 or smallest(x among x > 10) >= 0",
                "",
            ),
            ("sum(x within issuer) > 10", "A1 A2"),
        ],
    );
}

#[test]
fn ranks_break_ties_by_id_and_leave_others_without_a_value() {
    market().world().check_screens(
        "",
        &[
            ("rank(x) <= 2", "A1 B"),
            ("rank(x) = 3", "C"),
            ("rank(x) > 0", "A1 A2 B C D"),
            ("rank(x among x < 10) = 1", "B"),
            ("rank(x within g) = 2", "A2 C"),
            ("running(x) <= 18", "A1 B"),
            ("running(x) < 18", "A1"),
            ("running(1 by 0 - x) = 2", "A2"),
        ],
    );
}

#[test]
fn values_are_trimmed_and_standardised() {
    market().world().check_screens(
        "",
        &[
            ("winsorised(x, 20%) = x", "A1 A2 B C D"),
            ("winsorised(x, 21%) = 8", "A1 B C"),
            ("winsorised(x, 21%) = 4", "A2 D"),
            // The mean is 6, and the squares add up to 64.
            ("abs(zscore(x) - 4 / sqrt(12.8)) < 0.000000000000000001", "A1"),
            ("zscore(x among x = 8) = 0", "B C"),
            ("zscore(x * 1000bn * 1000) > 1", "A1"),
        ],
    );
}

#[test]
fn plain_functions_have_no_value_outside_their_range() {
    market().world().check_screens(
        "",
        &[
            ("first(x, 99) = 99", "E"),
            ("sqrt(x - 4) >= 0", "A1 A2 B C"),
            ("ln(x) < 99", "A1 A2 B C"),
            ("abs(ln(x) - 2.302585092994045684018) < 0.00000000000000000001", "A1"),
            ("abs(sqrt(x) - 2.828427124746190097603) < 0.00000000000000000001", "B C"),
            ("x > 8 and compound(-10%, 2022-01-02) = 0.81 and compound(-10%, 2022-01-03) = 0.9", "A1"),
        ],
    );
}

#[test]
fn eligible_means_the_screens_above() {
    let world = market().world();
    let screens =
        "screens = [{ name = 'S', rule = 'x < 10' }, { name = 'T', rule = 'rank(x among eligible) > 1' }]";
    assert_eq!(world.selected(screens), "A2 C D");
    assert_eq!(
        world.selected(&format!(
            "{screens}; selection.rank = ['rank(x among eligible) = 2 first']; selection.count = 1"
        )),
        "A2"
    );
}

#[test]
fn the_weighting_ranges_over_the_selected_but_a_measure_over_all_candidates() {
    let settings = "selection.rank = ['highest x']; selection.count = 2; weighting.method = 'proportional'; measures.low = 'smallest(x)'";
    let weights = |by| market().index(&format!("{settings}; weighting.by = '{by}'")).at_close("01-02");
    assert_eq!(weights("x - low + 1"), "A1 55.00, B 45.00");
    assert_eq!(weights("abs(x - smallest(x)) + 1"), "A1 75.00, B 25.00");
}

#[test]
fn an_issuer_is_ranked_and_counted_once_and_brings_all_its_lines() {
    let world = market().world();
    world.check_screens(
        "selection.per = 'issuer'",
        &[("rank(x) = 1", "A1 A2"), ("rank(x) = 4", "D"), ("running(x) = 26 and count() = 5", "C D")],
    );
    let settings = "selection.rank = ['highest x']; selection.count = 2";
    assert_eq!(world.selected(settings), "A1 B");
    let world = market().index(&format!("{settings}; selection.per = 'issuer'"));
    assert_eq!(world.members("01-02"), "A1 A2 B");
    assert_has(world.reason("01-02", "A2"), "goes with A1, a line of the same issuer: rank 1");
}

#[test]
fn a_rank_band_shows_the_rank_and_keeps_a_member_within_it() {
    let settings = "measures.place = 'rank(x)'; selection.count = 2; schedule.months = [2]; schedule.rebalance = 'first friday'
        selection.rank = ['place <= 1 first', 'member and place <= 3 first', 'highest x']";
    let market = Market::new("id,x,g; A,9,p; B,8,p; C,7,p; D,1,p").set("C", "02-01", "x", "8.5");
    assert_eq!(market.index(settings).members("02-05"), "A B");
    assert_has(market.index(settings).reason("02-02", "B"), "place 3 <= 3");
    assert_eq!(market.set("D", "02-01", "x", "8.2").index(settings).members("02-05"), "A C");
}

#[test]
fn a_rule_book_s_own_names_keep_their_meaning() {
    let world = Market::new("id,rank,volume,eligible,review; A,1,7,true,p; B,2,7,false,q").world();
    let own = "attributes.rank = 'number'; attributes.volume = 'number'; attributes.eligible = 'flag'; attributes.review = 'text'
        measures.sum = 'rank + volume'; measures.weight = 'sum * 2'";
    world.check_screens(
        own,
        &[("rank = 2 and volume = 7", "B"), ("eligible and review = 'p'", "A"), ("weight = 18", "B")],
    );
}

#[test]
fn a_mistake_names_its_line_and_what_would_be_right() {
    for (settings, message) in [
        ("measures.a = 'b + 1'; measures.b = 'sum(a)'", "a"),
        ("selection.rank = ['highest zscor(x)']", "zscore"),
        ("selection.rank = ['highest weight']", "weight"),
        ("selection.reserves = 2", "goes with refill"),
        ("weighting.update_at = '5%'", "needs hold = \"units\""),
        ("weighting.steps = [{ total = '40%' }]", "where and total go together"),
        ("weighting.targets = [{ average = 'x' }]", "give at_most or at_least"),
        (
            "schedule = { weighting = 'every trading day', rebalance = '1 trading day after the weighting' }",
            "needs a condition",
        ),
        (
            "weighting.hold = 'fixed-shares'; schedule = { months = [3], rebalance = 'first friday', fixing = 'third friday' }",
            "the fixing on",
        ),
        ("parent.index = 'nobody'", "the index nobody, which is not defined"),
    ] {
        let error = market().world().try_define(&rules(settings), None).unwrap_err();
        assert_has(&error, message);
        assert_has(&error, "line ");
    }
}
