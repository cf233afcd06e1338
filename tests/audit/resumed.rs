//! `verify --resume` checks the new entries as strictly as a whole run does.

use indexlog_model::event::{Event, Facts, Imported, Kind, Scope};
use indexlog_model::facts::Tick;

use crate::support::{Shell, assert_has};

const RESUME: &str = "verify --resume checked";

fn published() -> Shell {
    let shell = Shell::market("variants = ['PR', 'GTR']", &[("A", "02-05", "110")]);
    shell.ok("publish x --through 2024-03-26");
    shell
}

#[test]
fn it_goes_on_from_the_head_that_passed_and_says_so() {
    let shell = published();
    assert_has(shell.ok(RESUME), "so all of the log was checked");
    let (passed, hash) = (shell.head(), shell.column("head", "hash").remove(0));
    shell.ok("publish x --through 2024-03-28");
    let said = shell.ok(&format!("{RESUME} --head {hash}"));
    for part in
        [&format!("went on from position {passed}"), "intact: 2 entries", "Replayed 4 published levels"]
    {
        assert_has(&said, part);
    }
    assert_eq!(shell.column(RESUME, "resumed_after"), [shell.head()]);
    assert_eq!(shell.column("verify", "resumed_after"), [""]);

    let (proposal, _) = shell.propose("prices", "date,id,close\n2024-03-01,B,101", "");
    shell.ok(RESUME);
    shell.approve(&proposal, "--outcome restate --reason Synthetic");
    assert_has(shell.ok(RESUME), "went on from");
    assert_has(shell.fails(2, &format!("{RESUME} --known-at 3")), "--known-at");
}

#[test]
fn a_breach_among_the_new_entries_fails_every_run_until_it_is_acknowledged() {
    let shell = published();
    shell.ok(RESUME);
    let tick =
        Tick { time: "2024-03-27T10:00:00Z".parse().unwrap(), id: "A".parse().unwrap(), price: (-1).into() };
    let closing = Imported { kind: Kind::Ticks, files: Vec::new(), added: 1, unchanged: 0 };
    let command = [
        Facts { facts: vec![tick], withdrawn: Vec::new() }.draft(Scope::default()),
        closing.draft(Scope::default()),
    ];
    // Of three commands of ticks, the first two lie in a gap of the list of entries.
    shell.forge("feed", None, &command.map(Result::unwrap));
    for hour in [11, 12] {
        shell.import("ticks", &format!("time,id,price\n2024-03-27T{hour}:00:00Z,A,100"));
    }
    for _ in 0..2 {
        assert_has(shell.fails(1, RESUME), "valid-facts");
    }
    let proposal = shell.column("acknowledge --all --reason Synthetic", "proposal").remove(0);
    shell.ok(&format!("approve {proposal} --actor checker"));
    assert_has(shell.ok(RESUME), "deal with an acknowledgement, so all of the log was checked");
    assert_has(shell.ok(RESUME), "went on from");
}

#[test]
fn a_log_that_has_lost_the_head_that_passed_fails() {
    let shell = published();
    shell.ok("backup earlier.db");
    shell.ok("publish x");
    shell.ok(RESUME);
    assert_has(shell.fails(1, &format!("{RESUME} --log earlier.db")), "no longer holds that entry");
}
