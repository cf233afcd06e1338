//! An index whose candidates are the members of another.

use super::market::{Market, rules};
use crate::support::{World, assert_has};

const PARENT: &str = "id = 'y'; selection.rank = ['highest x']; selection.count = 3; weighting.method = 'proportional'; weighting.by = 'x'";

fn market() -> Market {
    Market::new("id,x,g; A,5,p; B,3,p; C,2,q; D,1,p; E,0.5,q")
}

fn family(market: &Market, parent: &str, child: &str) -> World {
    let mut world = market.world();
    world.define(&rules(&format!("{PARENT}; {parent}"))).define(&rules(child));
    world
}

#[test]
fn the_candidates_are_the_parent_s_members_and_any_index_gives_weights() {
    let by = "weighting.method = 'proportional'; weighting.by = \"weight_in('y') + 10%\"";
    assert_eq!(
        family(&market(), "", &format!("parent.index = 'y'; {by}")).at_close("01-02"),
        "A 46.15, B 30.77, C 23.08"
    );
    assert_eq!(family(&market(), "", by).at_close("01-02"), "A 40.00, B 26.67, C 20.00, D 6.67, E 6.67");
}

#[test]
fn a_waiting_review_of_the_parent_counts_if_it_is_weighted_and_takes_effect_in_time() {
    let market = market().set("D", "01-20", "x", "9");
    let child = "parent.index = 'y'; schedule = { months = [2], weighting = 'second monday', rebalance = 'third friday' }";
    for (weighting, rebalance, members) in [
        ("second monday", "third friday", "A B D"),
        ("second tuesday", "third friday", "A B C"),
        ("second monday", "third monday", "A B C"),
    ] {
        let parent = format!(
            "schedule = {{ months = [2], selection = 'first friday', weighting = '{weighting}', rebalance = '{rebalance}' }}"
        );
        assert_eq!(family(&market, &parent, child).members("02-26"), members, "{weighting}, {rebalance}");
    }
}

#[test]
fn changes_between_reviews_reach_the_child_as_far_as_it_follows() {
    let market = market().close("B", "01-10", "300");
    for (follow, successor, weights) in [
        ("none", "D", "A 25.00, B 75.00"),
        ("removals", "D", "A 100.00"),
        ("all", "D", "A 25.00, D 75.00"),
        ("all", "E", "A 100.00"),
    ] {
        let mut world = family(
            &market,
            "",
            &format!(
                "parent = {{ index = 'y', follow = '{follow}' }}; screens = [{{ name = 'S', rule = \"g = 'p'\" }}]"
            ),
        );
        world.decide(&[&format!("01-17,y,replace,B,{successor},")]);
        assert_eq!(
            (world.at_close("01-16"), world.at_close("01-17")),
            ("A 25.00, B 75.00".into(), weights.into()),
            "{follow}"
        );
        assert_eq!(world.levels_on("2024-01-17"), "2000.00");
    }
}

#[test]
fn a_newcomer_that_replaces_no_member_joins_only_under_units() {
    let follow = "parent = { index = 'y', follow = 'all' }";
    for (settings, members) in [
        ("", "A B C"),
        ("weighting.method = 'units'; weighting.hold = 'units'; weighting.units = 'x'", "A B C D"),
    ] {
        let mut world = family(&market(), "", &format!("{follow}; {settings}"));
        assert_eq!(world.decide(&["01-17,y,add,D,,0.1"]).members("01-17"), members);
    }
}

#[test]
fn a_cycle_and_a_late_parent_are_refused() {
    let mut world = family(&market(), "", "parent.index = 'y'");
    let error = world
        .try_define(&rules(&format!("{PARENT}; effective = 2024-02-01; parent.index = 'x'")), None)
        .unwrap_err();
    assert_has(error, "in a cycle: y reads x reads y");
    assert_has(world.try_define(&rules("id = 'z'; parent.index = 'z'"), None).unwrap_err(), "z");
    let error =
        world.try_define(&rules("id = 'z'; parent.index = 'y'; base_date = 2023-12-29"), None).unwrap_err();
    assert_has(error, "that index starts only on 2024-01-02");
}

#[test]
fn a_review_is_explained_across_a_later_review_of_the_parent() {
    let parent = "schedule = { months = [2], rebalance = 'first friday' }";
    let child = "parent = { index = 'y', follow = 'all' }; schedule = { months = [2], weighting = 'last friday of january', rebalance = 'third friday' }";
    let mut world = family(&market().set("D", "01-30", "x", "9"), parent, child);
    world.decide(&["02-07,y,remove,D,,", "02-07,y,replace,B,E,"]);
    assert!(world.review("2024-01-26").unwrap().rebalanced);
    assert_eq!(world.members("02-19"), "A C E");
}
