//! What one person cannot change alone, and what others must hear of where one person can.

use super::{members, ranked};
use crate::support::{Shell, assert_has, basket};

#[test]
fn the_holdings_that_follow_from_a_published_rebalance_take_two_people() {
    let shell = ranked();
    shell.import("attributes", "date,id,score\n2024-02-01,C,9").ok("publish x --through 2024-02-16");
    let shares = || shell.column("composition x --date 2024-02-19 --at open", "shares");
    let sent_out = shares();
    assert_has(
        shell.write("late.csv", "date,id,score\n2024-02-01,B,20").fails(1, "import attributes late.csv"),
        "correction propose attributes",
    );
    shell.write("fix.csv", "date,id,close\n2024-02-16,C,95");
    assert_eq!(
        shell.column("correction propose prices fix.csv --reason Synthetic", "holdings"),
        ["2024-02-16"]
    );
    assert_eq!(shares(), sent_out);
    shell.approve(&shell.head(), "--outcome restate --reason Synthetic");
    assert_ne!(shares(), sent_out);
    assert_eq!(members(&shell, "02-19"), "A C");
    shell.ok("verify");
}

#[test]
fn a_rule_book_that_is_corrected_for_the_future_is_a_new_version() {
    let shell = Shell::market("variants = ['NTR']", &[]);
    shell.ok("publish x --through 2024-01-05");
    let (id, _) =
        shell.propose("rulebook", &basket(&["A", "B"], "variants = ['NTR']; withholding.US = 0"), "");
    assert_eq!(shell.column("proposals --waiting", "subject"), ["version"]);
    assert_has(shell.fails(1, &format!("approve {id} --actor checker")), "--reason");
    shell.approve(&id, "--reason 'A typing error'");
    let notice = shell.column("notices x", "text").pop().unwrap();
    assert_has(&notice, "withholding.US");
    assert_has(&notice, "Short notice");
    shell.ok("verify");
}

#[test]
fn a_link_touches_only_the_variants_that_were_wrong() {
    let shell =
        Shell::market("variants = ['PR', 'GTR']", &[("A", "01-04", "100.0009"), ("A", "01-08", "100.0011")]);
    shell.ok("publish x --through 2024-01-05");
    let (id, _) = shell.propose("actions", "ex_date,id,type,amount\n2024-01-04,A,dividend,2", "");
    shell.approve(&id, "--outcome link --reason Synthetic");
    shell.ok("publish x --through 2024-01-08");
    // PR is 1000.0055. A factor that undid the rounding of 1000.0045 would make it 1000.00.
    assert_eq!(shell.published("01-05 01-08"), "1000.00 1000.00 1000.01 1000.00");
    shell.ok("verify");
}

#[test]
fn a_link_ends_with_its_cause_and_the_approver_sees_the_step() {
    for outcome in ["restate", "forward", "link"] {
        let shell = Shell::market("", &[]);
        shell.ok("publish x --through 2024-01-05");
        let (id, _) = shell.propose("prices", "date,id,close\n2024-01-05,A,110", "");
        let steps = |name| shell.column(&format!("proposals {id} --part steps"), name).join(" ");
        assert_eq!(
            [steps("outcome"), steps("continues_from")],
            ["restate forward link", "1050.00 1050.00 1000.00"]
        );
        shell.approve(&id, "--outcome link --reason Synthetic");
        let (id, _) = shell.propose("prices", "date,id,close\n2024-01-05,A,100", "");
        shell.approve(&id, &format!("--outcome {outcome} --reason Synthetic"));
        shell.ok("publish x --through 2024-01-08");
        assert_eq!(shell.published("01-05 01-08"), "1000.00 1000.00", "{outcome}");
        shell.ok("verify");
    }
}

#[test]
fn a_restatement_keeps_what_was_accepted_and_stops_at_what_is_new() {
    let shell = Shell::market("", &[("B", "01-05", "-"), ("B", "01-08", "100")]);
    shell.ok("publish x --through 2024-01-08 --accept missing-close --reason 'It did not trade'");
    shell.approve(
        &shell.propose("prices", "date,id,close\n2024-01-04,A,101", "").0,
        "--outcome restate --reason Synthetic",
    );
    let (id, _) = shell.propose("prices", "date,id,close\n2024-01-04,A,1010", "");
    let refusal =
        shell.fails(1, &format!("approve {id} --actor checker --outcome restate --reason Synthetic"));
    assert!(refusal.contains("[move:A]") && !refusal.contains("missing-close"), "{refusal}");
    shell.approve(&id, "--outcome restate --accept move:A --reason 'It did trade there'");
    shell.ok("verify");
}

#[test]
fn a_notable_input_reaches_clients_the_sign_off_and_the_audit_report() {
    for (kind, text, words) in [
        (
            "decisions",
            "date,index,type,id,value,reason\n2024-01-08,x,add,C,0.3,Synthetic",
            "were already known",
        ),
        ("tax-rates", "date,country,rate,index\n2024-01-08,US,0.1,x", "For x alone"),
        ("calendars", "calendar,date,status\nTARGET,2024-01-08,closed", "no longer a calculation day"),
    ] {
        let shell = Shell::market("calendar = 'TARGET'; publication.sign_off = true", &[]);
        let signed_off = |day| {
            shell.ok(&format!("publish x --through 2024-{day}"));
            let shown = shell.ok(&format!("proposals {} 2>&1", shell.head()));
            shell.approve(&shell.head(), "");
            shown
        };
        signed_off("01-05");
        let warning = shell.write("in.csv", text).ok(&format!("import {kind} in.csv 2>&1"));
        assert_has(&warning, "Warning");
        for said in [warning, shell.ok("notices x"), signed_off("01-09")] {
            assert_has(said, words);
        }
        assert!(!signed_off("01-10").contains(words));
        shell.ok("audit-pack x --from 2024-01-09 --out pack && indexlog verify");
        assert_has(std::fs::read_to_string(shell.path("pack/report.txt")).unwrap(), words);
    }
}
