//! An audit pack has all that governs one index, and nothing of another that it can do without.

use crate::support::{Shell, assert_has, basket};

/// Both indices hold A. Every sentence about `y` has the word `Private`.
fn two_indices() -> Shell {
    let shell = Shell::market("", &[]);
    shell.write("y.toml", basket(&["A", "C"], "id = 'y'; name = 'Private'")).ok("define y.toml");
    shell.import(
        "decisions",
        "date,index,type,id,value,reason\n2024-01-03,x,add,C,0.2,Early\n2024-01-03,y,remove,C,,Private",
    );
    shell.ok("publish y --through 2024-01-05");
    shell.approve(&shell.propose("prices", "date,id,close\n2024-01-05,A,101", "").0, "");
    shell.ok("publish --all --through 2024-01-09");
    shell.ok("terminate y --last-date 2150-01-01 --reason Private");
    shell.approve(&shell.head(), "--reason Private");
    shell.write("letter.txt", "Private").ok("record complaint letter.txt --index y --summary Private");
    shell.ok("audit-pack x --from 2024-01-05 --out pack");
    shell
}

fn read(shell: &Shell, name: &str) -> String {
    std::fs::read_to_string(shell.path("pack").join(name)).unwrap()
}

#[test]
fn a_pack_leaves_out_another_index_and_lists_earlier_decisions_and_corrections() {
    let shell = two_indices();
    for name in ["log.jsonl", "report.txt", "levels.csv"] {
        assert!(!read(&shell, name).contains("Private"), "{name}");
    }
    assert_eq!(shell.column("indices --log pack/log.jsonl", "index"), ["x"]);
    for part in ["Early", "A closed at 101 on 2024-01-05"] {
        assert_has(read(&shell, "report.txt"), part);
    }
    assert_has(
        shell.ok("audit-pack x --out again 2>&1"),
        "levels are also about 1 index besides this one: y",
    );
}

#[test]
fn verify_checks_the_other_files_of_a_pack() {
    let shell = two_indices();
    assert_has(shell.ok("verify --log pack/log.jsonl"), "Its report.txt agrees with it");
    for (name, old, new) in [("levels.csv", "1000.00", "1100.00"), ("report.txt", "Early", "Late")] {
        let (text, path) = (read(&shell, name), format!("pack/{name}"));
        shell.write(&path, text.replace(old, new));
        assert_has(
            shell.fails(1, "verify --log pack/log.jsonl"),
            &format!("{name} does not agree with the pack's log"),
        );
        shell.write(&path, text);
    }
}
