//! What clients and auditors are given agrees with the published level, or says why it does not.

use crate::support::{Shell, assert_has};

fn read(shell: &Shell, name: &str) -> String {
    std::fs::read_to_string(shell.path(name)).unwrap_or_default()
}

/// 15 January was published as 1000.00, and A's close is then corrected to 110.
fn corrected(outcome: &str) -> (Shell, String) {
    let shell = Shell::market("", &[]);
    shell.ok("publish x --through 2024-01-15");
    let (published_at, (id, _)) =
        (shell.head(), shell.propose("prices", "date,id,close\n2024-01-15,A,110", ""));
    shell.approve(&id, &format!("--outcome {outcome} --reason Synthetic"));
    (shell, published_at)
}

#[test]
fn files_and_explanations_of_a_level_that_was_left_standing_lead_to_its_inputs() {
    for outcome in ["forward", "link"] {
        let (shell, position) = corrected(outcome);
        let pointer = format!("--known-at {position}");
        assert_has(shell.warnings("client-files x --out now"), &pointer);
        assert_has(
            read(&shell, "now/differences.csv"),
            &format!("2024-01-15,PR,1000.00,1050.00,{position},"),
        );
        assert_eq!(shell.warnings(&format!("client-files x --out then {pointer}")), "");
        assert_has(read(&shell, "then/closing.csv"), "A,5,100,");
        assert_has(shell.warnings("explain x --date 2024-01-15"), &pointer);
        assert_eq!(
            shell.column(&format!("explain x --date 2024-01-15 --part level {pointer}"), "level"),
            ["1000.00"]
        );
    }
}

#[test]
fn a_restated_level_is_marked_and_its_files_agree() {
    let (shell, _) = corrected("restate");
    assert_eq!(shell.column("levels x --from 2024-01-12 --to 2024-01-16", "restated"), ["false", "true", ""]);
    assert_eq!(shell.warnings("client-files x --out day"), "");
    assert!(!shell.path("day/differences.csv").exists());
}

#[test]
fn there_are_no_files_for_a_day_without_a_published_level() {
    let shell = Shell::market("calculation.suspend_trading_days = 3", &[]);
    shell
        .import("disruptions", "date,id,reason\n2024-01-16,A,Synthetic")
        .ok("publish x --through 2024-01-16");
    assert_has(shell.fails(1, "client-files x --date 2024-01-13 --out day"), "it is no calculation day");
    assert_has(shell.fails(1, "client-files x --date 2024-01-16 --out day"), "no level was published for it");
    assert!(!shell.path("day").exists());
}

#[test]
fn coming_actions_and_explanations_show_the_tax_rate_that_applies() {
    let shell = Shell::market("variants = ['PR', 'NTR']", &[]);
    let actions = "ex_date,id,type,amount,tax_rate\n2024-01-09,A,dividend,1,\n2024-01-10,B,dividend,1,0.05\n\
                   2024-01-11,B,return_of_capital,1,\n2024-01-22,A,dividend,2,";
    shell.import("actions", actions).import("tax-rates", "date,country,rate\n2024-01-15,US,0.15");
    assert_eq!(shell.column("actions x --date 2024-01-05", "withholding_rate"), ["0.3", "0.05", "", "0.15"]);
    let explained = |variant: &str| {
        shell.column(&format!("explain x --date 2024-01-22 --variant {variant} --part changes"), "tax_rate")
    };
    assert_eq!([explained("NTR"), explained("PR")], [vec!["0.15", ""], vec![""]]);

    let query = r#"{ index(id: "x") { comingActions(date: "2024-01-15") { nodes { withholdingRate } }
        explain(date: "2024-01-22", variant: NTR) { taxRates { rate entry { kind } } } } }"#;
    let index = &shell.serve("").ask(query)["index"];
    assert_eq!(index["comingActions"]["nodes"][0]["withholdingRate"], "0.15");
    assert_eq!(
        index["explain"]["taxRates"],
        serde_json::json!([{ "rate": "0.15", "entry": { "kind": "tax-rates" } }])
    );
}
