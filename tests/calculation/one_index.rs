//! Disruptions and actions that a committee records for its own index alone.

use crate::support::{Shell, assert_has, basket};

/// `x` and `y` have the same rules. A falls from 100 to 90 on 16 January.
fn twins(settings: &str) -> Shell {
    let shell = Shell::market(settings, &[("A", "01-16", "90")]);
    shell.write("y.toml", basket(&["A", "B"], &format!("id = 'y'; {settings}"))).ok("define y.toml");
    shell
}

/// The levels of `x` and of `y` from 15 through 17 January.
fn levels(shell: &Shell) -> [String; 2] {
    ["x", "y"]
        .map(|id| shell.column(&format!("levels {id} --from 2024-01-15 --to 2024-01-17"), "level").join(" "))
}

#[test]
fn a_disruption_that_names_an_index_suspends_that_index_alone() {
    let shell = twins("calculation.suspend_trading_days = 5");
    let halt = "date,id,index,reason\n2024-01-16,A,y,Synthetic";
    shell.import("disruptions", halt).ok("publish --all");
    assert_eq!(levels(&shell), ["1000.00 950.00 950.00", "1000.00 950.00"]);
    let (id, impacts) = shell.propose("disruptions", halt, "--withdraw");
    assert!(matches!(&impacts[..], [only] if only.starts_with("y 2024-01-16")), "{impacts:?}");
    shell.approve(&id, "--outcome restate --reason Synthetic");
    assert_eq!(levels(&shell)[1], "1000.00 950.00 950.00");
    shell.ok("verify");
    shell.write("bad.csv", "date,id,index,reason\n2024-04-16,A,z,Synthetic");
    assert_has(shell.fails(1, "import disruptions bad.csv"), "there is no index \"z\"");
}

#[test]
fn an_action_for_one_index_takes_the_place_of_the_general_one_and_is_notable() {
    const TITLES: &str = "ex_date,id,type,amount,index,instead_of";
    for (own, expected) in [
        ("2024-01-16,A,dividend,8,x,", "1000.00 990.00 990.00"),
        ("2024-01-17,A,dividend,10,x,2024-01-16", "1000.00 950.00 1000.00"),
    ] {
        let shell = twins("variants = ['GTR']; publication.dividend_limit = 0.2");
        shell
            .import("actions", &format!("{TITLES}\n2024-01-16,A,dividend,10,,"))
            .ok("publish --all --through 2024-01-12");
        let general = levels(&shell);
        assert_eq!(general, ["1000.00 1000.00 1000.00"; 2]);
        shell.write("own.csv", format!("{TITLES}\n{own}"));
        assert_has(shell.warnings("import actions own.csv"), "For x alone, this action applies");
        assert_eq!(levels(&shell), [expected, &general[1]]);
        assert_eq!(shell.column("actions x --date 2024-01-12", "ex_date"), [&own[..10]]);
        assert_eq!(
            [shell.column("notices x", "kind"), shell.column("notices y", "kind")],
            [vec!["notable"], vec![]]
        );
        assert_has(shell.warnings("publish --all"), "x rests on a notable input");
        shell.ok("verify");

        for (id, holds_it) in [("x", true), ("y", false)] {
            shell.ok(&format!("audit-pack {id} --from 2024-01-15 --to 2024-01-17 --out {id}-pack"));
            let found =
                shell.script(&format!("grep -rq 'For x alone' {id}-pack")).status().unwrap().success();
            assert_eq!(found, holds_it);
        }
        shell.write("other.csv", format!("{TITLES}\n2024-01-18,A,dividend,10,x,2024-01-16"));
        assert_has(shell.fails(1, "import actions other.csv"), "contradicts the log");
        let (id, impacts) = shell.propose("actions", &format!("{TITLES}\n{own}"), "--withdraw");
        assert!(matches!(&impacts[..], [only] if only.starts_with("x 2024-01-16")), "{impacts:?}");
        shell.approve(&id, "--outcome restate --reason Synthetic");
        assert_eq!(levels(&shell), general);
        shell.ok("verify");
    }
}

#[test]
fn one_index_can_keep_a_member_longer_than_the_others_also_into_another_year() {
    let shell = twins("");
    shell.import(
        "actions",
        "ex_date,id,type,index,instead_of\n2024-01-10,B,delisting,,\n2025-01-10,B,delisting,x,2024-01-10",
    );
    assert_eq!(levels(&shell), ["1000.00 950.00 950.00", "1000.00 900.00 900.00"]);
    assert_eq!(shell.column("actions x --to 2025-12-31", "ex_date"), ["2025-01-10"]);
    shell.write("bad.csv", "ex_date,id,type,amount,index,instead_of\n2024-02-02,A,dividend,1,x,2024-02-01");
    assert_has(
        shell.fails(1, "import actions bad.csv"),
        "A has no dividend on 2024-02-01 for this one to replace",
    );
}
