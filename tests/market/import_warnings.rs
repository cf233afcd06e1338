//! An import says at once what it drops, what will have no effect, and what it leaves unable to calculate.

use crate::support::{Shell, assert_has};

const FEBRUARY: &str =
    "schedule = { months = [2], selection = '5th day', weighting = '8th day', rebalance = '15th day' }";

fn warnings(shell: &Shell, kind: &str, text: &str) -> String {
    shell.write("new.csv", text).warnings(&format!("import {kind} new.csv"))
}

#[test]
fn a_decision_without_the_effect_that_it_seems_to_have_gets_a_warning() {
    let selected =
        &format!("{FEBRUARY}; selection.rank = ['lowest id']; selection.count = 2; weighting.cap = 0.6");
    for (settings, decisions, expected) in [
        ("", &["01-10,exclude,A,,"][..], "the index has no reviews"),
        ("", &["01-10,shares,A,,1"], "its factor is 1"),
        (FEBRUARY, &["01-10,waive,,,cap"], "no such rule to waive"),
        (FEBRUARY, &["01-02,waive,,,floor"], "no such rule to waive"),
        (FEBRUARY, &["01-10,waive,,,count"], "no such rule to waive"),
        (FEBRUARY, &["01-10,exclude,C,,"], "not in the basket"),
        (FEBRUARY, &["01-10,lift,A,,"], "neither included nor excluded"),
        (FEBRUARY, &["01-10,exclude,A,,", "01-11,exclude,A,,"], "it stands already"),
        (FEBRUARY, &["01-10,postpone,,,2024-02-15"], "no rebalance is due before that date"),
        (selected, &["02-06,exclude,A,,"], "does not reach the rebalance of 2024-02-15; decide remove"),
        (selected, &["02-06,include,C,,"], "does not reach the rebalance of 2024-02-15; decide add"),
        (selected, &["02-06,waive,,,count"], "has made its selection"),
        (selected, &["02-09,waive,,,cap"], "has set its weights"),
    ] {
        assert_has(Shell::market(settings, &[]).decide(decisions), expected);
    }
    let in_order = [
        "01-10,exclude,A,,",
        "01-11,lift,A,,",
        "02-05,waive,,,count",
        "02-06,exclude,C,,",
        "02-08,waive,,,cap",
        "02-09,postpone,,,2024-02-16",
    ];
    assert_eq!(Shell::market(selected, &[]).decide(&in_order), "");
}

#[test]
fn a_dividend_that_comes_twice_gets_a_warning() {
    let (shell, titles) = (Shell::market("", &[]), "ex_date,id,type,amount");
    let twice = format!("{titles}\n2024-04-10,A,dividend,1\n2024-04-10,A,dividend,1");
    assert_has(warnings(&shell, "actions", &twice), "counts once. If these are two payments");
    assert_has(warnings(&shell, "actions", &format!("{titles}\n2024-04-09,A,dividend,1")), "both will count");
    assert_eq!(
        warnings(&shell, "actions", &format!("{titles}\n2024-04-18,A,dividend,1\n2024-04-10,B,dividend,1")),
        ""
    );
}

#[test]
fn closes_after_an_end_get_a_warning_whichever_comes_first() {
    let shell = Shell::market("", &[]);
    assert_has(
        warnings(&shell, "actions", "ex_date,id,type\n2024-03-29,A,delisting"),
        "A has a close of 2024-03-29",
    );
    assert_eq!(warnings(&shell, "actions", "ex_date,id,type\n2024-04-02,C,delisting"), "");
    assert_eq!(warnings(&shell, "prices", "date,id,close\n2024-04-01,C,100"), "");
    assert_has(warnings(&shell, "prices", "date,id,close\n2024-04-02,C,100"), "C has a close of 2024-04-02");
}

#[test]
fn an_import_that_stops_an_index_says_so_once() {
    for (kind, text, expected) in [
        (
            "actions",
            "ex_date,id,type,amount\n2024-05-10,A,dividend,150",
            "it would take the price from 100 to -50",
        ),
        (
            "actions",
            "ex_date,id,type,amount,currency\n2024-02-12,A,dividend,1,CHF",
            "no FX rate from CHF to USD",
        ),
        ("instruments", "id,currency,country,date\nB,USD,IL,2024-03-01", "no withholding tax rate for IL"),
        ("attributes", "date,id,score\n2024-02-01,A,0\n2024-02-01,B,0", "it fills 1 of 2 places"),
    ] {
        let shell = Shell::market(
            &format!(
                "{FEBRUARY}; variants = ['NTR']; selection.rank = ['lowest id']; selection.count = 2
                 attributes.score = {{ type = 'number', default = 1 }}; screens = [{{ name = 'Score', rule = 'score > 0' }}]"
            ),
            &[],
        );
        assert_eq!(warnings(&shell, "actions", "ex_date,id,type,amount\n2024-03-12,B,dividend,1"), "");
        let shown = warnings(&shell, kind, text);
        assert_has(&shown, "as things stand, the calculation stops: x on ");
        assert_has(&shown, expected);
        assert_eq!(warnings(&shell, "prices", "date,id,close\n2024-04-01,A,100"), "");
    }
}

#[test]
fn an_import_says_what_it_does_to_a_decision_or_a_weighting_that_lies_ahead() {
    let shell = Shell::market("", &[]);
    assert_eq!(shell.decide(&["04-10,shares,A,,1.2"]), "");
    assert_has(shell.decide(&["04-08,remove,A,,"]), "A is not a member");

    let waiting = "weighting.cap = 0.6; schedule = { months = [4], selection = '10 days before the rebalance', rebalance = '5th day' }";
    let delisting =
        warnings(&Shell::market(waiting, &[]), "actions", "ex_date,id,type\n2024-04-02,A,delisting");
    assert_has(delisting, "the review cannot go on");
    assert_has(Shell::market(waiting, &[]).decide(&["04-02,remove,A,,"]), "the review cannot go on");
}
