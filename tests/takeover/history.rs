//! Inherited levels, and outside indices.

use crate::support::{Shell, assert_has, basket};

const HISTORY: &str = "date,index,variant,level\n2023-12-28,x,PR,990.1250\n2023-12-29,x,PR,995";

#[test]
fn inherited_levels_are_shown_with_the_published_ones_and_counted_apart() {
    let shell = Shell::market("variants = ['PR', 'GTR']", &[]);
    shell.import("history", HISTORY).ok("publish x --through 2024-01-02");
    assert_eq!(shell.column("levels x --published", "level"), ["990.1250", "995", "1000.00", "1000.00"]);
    assert_eq!(
        shell.column("levels x --published", "status"),
        ["inherited", "inherited", "published", "published"]
    );
    assert_eq!(shell.column("levels x --to 2024-01-02", "date"), ["2024-01-02", "2024-01-02"]);
    assert_eq!([shell.column("verify", "levels"), shell.column("verify", "inherited")], [["2"], ["2"]]);
    assert_has(shell.fails(1, "explain x --date 2023-12-29"), "That level is inherited (entry");
    assert_has(shell.ok("notices x"), "Taken over: 2 inherited levels, from 2023-12-28 to 2023-12-29.");
    shell.ok("client-files x --out day");
    assert_has(
        std::fs::read_to_string(shell.path("day/levels.csv")).unwrap(),
        "2023-12-28,PR,990.1250,,inherited",
    );
    shell.ok("audit-pack x --from 2023-12-01 --out pack");
    assert_has(
        std::fs::read_to_string(shell.path("pack/report.txt")).unwrap(),
        "The log also holds 2 inherited levels",
    );
    shell.ok("verify --log pack/log.jsonl");
    let levels = &shell
        .serve("")
        .ask(r#"{ index(id: "x") { levels(published: true) { nodes { value source differs } } } }"#)["index"]
        ["levels"];
    assert_eq!(
        levels["nodes"][0].to_string(),
        r#"{"value":"990.1250","source":"INHERITED","differs":false}"#
    );
}

#[test]
fn history_must_fit_the_index_whichever_comes_first() {
    let shell = Shell::market("", &[]);
    for (row, fault) in [
        ("2024-01-02,x,PR,1", "must end before that day"),
        ("2023-12-29,x,GTR,1", "x has no variant GTR"),
        ("2023-12-29,x,PR,0", "not above zero"),
    ] {
        assert_has(
            shell.write("h.csv", format!("date,index,variant,level\n{row}")).fails(1, "import history h.csv"),
            fault,
        );
    }
    shell.write("h.csv", "date,index,variant,level\n2024-01-03,other,Price Return,7.50");
    assert_has(
        shell.warnings("import history h.csv"),
        "other has no rule book here, so it is recorded as an outside index",
    );
    shell.write("h.csv", "date,index,variant,level\n2024-01-04,other,PR,7.75");
    assert_eq!(shell.warnings("import history h.csv"), "");
    assert_eq!(shell.column("levels other", "level"), ["7.50", "7.75"]);
    assert_eq!(shell.column("indices --outside", "levels"), ["2"]);
    let outside = shell.serve("").ask("{ outsideIndices { nodes { id levels { nodes { value } } } } }");
    assert_eq!(outside["outsideIndices"]["nodes"][0]["levels"]["nodes"][1]["value"], "7.75");

    let rules = |base_date| basket(&["A"], &format!("id = 'other'; base_date = {base_date}"));
    assert_has(
        shell.write("o.toml", rules("2024-01-04")).fails(1, "define o.toml"),
        "other PR was 7.75 on 2024-01-04",
    );
    shell.write("o.toml", rules("2024-01-05")).ok("define o.toml");
    assert_eq!(shell.column("indices --outside", "index"), [""; 0]);
    assert_eq!(shell.column("levels other --published", "status"), ["inherited", "inherited"]);
}

#[test]
fn once_an_index_is_published_its_history_takes_two_people_to_correct() {
    let shell = Shell::market("", &[]);
    shell.import("history", HISTORY).propose("history", "date,index,variant,level\n2023-12-29,x,PR,996", "");
    shell.ok("publish x --through 2024-01-02");
    let (id, _) = shell.propose("history", "date,index,variant,level\n2023-12-29,x,PR,996", "--withdraw");
    assert_eq!(shell.column("levels x --published", "level"), ["990.1250", "996", "1000.00"]);
    shell.approve(&id, "");
    assert_eq!(shell.column("levels x --published", "level"), ["990.1250", "1000.00"]);
    assert_eq!(shell.column("history x --date 2023-12-29", "event"), ["inherited", "restated", "withdrawn"]);
    assert_has(shell.ok("notices x"), "Withdrawn: 1 inherited level");
    shell.ok("verify");
}
