//! `define FILE...`

use crate::support::{Shell, assert_has, basket};

fn with_rule_books() -> Shell {
    let shell = Shell::market("", &[("A", "01-15", "110")]);
    let derived = "id = 'short'\nname = 'Short'\ncurrency = 'USD'\ncalendar = 'weekdays'\nbase_date = 2024-01-02\n\
                   base_level = 1000\nvariants = ['PR']\nunderlying.index = 'y'\nexposure.leverage = -1\n";
    shell.write("short.toml", derived);
    shell
        .write("y.toml", basket(&["A"], "id = 'y'"))
        .write("z.toml", basket(&["B"], "id = 'z'; calendar = 'XNYS'"));
    shell.write("y2.toml", basket(&["A"], "id = 'y'; name = 'Renamed'; effective = 2024-03-01"));
    shell
}

#[test]
fn files_may_come_in_any_order_and_again() {
    let (shell, command) = (with_rule_books(), "define y2.toml short.toml x.toml z.toml y.toml ./y.toml");
    let said = shell.ok(command);
    ["Defined 3 indices", "a version of y that applies from 2024-03-01", "had 2 rule books already"]
        .iter()
        .for_each(|part| assert_has(&said, part));
    let level =
        |index| shell.column(&format!("levels {index} --from 2024-01-16 --to 2024-01-16"), "level").remove(0);
    assert_eq!(["y", "z", "short"].map(level), ["1100.00", "1000.00", "900.00"]);
    assert_eq!(shell.column(command, "position"), [""; 6]);
    assert_has(shell.ok("log --kind imported"), "rulebooks: 3 added");
    shell.ok("publish --all");
    shell.ok("verify");
    // A pack for one of them tells nothing of the others.
    shell.ok("audit-pack z --out pack");
    let pack = std::fs::read_to_string(shell.path("pack/log.jsonl")).unwrap();
    assert!(pack.contains("XNYS") && !pack.contains("short"));
}

#[test]
fn one_faulty_file_leaves_the_log_as_it_was() {
    let shell = with_rule_books();
    let head = shell.head();
    shell.write("typo.toml", basket(&["Q"], "id = 'typo'")).write("twin.toml", basket(&["B"], "id = 'y'"));
    shell
        .write("x2.toml", basket(&["B"], ""))
        .write("late.toml", basket(&["A"], "id = 'w'; effective = 2024-03-01"));
    for (file, cause) in [
        ("typo.toml", "typo.toml"),
        ("twin.toml", "y.toml and twin.toml are different rule books for y"),
        ("x2.toml", "x2.toml"),
        ("late.toml", "w has no first version yet"),
        ("absent.toml", "there is no file"),
    ] {
        assert_has(shell.fails(1, &format!("define y.toml {file} z.toml")), cause);
        assert_eq!(shell.head(), head);
    }
}
