//! The committee's room to act: what a rule book allows, stopped reviews, and decisions that are ended.

use crate::support::{Shell, assert_has};

const SCHEDULE: &str = "schedule.months = [2]; schedule.selection = '5th day'; schedule.weighting = '8th day'
    schedule.rebalance = '15th day'";

/// Two of A, B and C are selected by score. From February on, only A passes the screen.
fn unfillable(more: &str) -> Shell {
    let shell = Shell::market(
        &format!(
            "{SCHEDULE}; attributes.score = 'number'; screens = [{{ name = 'Score', rule = 'score > 1' }}]
             selection.rank = ['highest score']; selection.count = 2; weighting.hold = 'fixed-shares'; {more}"
        ),
        &[("A", "02-09", "120"), ("C", "02-20", "110")],
    );
    shell.import(
        "attributes",
        "date,id,score\n2024-01-02,A,3\n2024-01-02,B,2\n2024-01-02,C,1\n2024-02-01,B,0",
    );
    shell
}

#[test]
fn a_stopped_review_blocks_only_its_rebalance() {
    let shell = unfillable("");
    assert_has(shell.warnings("publish x --through 2024-02-15"), "it fills 1 of 2 places");
    assert_eq!(shell.published("02-15"), "1100.00");
    assert_has(shell.fails(1, "publish x"), "it fills 1 of 2 places");
    assert_has(shell.warnings("client-files x --out day"), "there is no opening.csv");
    assert_has(shell.fails(1, "announce x --date 2024-02-05"), "it fills 1 of 2 places");
    shell.ok("verify");
}

#[test]
fn a_later_decision_mends_a_review_on_the_data_of_its_own_days() {
    for (is_announced, snapshots) in [(false, ""), (true, ""), (false, "--snapshots off")] {
        let shell = unfillable("");
        shell.ok(&format!("publish x --through 2024-02-12 {snapshots}"));
        let before = shell.head();
        shell.decide(&["02-13,include,C,,"]);
        if is_announced {
            assert_eq!(shell.column("announce x --date 2024-02-05", "date"), ["2024-02-13", "2024-02-13"]);
        }
        shell.ok(&format!("publish x --through 2024-02-14 {snapshots}"));
        shell.ok(&format!("publish x {snapshots}"));
        // The shares are those of 8 February, when A and C stood at 100. So C is 500 of the 1100, and gains a tenth.
        assert_eq!((shell.members("02-16"), shell.published("02-20")), ("A C".into(), "1150.00".into()));
        assert_eq!(shell.column("review x --date 2024-02-05", "selected"), ["true", "true", "false"]);
        assert_has(shell.fails(1, &format!("levels x --known-at {before}")), "it fills 1 of 2 places");
        shell.ok("verify");
        shell.ok("audit-pack x --from 2024-02-14 --to 2024-02-20 --out pack");

        let withdrawn = "date,index,type,id,reason\n2024-02-13,x,include,C,Synthetic";
        let refusal = shell
            .write("fix", withdrawn)
            .run("correction propose decisions --withdraw fix --reason Synthetic --format csv");
        assert_eq!(shell.column("proposals", "state"), ["waiting"], "{refusal:?}");
    }
}

#[test]
fn a_waiver_mends_weights_that_cannot_hold_also_after_the_selection_was_announced() {
    let shell = unfillable("selection.allow_fewer = true; weighting.cap = '60%'");
    assert_has(shell.warnings("announce x --date 2024-02-05"), "the review cannot go on");
    shell.decide(&["02-14,waive,,,cap"]);
    shell.ok("publish x");
    assert_eq!(shell.members("02-16"), "A");
    shell.ok("verify");
}

#[test]
fn a_waiver_can_name_one_limit_of_the_selection() {
    for name in ["leaders", "2"] {
        let shell = Shell::market(
            &format!(
                "{SCHEDULE}; selection.rank = ['lowest id']; selection.count = 2
                 selection.limits = [{{ where = \"id = 'B'\", at_most = 0 }}, {{ name = 'leaders', where = \"id = 'A'\", at_most = 0 }}]
                 selection.allow_fewer = true"
            ),
            &[],
        );
        shell.decide(&[&format!("02-01,waive,,,limit {name}")]);
        assert_eq!([shell.members("02-15"), shell.members("02-16")], ["C", "A C"]);
        shell.write("bad.csv", "date,index,type,value,reason\n2024-02-02,x,waive,limit 3,Synthetic");
        assert_has(shell.fails(1, "import decisions bad.csv"), "no limit with the name or number \"3\"");
    }
}

#[test]
fn lift_ends_an_inclusion_or_an_exclusion() {
    let monthly = "schedule.months = [1, 2, 3]; schedule.rebalance = '15th day'";
    for settings in [monthly, &format!("{monthly}; selection.rank = ['lowest id']; selection.count = 2")] {
        let shell = Shell::market(settings, &[]);
        shell.decide(&["01-08,exclude,A,,", "01-08,include,C,,", "02-08,lift,A,,", "03-08,lift,C,,"]);
        let after_lift = if settings == monthly { "A B C" } else { "A C" };
        assert_eq!(["01-16", "02-16", "03-18"].map(|day| shell.members(day)), ["B C", after_lift, "A B"]);
    }
}

#[test]
fn a_rule_book_lists_the_decisions_that_it_allows() {
    let shell = Shell::market(&format!("{SCHEDULE}; committee.decisions = ['remove', 'exclude']"), &[]);
    shell.decide(&["01-08,exclude,B,,", "01-09,lift,B,,", "01-10,remove,A,,"]);
    assert_eq!(shell.members("01-10"), "B");
    shell.write("bad.csv", "date,index,type,id,value,reason\n2024-01-11,x,add,C,0.1,Synthetic");
    assert_has(
        shell.fails(1, "import decisions bad.csv"),
        "does not allow the decision add; it allows: exclude, lift, remove",
    );
}

#[test]
fn announce_all_takes_the_indices_that_have_a_review_due() {
    let due = "schedule.months = [4]; schedule.selection = '10 days before the rebalance'; schedule.rebalance = '5th day'";
    let shell = Shell::market(due, &[]);
    for (id, settings) in [("y", due), ("z", SCHEDULE)] {
        shell.write("more.toml", crate::support::basket(&["A", "C"], &format!("id = '{id}'; {settings}")));
        shell.ok("define more.toml");
    }
    assert_eq!(shell.column("announce --all", "index"), ["x", "y"]);
    assert_has(shell.ok("announce --all"), "nothing was recorded");
    shell.ok("verify");
}

#[test]
fn decisions_on_a_stopped_review_say_whether_they_reach_it() {
    let shell = unfillable("");
    shell.import("actions", "ex_date,id,type\n2024-02-06,C,delisting");
    assert_has(shell.decide(&["02-07,include,C,,"]), "in spite of today's decisions");
    assert_eq!(shell.decide(&["02-09,waive,,,count"]), "");
    shell.ok("announce x --date 2024-02-05");
    let published = shell.warnings("publish x");
    assert!(!published.contains("waive count has no effect"), "{published}");

    // The selection is announced, so an exclusion cannot reach it although its weights are stopped.
    let shell = unfillable("selection.allow_fewer = true; weighting.cap = '60%'");
    shell.ok("announce x --date 2024-02-05");
    assert_has(
        shell.decide(&["02-12,exclude,A,,"]),
        "does not reach the rebalance of 2024-02-15; decide remove",
    );
    assert_has(shell.decide(&["02-16,waive,,,cap"]), "must be dated on or before its rebalance");
}
