//! Two people can resolve whatever has gone wrong, and the record keeps it.

use indexlog_model::event::{Event, Facts, Imported, Kind, Scope};
use indexlog_model::facts::Action;

use super::{members, ranked};
use crate::support::{Shell, assert_has, project_root};

fn report(shell: &Shell) -> String {
    let folder = format!("pack{}", shell.head());
    shell.ok(&format!("audit-pack x --out {folder} && indexlog verify --log {folder}/log.jsonl"));
    std::fs::read_to_string(shell.path(&folder).join("report.txt")).unwrap()
}

#[test]
fn a_breach_fails_verify_until_two_people_acknowledge_it() {
    let shell = Shell::market("variants = ['GTR']", &[]);
    shell.ok("publish x --through 2024-01-05");
    assert_has(shell.fails(1, "acknowledge --all --reason Synthetic"), "nothing to acknowledge");
    let dividend = br#"{"facts":[{"ex_date":"2024-01-04","id":"A","type":"dividend","amount":"2"}]}"#;
    let closing = Imported { kind: Kind::Actions, files: Vec::new(), added: 1, unchanged: 0 };
    let events =
        [Facts::<Action>::decode(dividend).unwrap().draft(Scope::default()), closing.draft(Scope::default())];
    shell.forge("maker", None, &events.map(Result::unwrap));
    let breach = shell.head();
    assert_has(
        shell.fails(1, "verify"),
        &format!("entry {breach} should not be in the log: it breaks the rule published-stands"),
    );

    assert_has(shell.fails(1, "acknowledge 1 --reason Synthetic"), "nothing unresolved at entry 1");
    shell.ok(&format!("acknowledge {breach} --reason 'A script went round the desk'"));
    shell.fails(1, "verify");
    assert_has(shell.fails(1, &format!("approve {}", shell.head())), "a second person");
    shell.approve(&shell.head(), "");
    for said in [shell.ok("verify"), report(&shell)] {
        assert_has(
            &said,
            &format!("entry {breach} breaks the rule published-stands. Reason: A script went round"),
        );
    }
}

#[test]
fn levels_that_a_correction_left_standing_are_counted_until_they_are_restated() {
    let shell = Shell::market("", &[]);
    shell.ok("publish x --through 2024-01-05");
    assert_has(report(&shell), "they agree");
    let (id, _) = shell.propose("prices", "date,id,close\n2024-01-04,A,102\n2024-01-05,A,102", "");
    shell.approve(&id, "--outcome forward --reason Synthetic");
    for said in [shell.ok("verify"), report(&shell)] {
        assert_has(&said, "left standing 2 published levels");
        assert!(!said.contains("they agree"), "{said}");
    }
    shell.approve(
        &shell.propose("prices", "date,id,close\n2024-01-03,A,101", "").0,
        "--outcome restate --reason Synthetic",
    );
    assert!(!shell.ok("verify").contains("left standing"));
}

#[test]
fn a_published_day_is_withdrawn_by_two_people_and_can_be_published_again() {
    let shell = Shell::market("", &[("A", "01-08", "102")]);
    shell.ok("publish x --through 2024-01-08");
    let misdated = "date,id,close\n2024-01-08,A,102\n2024-01-08,B,100";
    let (id, _) = shell.propose("prices", misdated, "--withdraw");
    let refusal = shell.fails(1, &format!("approve {id} --actor checker --accept all --reason Synthetic"));
    assert_has(refusal, "no member has a close on 2024-01-08");
    shell.ok(&format!("reject {id} --reason Synthetic"));

    let before = shell.head();
    shell.ok("correction propose publication --index x --date 2024-01-05 --reason 'The file was misdated'");
    assert_eq!(shell.published("01-05 01-08"), "1000.00 1010.00");
    shell.approve(&shell.head(), "");
    assert_eq!(shell.published("01-04 01-05 01-08"), "1000.00");
    assert_has(shell.ok("notices x"), "The file was misdated");
    assert_eq!(shell.column(&format!("levels x --published --known-at {before}"), "level").len(), 5);

    assert_eq!(shell.propose("prices", "date,id,close\n2024-01-08,A,104", "").1, [""; 0]);
    shell.ok("publish x --through 2024-01-08");
    assert_eq!(shell.published("01-08"), "1020.00");
    assert_eq!(shell.column("history x --date 2024-01-08", "event"), ["published", "withdrawn", "published"]);
    assert_has(report(&shell), "The file was misdated");
}

#[test]
fn a_review_is_redone_or_withdrawn_after_the_correction_of_its_input() {
    for flag in ["", "--withdraw-review"] {
        let shell = ranked();
        shell.ok("publish x --through 2024-02-05 && indexlog announce x --date 2024-02-02");
        let (id, _) = shell.propose("attributes", "date,id,score\n2024-02-01,C,9", "");
        shell.approve(&id, "--outcome restate --reason Synthetic");
        assert_eq!(members(&shell, "02-20"), "A B");
        assert_has(shell.ok("verify"), "left standing 0 published levels and");

        shell.ok(&format!(
            "correction propose review --index x --date 2024-02-02 {flag} --reason 'A wrong score'"
        ));
        assert_eq!(members(&shell, "02-20"), "A B");
        shell.approve(&shell.head(), "--outcome restate --reason Synthetic");
        assert_eq!(members(&shell, "02-20"), "A C");
        shell.ok("publish x --through 2024-02-20");
        assert!(!shell.ok("verify").contains("left standing"));
        assert_has(report(&shell), "A wrong score");
    }
}

#[test]
fn what_the_first_release_left_waiting_or_calculated_wrongly_can_be_finished() {
    let shell = Shell::new();
    shell.ok(&format!("restore {}", project_root().join("tests/released/0.1.0/unfinished.jsonl").display()));
    let last =
        |index| shell.column(&format!("levels {index} --published --from 2024-01-04"), "level").join(" ");
    for waiting in shell.column("proposals --waiting", "proposal") {
        shell.approve(&waiting, "");
    }
    assert_eq!([last("signed"), last("corrected")], ["1040.00 1040.00", "1030.00 1030.00"]);

    let said = shell.fails(1, "verify");
    assert_has(&said, "changes PR on 2024-01-04 from 909.09 to 1000.00");
    assert_has(&said, "It is just what version 0.1.0 calculates");
    shell.ok("correction propose calculation --reason 'A leaver took the fall of its dividend'");
    shell.approve(&shell.head(), "--outcome restate --reason Synthetic");
    assert_eq!(last("removed"), "1000.00 1000.00");
    assert_has(shell.ok("verify"), "It was an error of version 0.1.0");
}
