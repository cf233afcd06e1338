//! New versions, termination, and the records that must be kept.

use indexlog_admin::now;

use crate::support::{Shell, assert_has, basket};

fn published() -> Shell {
    let shell = Shell::market("", &[]);
    shell.ok("publish x");
    shell
}

#[test]
fn a_new_version_of_a_published_index_needs_notice_and_approval() {
    let (shell, today) = (published(), now().date());
    let version = |days| {
        shell.write(
            "v2.toml",
            basket(&["A", "B"], &format!("effective = {}; rounding.level = 4", today + days)),
        )
    };
    assert_has(version(29).fails(1, "define v2.toml --reason Synthetic"), "gives notice of 30 days");
    assert_has(version(31).fails(1, "define v2.toml"), "needs a --reason");
    assert_has(
        shell.fails(1, "correction propose rulebook v2.toml --reason Synthetic"),
        "is a new version and no correction",
    );
    let id = shell.column("define v2.toml --reason 'More decimals'", "proposal").remove(0);
    assert_eq!(shell.column("indices --versions", "index").len(), 1);
    assert_has(shell.fails(1, &format!("approve {id}")), "a second person");
    shell.ok(&format!("approve {id} --actor checker"));
    assert_eq!(shell.column("indices --versions", "effective")[1], (today + 31).to_string());
    assert_has(
        shell.ok("notices x"),
        &format!("applies from {}. These keys change: effective, rounding.level. Reason: More", today + 31),
    );
    assert_has(shell.ok("status"), "a new version of the rule book applies");
    shell.ok("correction propose rulebook --withdraw v2.toml --reason 'Second thoughts'");
    assert_eq!(shell.column("proposals --waiting", "subject"), ["version"]);
    shell.approve(&shell.head(), "");
    assert_has(shell.ok("notices x"), "The rule book is no longer to change");
    shell.ok("verify");
}

#[test]
fn an_index_ends_after_notice_and_approval_unless_that_is_cancelled() {
    let (shell, today) = (published(), now().date());
    let last = (today + 40).through(today + 46).find(|day| day.is_weekday()).unwrap();
    shell.import("prices", &format!("date,id,close\n{},A,100", last + 14));
    let newest = || shell.column(&format!("levels x --from {today}"), "date").pop().unwrap();
    let decide = |flags: &str| {
        shell.ok(&format!(
            "approve {} --actor checker",
            shell.column(&format!("terminate x {flags} --reason Synthetic"), "proposal")[0]
        ))
    };
    assert_has(
        shell.fails(1, &format!("terminate x --last-date {} --reason Synthetic", today + 5)),
        "is too soon",
    );
    decide(&format!("--last-date {last}"));
    assert_eq!(newest(), last.to_string());
    assert_has(shell.fails(1, &format!("composition x --date {}", last + 7)), "was terminated after");
    decide("--cancel");
    assert_eq!(newest(), (last + 14).to_string());
    assert_eq!(shell.column("notices", "kind"), ["termination"; 2]);
    shell.ok("verify");
}

#[test]
fn a_complaint_is_kept_with_its_documents_and_stays_open_until_it_is_answered() {
    let shell = published();
    let large: Vec<u8> = (0..2_000_000u32).map(|number| (number % 251) as u8).collect();
    shell.write("letter.pdf", &large).write("note.txt", "Synthetic");
    let id = shell
        .column("record complaint letter.pdf note.txt --index x --summary 'The level looks low'", "record")
        .remove(0);
    assert_has(shell.ok("status"), &format!("complaint {id} is open"));
    shell.ok(&format!("records {id} --out papers"));
    assert!(std::fs::read(shell.path("papers/1-letter.pdf")).unwrap() == large);
    assert_eq!(std::fs::read(shell.path("papers/2-note.txt")).unwrap(), b"Synthetic");
    assert_has(
        shell.fails(1, &format!("record consultation --closes {id} --summary Synthetic")),
        "there is no consultation",
    );
    shell.ok(&format!("record complaint --closes {id} --summary 'It is right'"));
    assert!(!shell.ok("status").contains("complaint"));
    assert_has(shell.fails(1, "record message absent.eml --summary Synthetic"), "absent.eml cannot be read");
    shell.ok("verify");
}

#[test]
fn the_methodology_is_due_for_review_a_year_after_the_last() {
    let (shell, today) = (published(), now().date());
    assert!(!shell.ok("status").contains("methodology"));
    shell.ok(&format!("record methodology-review --date {} --summary Synthetic", today - 400));
    assert_has(
        shell.ok("status --format csv"),
        &format!("overdue,{},x,the yearly review", (today - 400).plus_months(12)),
    );
    shell.ok("record methodology-review --index x --summary Synthetic");
    assert!(!shell.ok("status").contains("methodology"));
}
