//! Corrections, from the refused import to the published outcome.

use crate::support::{Shell, assert_has, basket};

const SPLIT: &str = "ex_date,id,type,new,old\n2024-01-15,A,split,2,1";

/// A's split has been missed for a month, so the index stands at 750 and not at 1000. B gains 10% on 19 February.
fn missed_split(settings: &str) -> Shell {
    let shell = Shell::market(settings, &[("A", "01-15", "50"), ("B", "02-19", "110")]);
    shell.ok("publish x --through 2024-02-15 --accept move:A --reason Synthetic");
    shell
}

#[test]
fn a_split_that_was_missed_for_a_month_goes_through_each_outcome_and_takes_a_second_correction() {
    for formula in ["divisor", "standard"] {
        for (outcome, first, second) in [
            ("restate", "1000.00 1000.00 1000.00 1050.00", "1000.00 1100.00 1050.00"),
            ("forward", "750.00 750.00 1000.00 1050.00", "750.00 1100.00 1050.00"),
            ("link", "750.00 750.00 750.00 787.50", "750.00 825.00 787.50"),
        ] {
            let shell = missed_split(&format!("calculation.formula = '{formula}'"));
            let refusal = shell.write("split.csv", SPLIT).fails(1, "import actions split.csv");
            assert_has(
                &refusal,
                "x: 24 published levels, starting with PR on 2024-01-15 from 750.00 to 1000.00",
            );
            assert_has(&refusal, "indexlog correction propose actions split.csv --reason");

            let (id, impacts) = shell.propose("actions", SPLIT, "");
            assert_eq!(impacts, ["x 2024-01-15 3333.3 escalate"]);
            assert_eq!(shell.column("levels x --from 2024-02-16 --to 2024-02-16", "level"), ["750.00"]);
            assert_has(
                shell.fails(1, &format!("correction approve {id} --actor checker")),
                "choose an --outcome",
            );
            assert_has(
                shell.fails(1, &format!("correction approve {id} --actor checker --outcome {outcome}")),
                "needs a --reason",
            );
            shell.approve(&id, &format!("--outcome {outcome} --reason Synthetic"));
            shell.ok("publish x --through 2024-02-20");
            assert_eq!(shell.published("01-15 02-15 02-16 02-19"), first, "{outcome}");
            let status = if outcome == "restate" { "published" } else { "differs" };
            assert_eq!(
                shell.column("levels x --from 2024-02-15 --to 2024-02-16", "status"),
                [status, "published"]
            );

            let (id, impacts) = shell.propose("prices", "date,id,close\n2024-02-19,B,120", "");
            assert_eq!(impacts, ["x 2024-02-19 476.2 restate"]);
            shell.approve(&id, "");
            assert_eq!(shell.published("02-15 02-19 02-20"), second, "{outcome}");
            assert_has(shell.ok("verify"), "Replayed");
        }
    }
}

#[test]
fn a_restatement_of_a_link_s_day_ends_the_link_and_the_approver_sees_that() {
    let shell = missed_split("");
    shell.approve(&shell.propose("actions", SPLIT, "").0, "--outcome link --reason Synthetic");
    shell.ok("publish x --through 2024-02-19");
    let (id, impacts) = shell.propose("prices", "date,id,close\n2024-02-14,B,102", "");
    assert_eq!(impacts, ["x 2024-02-14 100.0 escalate"]);
    assert_eq!(
        shell.column(&format!("proposals {id} --part levels"), "after"),
        ["1010.00", "1000.00", "1000.00", "1050.00"]
    );
    shell.approve(&id, "--outcome restate --reason Synthetic");
    shell.ok("publish x --through 2024-02-20");
    assert_eq!(shell.published("02-13 02-14 02-19 02-20"), "750.00 1010.00 1050.00 1050.00");
    assert_eq!(shell.column("history x --date 2024-02-14", "event"), ["published", "left", "restated"]);
    shell.ok("verify");
}

#[test]
fn two_links_of_one_day_continue_every_variant_from_its_published_level() {
    let shell = missed_split("variants = ['PR', 'AR']; fee.rate = 0.036");
    let last = shell.published("02-15");
    shell.approve(&shell.propose("actions", SPLIT, "").0, "--outcome link --reason Synthetic");
    shell.approve(
        &shell.propose("actions", "ex_date,id,type,new,old\n2024-02-01,B,bonus,1,10", "").0,
        "--outcome link --reason Synthetic",
    );
    shell.ok("publish x --through 2024-02-16");
    assert_eq!((last, shell.published("02-16")), ("750.00 746.63".into(), "750.00 746.56".into()));
    shell.ok("verify");
}

#[test]
fn the_proposer_cannot_approve_and_a_proposal_is_decided_once() {
    let shell = missed_split("");
    let (id, _) = shell.propose("prices", "date,id,close\n2024-02-15,B,101", "");
    for actor in ["maker", "MAKER"] {
        assert_has(
            shell.fails(1, &format!("correction approve {id} --actor {actor}")),
            "a second person must approve it",
        );
    }
    shell.ok(&format!("correction reject {id} --actor checker --reason Synthetic"));
    assert_has(shell.fails(1, &format!("approve {id} --actor checker")), "was rejected already");
    assert_eq!(shell.column("prices B --from 2024-02-15 --to 2024-02-15", "close"), ["100"]);
    assert_has(shell.fails(1, "approve 2 --actor checker"), "there is no proposal or correction 2");
}

#[test]
fn approval_stops_when_the_impact_has_changed() {
    let shell = missed_split("");
    let (id, _) = shell.propose("prices", "date,id,close\n2024-02-15,B,101", "");
    let (rival, _) = shell.propose("prices", "date,id,close\n2024-02-15,B,102", "");
    let (aged, _) = shell.propose("prices", "date,id,close\n2024-02-14,A,51", "");
    shell.ok("publish x --through 2024-02-16");
    let refusal = shell.fails(1, &format!("approve {aged} --actor checker"));
    assert_has(
        refusal,
        "x: then 66.7 bp over 2 published days, restate; now 66.7 bp over 3 published days, escalate",
    );
    shell.approve(&id, "");
    assert_has(shell.fails(1, &format!("approve {rival} --actor checker")), "the impact has changed");
    assert_eq!(shell.published("02-14 02-15"), "750.00 755.00");
}

#[test]
fn what_changes_nothing_published_is_in_force_at_once() {
    let shell = missed_split("");
    assert_has(
        shell.write("c.csv", "date,id,close\n2024-02-01,C,7").fails(1, "import prices c.csv"),
        "correction propose prices c.csv",
    );
    let (id, impacts) = shell.propose("prices", "date,id,close\n2024-02-01,C,7\n2024-03-01,B,111", "");
    assert_eq!((impacts, shell.column("proposals", "state")), (vec![], vec!["in-force".to_string()]));
    assert_eq!(shell.column("prices C --from 2024-02-01 --to 2024-02-01", "close"), ["7"]);
    assert_has(shell.fails(1, &format!("approve {id} --actor checker")), "does not wait for approval");
    assert_has(shell.fails(1, "correction propose prices c.csv --reason Synthetic"), "nothing to correct");
    shell.import("actions", "ex_date,id,type,amount\n2024-01-10,B,dividend,1");
}

#[test]
fn the_policy_goes_by_kind_age_and_size_and_limits_the_outcomes() {
    let policy = "corrections.outcomes = ['restate', 'forward']
        corrections.policy = [{ kinds = ['prices'], below_bp = 100, outcome = 'forward' }, { within_published_days = 5, from_bp = 100, outcome = 'restate' }]";
    let shell = missed_split(policy);
    for (row, impact) in [
        ("01-03,B,101.98", "01-03 99.0 forward"),
        ("01-03,B,102", "01-03 100.0 escalate"),
        ("02-09,B,103", "02-09 200.0 restate"),
        ("02-08,B,103", "02-08 200.0 escalate"),
    ] {
        assert_eq!(
            shell.propose("prices", &format!("date,id,close\n2024-{row}"), "").1,
            [format!("x 2024-{impact}")]
        );
    }
    let refusal = shell
        .fails(1, &format!("approve {} --actor checker --outcome link --reason Synthetic", shell.head()));
    assert_has(refusal, "does not allow link, only: restate, forward");
}

#[test]
fn each_index_gets_its_own_outcome() {
    let shell = missed_split("");
    shell.write("y.toml", basket(&["A"], "id = 'y'")).ok("define y.toml");
    shell.ok("publish y --through 2024-01-16 --accept all --reason Synthetic");
    let (id, impacts) = shell.propose("actions", SPLIT, "");
    assert_eq!(impacts, ["x 2024-01-15 3333.3 escalate", "y 2024-01-15 10000.0 restate"]);
    shell.approve(&id, "--outcome x=forward --reason Synthetic");
    assert_eq!(
        (shell.published("01-16"), shell.column("levels y --published --from 2024-01-16", "level")),
        ("750.00".into(), vec!["1000.00".into()])
    );
    assert_has(
        shell.ok("notices x"),
        "levels were wrong from 2024-01-15, by up to 3333.3 bp. They stand, and the levels after 2024-02-15 catch up",
    );
}

#[test]
fn every_kind_of_fact_can_be_replaced_and_withdrawn() {
    let settings = "currency = 'EUR'; calendar = 'TARGET'; variants = ['NTR']; calculation.suspend_trading_days = 3; corrections.policy = [{ outcome = 'restate' }]";
    for (kind, header, wrong, right, levels) in [
        (
            "fx",
            "date,base,quote,rate",
            "2024-01-05,USD,EUR,1.1",
            "2024-01-05,USD,EUR,1.2",
            ["1100.00", "1200.00", "1000.00"],
        ),
        (
            "actions",
            "ex_date,id,type,amount",
            "2024-01-05,A,dividend,10",
            "2024-01-05,A,dividend,20",
            ["1035.00", "1070.00", "1000.00"],
        ),
        (
            "decisions",
            "date,index,type,id,reason",
            "2024-01-05,x,remove,A,Synthetic",
            "2024-01-05,x,remove,A,Another",
            ["1000.00"; 3],
        ),
        (
            "disruptions",
            "date,id,reason",
            "2024-01-05,A,Synthetic",
            "2024-01-05,A,Another",
            ["", "", "1000.00"],
        ),
        (
            "calendars",
            "calendar,date,status",
            "TARGET,2024-01-05,closed",
            "TARGET,2024-01-05,early-close",
            ["", "1000.00", "1000.00"],
        ),
        ("tax-rates", "date,country,rate", "2024-01-05,US,0.1", "2024-01-05,US,0.2", ["1000.00"; 3]),
        ("attributes", "date,id,score", "2024-01-05,A,1", "2024-01-05,A,2", ["1000.00"; 3]),
        ("instruments", "id,date,name", "A,2024-01-05,Alpha", "A,2024-01-05,Alfa", ["1000.00"; 3]),
    ] {
        let shell = Shell::market(settings, &[]);
        shell
            .import("fx", "date,base,quote,rate\n2024-01-02,USD,EUR,1")
            .import(kind, &format!("{header}\n{wrong}"))
            .ok("publish x --through 2024-01-08 --accept stale-fx --reason Synthetic");
        assert_eq!(shell.published("01-05"), levels[0], "{kind}");
        for (flags, level) in [("", levels[1]), ("--withdraw", levels[2])] {
            let (id, impacts) = shell.propose(kind, &format!("{header}\n{right}"), flags);
            impacts.first().inspect(|_| {
                shell.approve(&id, "--accept stale-fx --accept large-dividend --reason Synthetic")
            });
            assert_eq!(
                (
                    shell.published("01-05").as_str(),
                    shell.column(&format!("proposals {id} --part facts"), "after").len()
                ),
                (level, 1),
                "{kind} {flags}"
            );
        }
        assert_has(
            shell.fails(1, &format!("correction propose {kind} --withdraw fix --reason Synthetic")),
            "the log does not have",
        );
        shell.ok("verify");
    }
}

#[test]
fn a_withdrawal_must_say_what_the_log_has_and_leave_the_published_days_calculable() {
    let shell = Shell::market("", &[("B", "01-05", "110")]);
    shell.ok("publish x --through 2024-01-05");
    let withdraw = |kind, text| {
        shell.write("w", text).fails(1, &format!("correction propose {kind} --withdraw w --reason Synthetic"))
    };
    assert_has(withdraw("prices", "date,id,close\n2024-01-05,B,111"), "B closed at 110 on 2024-01-05");
    assert_has(
        withdraw("prices", "date,id,close\n2024-01-06,B,110"),
        "the log has no close of B on 2024-01-06",
    );
    assert_has(withdraw("prices", "date,id,close\n2024-01-02,B,100"), "could no longer be calculated");
    assert_has(withdraw("instruments", "id,currency\nC,USD"), "C still has closes");
    let (id, _) = shell.propose("prices", "date,id,close\n2024-01-05,B,110", "--withdraw");
    assert_has(shell.fails(1, &format!("approve {id} --actor checker")), "[missing-close:B]");
    shell.approve(&id, "--accept missing-close:B --reason 'It did not trade'");
    assert_eq!(shell.published("01-05"), "1000.00");
}

#[test]
fn a_mistyped_rule_book_is_corrected_with_its_reviews() {
    let shell = Shell::market(
        "schedule.months = [2]; schedule.rebalance = 'first weekday'",
        &[("C", "01-10", "120")],
    );
    shell.ok("publish x --through 2024-02-05");
    let right = basket(&["A", "C"], "schedule.months = [2]; schedule.rebalance = 'first weekday'");
    assert_has(
        shell.write("x.toml", &right).fails(1, "define x.toml"),
        "indexlog correction propose rulebook x.toml",
    );
    let (id, impacts) = shell.propose("rulebook", &right, "");
    assert_eq!(impacts, ["x 2024-01-10 1000.0 escalate"]);
    shell.approve(&id, "--outcome restate --reason Synthetic");
    assert_eq!(
        (shell.published("02-05"), shell.column("composition x --date 2024-02-05", "id")),
        ("1100.00".into(), vec!["A".into(), "C".into()])
    );
    shell.ok("verify");

    shell.propose("rulebook", &format!("{right}# A comment"), "");
    shell.propose("rulebook", &format!("{right}publication.move_limit = 9"), "");
    let (id, _) = shell.propose("rulebook", &format!("{right}actions.rights = 'subscribe'"), "");
    assert_eq!(shell.column("proposals", "state"), ["approved", "in-force", "waiting", "waiting"]);
    shell.approve(&id, "--reason 'A typing error'");
    assert_has(shell.column("notices", "text").pop().unwrap(), "These keys change: actions.rights.");
    assert_has(
        shell.fails(1, "correction propose rulebook --withdraw x.toml --reason Synthetic"),
        "terminate it instead",
    );
}

const RATED: &str = "attributes.esg = { type = 'scale', values = ['good', 'poor'] }; screens = [{ name = 'ESG', rule = \"esg = 'good'\" }]
    selection.allow_fewer = true; schedule.months = [2]; schedule.selection = 'first friday'; schedule.rebalance = 'third friday'";
const DOWNGRADE: &str = "date,id,esg\n2024-01-31,B,poor";

fn announced_review() -> Shell {
    let shell = Shell::market(RATED, &[("B", "02-20", "130")]);
    shell
        .import("attributes", "date,id,esg\n2024-01-02,A,good\n2024-01-02,B,good\n2024-01-02,C,good")
        .ok("announce x --date 2024-02-02");
    shell.ok("publish x --through 2024-02-20");
    shell
}

#[test]
fn a_late_esg_downgrade_leaves_an_announced_review_as_it_was_and_escalates() {
    let shell = announced_review();
    assert_has(
        shell.write("esg.csv", DOWNGRADE).fails(1, "import attributes esg.csv"),
        "the selection of the review of 2024-02-02 would have differed: B would be out",
    );
    let (id, impacts) = shell.propose("attributes", DOWNGRADE, "");
    assert_eq!(impacts, ["x  0 escalate"]);
    shell.approve(&id, "--outcome forward --reason 'It leaves at the next review'");
    assert_eq!(
        (shell.published("02-20"), shell.column("levels x --from 2024-02-20 --to 2024-02-20", "status")),
        ("1100.00".into(), vec!["published".into()])
    );
    let verdict = shell.ok("review x --date 2024-02-02 --id B --format csv");
    assert_has(&verdict, "B,true,");
    assert_has(&verdict, "on what is known now it would be out: ESG: esg poor");
    assert_has(
        shell.ok("notices"),
        "no published level changes. The review of 2024-02-02 would have differed",
    );
    assert_eq!(shell.column("backtest x.toml --to 2024-02-20", "level"), ["1000.00"]);
    shell.import("attributes", "date,id,esg\n2024-02-05,C,poor").ok("verify");
}

#[test]
fn the_committee_can_have_a_review_done_again() {
    let shell = announced_review();
    let (id, impacts) = shell.propose("attributes", DOWNGRADE, "--redo-reviews");
    assert_eq!(impacts, ["x 2024-02-20 909.1 escalate"]);
    shell.approve(&id, "--outcome restate --reason Synthetic");
    assert_eq!(
        (shell.published("02-20"), shell.column("composition x --date 2024-02-20", "id")),
        ("1000.00".into(), vec!["A".into(), "C".into()])
    );
    shell.ok("verify");
}

#[test]
fn an_announced_stock_that_had_ended_is_never_bought() {
    let shell = announced_review();
    let (id, _) = shell.propose("actions", "ex_date,id,type\n2024-01-31,B,delisting", "");
    shell.approve(&id, "--outcome restate --reason Synthetic");
    assert_eq!(shell.column("composition x --date 2024-02-20", "weight"), ["0.5000000000"; 2]);
    shell.ok("verify");
}

#[test]
fn a_review_that_was_done_again_is_not_approved_once_another_correction_has_overtaken_it() {
    let shell = Shell::market(
        "weighting.method = 'market-cap'; schedule.months = [2]; schedule.weighting = 'first friday'; schedule.rebalance = 'third friday'",
        &[],
    );
    let shares = |row| format!("date,id,shares_outstanding\n{row}");
    shell
        .import("attributes", &shares("2024-01-02,A,100\n2024-01-02,B,100"))
        .ok("announce x --date 2024-02-02");
    let (redone, _) = shell.propose("attributes", &shares("2024-02-01,A,300"), "--redo-reviews");
    shell.approve(
        &shell.propose("attributes", &shares("2024-02-01,B,500"), "").0,
        "--outcome forward --reason Synthetic",
    );
    assert_has(
        shell.fails(1, &format!("approve {redone} --actor checker --outcome restate --reason Synthetic")),
        "later inputs give another weighting",
    );
    shell.ok("verify");
}

#[test]
fn a_link_cannot_undo_a_catch_up_that_is_still_to_come() {
    let shell = missed_split("");
    shell.approve(&shell.propose("actions", SPLIT, "").0, "--outcome forward --reason Synthetic");
    let (id, _) = shell.propose("prices", "date,id,close\n2024-02-15,B,100.01", "");
    assert_has(
        shell.fails(1, &format!("approve {id} --actor checker --outcome link --reason Synthetic")),
        "has yet to catch up",
    );
    shell.approve(&id, "");
    assert_has(
        shell.ok("notices x"),
        "by up to 0.5 bp. They are restated through 2024-02-15. That also takes in earlier corrections and ends their links, so they move by up to 3334.0 bp",
    );
}

#[test]
fn an_approver_sees_how_a_review_would_differ_and_whether_it_stands() {
    let settings = "weighting.hold = 'fixed-shares'; schedule.months = [2]; schedule.weighting = 'first friday'; schedule.rebalance = 'third friday'";
    let shell = Shell::market(settings, &[]);
    shell.ok("announce x --date 2024-02-02");
    for (flag, fate) in [("", "stands"), ("--redo-reviews", "is replaced")] {
        let (id, _) = shell.propose("prices", "date,id,close\n2024-02-02,A,125", flag);
        let shown = shell.ok(&format!("proposals {id}"));
        assert_has(&shown, &format!("{fate}  the weighting"));
        assert_has(&shown, "A would have shares 4000, not 5000");
        assert_eq!(shown.contains("--redo-reviews"), flag.is_empty());
    }
}
