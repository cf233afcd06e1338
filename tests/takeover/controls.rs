//! Lists and judged prices in corrections, `verify`, notices, client files, audit packs and the API.

use indexlog_model::event::{Corrected, ErrorKind, Event, Facts, Imported, Kind, Proposed, Scope, Subject};
use indexlog_model::facts::{CompositionList, Fact, HistoricalLevel, ListBasis};
use indexlog_model::rulebook::Variant;

use super::GIVEN;
use crate::support::{Shell, assert_has, date};

const LIST: &str = "date,index,id,shares\n2024-01-10,x,A,5\n2024-01-10,x,C,5";

/// C rises by a fifth on 01-11.
fn given() -> Shell {
    let shell = Shell::market(GIVEN, &[("C", "01-11", "120")]);
    shell.import("compositions", "date,index,id,shares\n2024-01-02,x,A,5\n2024-01-02,x,B,5");
    shell
}

#[test]
fn a_list_of_a_published_day_takes_a_correction_to_add_replace_or_withdraw() {
    let shell = given();
    shell.ok("publish x --through 2024-01-10");
    assert_has(
        shell.write("l.csv", LIST).fails(1, "import compositions l.csv"),
        "the holdings that follow from 2024-01-10",
    );
    shell.approve(&shell.propose("compositions", LIST, "").0, "");
    shell.ok("publish x --through 2024-01-11");
    assert_eq!(shell.published("01-11"), "1100.00");

    let larger = LIST.replace("C,5", "C,15");
    let (id, impacts) = shell.propose("compositions", &larger, "");
    assert_eq!(impacts, ["x 2024-01-11 454.5 restate"]);
    assert_has(shell.ok(&format!("proposals {id}")), "2 members by shares (C 15)");
    shell.approve(&id, "");
    assert_eq!(shell.published("01-11"), "1150.00");

    assert_has(
        shell.fails(1, "correction propose compositions --withdraw l.csv --reason Synthetic"),
        "the file withdraws",
    );
    shell.approve(&shell.propose("compositions", &larger, "--withdraw").0, "");
    assert_eq!(shell.published("01-11"), "1000.00");
    assert_has(shell.ok("notices x"), "The list of 2024-01-10, with 2 members by shares, is withdrawn.");
    shell.ok("verify");
}

#[test]
fn lists_and_judged_prices_show_wherever_a_reader_looks() {
    let shell = given();
    shell.import("compositions", LIST).import("compositions", "date,index,id,weight\n2024-02-01,x,B,1");
    assert_has(shell.decide(&["01-11,price,C,,110", "01-11,freeze,A,,"]), "this input is notable");
    shell.ok("publish x --through 2024-01-11");

    assert_has(shell.ok("explain x --date 2024-01-11"), "a list takes over at the close");
    assert!(
        shell
            .column("explain x --date 2024-01-11", "shares_source")
            .iter()
            .all(|own| own.contains("compositions.csv"))
    );
    assert_has(&shell.column("explain x --date 2024-01-11", "price_source")[1], "decisions.csv");
    assert_has(shell.ok("contributions x --date 2024-01-11 --format csv"), "C,50.000000,");
    assert_has(shell.ok("status --date 2024-01-12"), "a list of 1 member takes over at the close");
    assert_has(shell.ok("status --date 2024-01-12"), "A is frozen");
    assert_has(shell.ok("log --id C --kind compositions"), "x lists C on 2024-01-10, shares 5");
    assert_eq!(shell.column("review x --date 2024-01-10", "selected"), ["true", "true", "false"]);

    shell.ok("client-files x --out day");
    let file = |name: &str| std::fs::read_to_string(shell.path(name)).unwrap();
    assert_has(file("day/closing.csv"), ",judged,");
    assert_has(file("day/proforma.csv"), "\nB,10.5,100,");
    shell.ok("audit-pack x --from 2024-01-11 --out pack");
    assert_has(file("pack/report.txt"), "Lists that give the composition");
    assert_has(file("pack/report.txt"), "judged-price");
    shell.ok("verify --log pack/log.jsonl");

    let query = r#"{ index(id: "x") { lists(first: 1, after: "2024-01-02") { nodes { date by members { value } } }
        rebalances { nodes { list } } composition(date: "2024-01-11") { constituents { frozen judged { kind } } } } }"#;
    let answer = shell.serve("").ask(query)["index"].to_string();
    assert_has(&answer, r#"[{"date":"2024-01-10","by":"shares","members":[{"value":"5"},{"value":"5"}]}]"#);
    assert_has(&answer, r#"[{"list":"base"},{"list":"given"},{"list":"given"}]"#);
    assert_has(&answer, r#"[{"frozen":true,"judged":null},{"frozen":false,"judged":{"kind":"decisions"}}]"#);
}

fn forge<T: Fact>(shell: &Shell, fact: T, closing: &impl Event) -> String {
    let scope = Scope { dates: fact.date().zip(fact.date()), ..Scope::of_index("x") };
    let facts = Facts { facts: vec![fact], withdrawn: Vec::new() }.draft(scope).unwrap();
    shell.forge("maker", None, &[facts, closing.draft(Scope::default()).unwrap()]);
    shell.fails(1, "verify")
}

fn imported(kind: Kind) -> Imported {
    Imported { kind, files: Vec::new(), added: 1, unchanged: 0 }
}

#[test]
fn verify_rejects_the_lists_that_an_import_refuses() {
    for (day, by, id, value, cause) in [
        ("2024-01-10", ListBasis::Weight, "A", 2, "add up to 2"),
        ("2024-01-10", ListBasis::Shares, "A", 0, "not above zero"),
        ("2024-01-10", ListBasis::Shares, "Z", 1, "there is no instrument Z"),
        ("2024-01-13", ListBasis::Shares, "A", 1, "no calculation day"),
        ("2024-01-02", ListBasis::Shares, "A", 1, "import-only-adds"),
    ] {
        let list = CompositionList {
            date: date(day),
            index: "x".parse().unwrap(),
            by,
            members: [(id.parse().unwrap(), value.into())].into(),
        };
        assert_has(forge(&given(), list, &imported(Kind::Compositions)), cause);
    }
}

#[test]
fn verify_rejects_history_that_does_not_fit_or_that_one_person_has_corrected() {
    let level = |day| HistoricalLevel {
        date: date(day),
        index: "x".parse().unwrap(),
        variant: Variant::Price,
        level: 7.into(),
    };
    assert_has(forge(&given(), level("2024-01-02"), &imported(Kind::History)), "must end before that day");
    let shell = given();
    shell
        .import("history", "date,index,variant,level\n2023-12-29,x,PR,995")
        .ok("publish x --through 2024-01-02");
    let proposed = Proposed::new(Subject::Correction, "Synthetic".parse().unwrap(), Vec::new());
    let corrected = Corrected(Proposed { error: Some(ErrorKind::History), ..proposed });
    assert_has(forge(&shell, level("2023-12-29"), &corrected), "needs a second person");
}
