//! Filling the place of a member that leaves between reviews.

use super::market::Market;
use crate::support::assert_has;

const TWO: &str = "selection.rank = ['highest x']; selection.count = 2";

fn market() -> Market {
    Market::new("id,x,g; A,9,p; B,8,q; C,7,p; D,6,q; E,5,q").close("B", "01-10", "300").ends("B", "01-17")
}

#[test]
fn the_replacement_is_the_best_of_the_last_review_or_of_the_day_before() {
    for (refill, day, weights) in [
        ("last review", "01-16", "A 25.00, C 75.00"),
        ("previous day", "01-16", "A 25.00, E 75.00"),
        ("previous day", "01-17", "A 25.00, C 75.00"),
    ] {
        let world = market().set("E", day, "x", "99").index(&format!("{TWO}; selection.refill = '{refill}'"));
        assert_eq!(
            (world.at_close("01-17"), world.levels_on("2024-01-17")),
            (weights.into(), "2000.00".into()),
            "{refill} {day}"
        );
    }
    assert_eq!(market().index(TWO).members("01-17"), "A");
}

#[test]
fn groups_limits_endings_and_the_committee_narrow_the_choice() {
    for refill in ["last review", "previous day"] {
        let settings = format!("{TWO}; selection.refill = '{refill}'");
        assert_eq!(
            market()
                .index(&format!("{settings}; selection.limits = [{{ each = 'g', at_most = 1 }}]"))
                .members("01-17"),
            "A D"
        );
        assert_eq!(market().index(&format!("{settings}; selection.group = 'g'")).members("01-17"), "A C D E");
        assert_eq!(market().ends("C", "01-17").index(&settings).members("01-17"), "A D");
        assert_eq!(market().index(&settings).decide(&["01-17,x,exclude,C,,"]).members("01-17"), "A D");
        assert_eq!(market().index(&settings).decide(&["01-17,x,replace,B,E,"]).members("01-17"), "A E");
        assert_eq!(
            market().index(&settings).decide(&["01-17,x,remove,A,,"]).at_close("01-17"),
            "C 25.00, D 75.00"
        );
    }
}

#[test]
fn only_the_reserves_serve_and_then_the_place_stays_empty() {
    let settings = |count| format!("{TWO}; selection.refill = 'last review'; selection.reserves = {count}");
    let market = market().ends("C", "01-24");
    assert_eq!(market.index(&settings(2)).members("01-24"), "A D");
    let world = market.index(&settings(1));
    assert_eq!(world.members("01-24"), "A");
    assert_eq!(world.review("2024-01-02").unwrap().reserves, [("C".parse().unwrap(), None)]);
    assert_has(&world.history().unwrap().flags.last().unwrap().text, "no stock can replace C");
}

#[test]
fn an_issuer_s_place_falls_vacant_with_its_last_line() {
    let market = Market::new("id,x,shares_outstanding; A,9,1; B1,8,1; B2,8,1; C1,7,30; C2,1,10")
        .ends("B1", "01-10")
        .ends("B2", "01-17");
    let world = market.index(&format!(
        "{TWO}; selection.per = 'issuer'; selection.refill = 'last review'; selection.reserves = 1"
    ));
    assert_eq!(world.at_close("01-16"), "A 50.00, B2 50.00");
    assert_eq!(world.at_close("01-17"), "A 50.00, C1 37.50, C2 12.50");
}

#[test]
fn the_replacement_reaches_a_waiting_review() {
    let settings = format!(
        "{TWO}; selection.refill = 'last review'; schedule = {{ months = [1], weighting = 'second friday', rebalance = 'third friday' }}"
    );
    for hold in ["target-weights", "fixed-shares"] {
        let settings = format!("{settings}; weighting.hold = '{hold}'");
        assert_eq!(market().index(&settings).at_close("01-22"), "A 50.00, C 50.00");
        assert_eq!(market().set("A", "01-11", "x", "1").index(&settings).at_close("01-22"), "C 100.00");
    }
}
