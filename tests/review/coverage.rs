//! Selecting to a coverage.

use super::market::Market;
use crate::support::assert_has;

const RANKED: &str = "selection.rank = ['highest x']; screens = [{ name = 'S', rule = \"g = 'p'\" }]";

fn market() -> Market {
    Market::new("id,x,g; A,40,p; B,30,p; C,20,p; D,10,p; E,25,q")
}

#[test]
fn the_walk_ends_at_the_stock_that_reaches_the_share() {
    let world = market().world();
    for (cover, settings, members) in [
        ("share = '70%'", "", "A B"),
        ("share = '71%'", "", "A B C"),
        ("share = '70%', of = 'true'", "", "A B C"),
        ("share = '90%', of = 'true'", "", "A B C D"),
        ("share = '70%', last = 'exclude'", "", "A"),
        ("share = '70%', last = 'exclude'", "selection.count = 2", "A B"),
        ("share = '10%'", "selection.count = 3", "A B C"),
        ("share = '81%', last = 'covered_with - 81% < 81% - covered'", "", "A B C"),
        ("share = '80%', last = 'covered_with - 80% < 80% - covered'", "", "A B"),
        ("share = '50%'", "selection.always = 'x = 10'", "A D"),
        ("share = '51%'", "selection.always = 'x = 10'", "A B D"),
        ("share = '55%'", "selection.limits = [{ where = 'x >= 30', at_most = 1 }]", "A C"),
    ] {
        assert_eq!(
            world.selected(&format!("{RANKED}; selection.cover = {{ by = 'x', {cover} }}; {settings}")),
            members,
            "{cover} {settings}"
        );
    }
    assert_eq!(world.selected(&format!("{RANKED}; selection.count = 2; selection.always = 'x = 10'")), "A D");
}

#[test]
fn each_group_is_covered_and_the_review_shows_the_share() {
    let world = market().index("selection.rank = ['highest x']; selection.group = 'g'; selection.cover = { by = 'x', share = '50%' }");
    assert_eq!(world.members("01-02"), "A B E");
    assert_has(world.reason("01-02", "B"), "it takes the share covered from 40% to 70%");
    let covered = world
        .review("2024-01-02")
        .unwrap()
        .covered
        .into_iter()
        .map(|(group, share)| format!("{} {}", group.unwrap(), share.normalize()));
    assert_eq!(covered.collect::<Vec<_>>(), ["p 0.7", "q 1"]);
}
