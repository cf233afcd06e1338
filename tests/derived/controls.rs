//! A derived index is published, corrected, explained and verified like any other.

use serde_json::json;

use super::derived;
use crate::support::{Shell, assert_has};

/// `x` goes from 1000 to 1100 on 10 January. `m` doubles its moves, and `d` follows `m` with interest.
fn chain() -> Shell {
    let shell = Shell::market("", &[("A", "01-10", "120")]);
    shell.import("rates", "date,id,rate\n2024-01-02,R,0\n2024-01-05,R,0\n2024-01-09,R,0");
    shell.write("m.toml", derived("m", "x", "exposure.leverage = 2")).ok("define m.toml");
    shell.write("d.toml", derived("d", "m", "exposure = { rate = 'R', cash = 1 }")).ok("define d.toml");
    shell
}

fn published(shell: &Shell, day: &str) -> [String; 3] {
    ["x", "m", "d"].map(|id| {
        shell.column(&format!("levels {id} --published --from 2024-{day} --to 2024-{day}"), "level").concat()
    })
}

const LATE_CLOSE: &str = "date,id,close\n2024-01-11,A,140";

#[test]
fn it_is_published_after_its_underlying_with_checks_of_its_own() {
    let shell = chain();
    assert_has(shell.fails(1, "publish m"), "m waits for x, which is not published through 2024-01-02");
    assert_has(String::from_utf8(shell.run("status").stdout).unwrap(), "it waits for the publication of m");
    shell.ok("publish x --through 2024-01-05");
    assert_has(shell.fails(1, "publish m --through 2024-01-08"), "not published through 2024-01-08");
    shell.ok("publish m");
    assert_eq!(published(&shell, "01-05"), ["1000.00", "100.00", ""]);
    shell.ok("publish --all --through 2024-01-15");
    assert_eq!(published(&shell, "01-15"), ["1100.00", "120.00", "120.00"]);
    let blocked = String::from_utf8(shell.run("publish --all --through 2024-01-16").stderr).unwrap();
    assert_has(blocked, "[stale-rate:R] the interest rate R that is needed for 2024-01-15 is of 2024-01-09");
    shell.ok("verify");
    assert_has(
        shell.fails(1, "correction propose publication --index x --date 2024-01-15 --reason Synthetic"),
        "m is derived from those days",
    );
}

#[test]
fn verify_rejects_levels_that_came_before_the_underlying_s() {
    let (honest, shell) = (chain(), chain());
    honest.ok("publish x --through 2024-01-05");
    honest.ok("publish m");
    let log = indexlog_log::Log::open(&honest.path("indexlog.db").to_string_lossy()).unwrap();
    let entries = log.entries().unwrap();
    let last = entries
        .split_inclusive(|entry| entry.header.commit)
        .next_back()
        .unwrap()
        .iter()
        .map(|entry| &entry.header);
    let payload = |header| indexlog_model::event::Payloads::payload(&log, header).unwrap();
    let drafts: Vec<_> = last
        .map(|header| indexlog_model::event::Draft {
            kind: header.kind,
            scope: header.scope,
            payload: payload(header),
        })
        .collect();
    shell.forge("maker", None, &drafts);
    assert_has(String::from_utf8(shell.run("verify").stderr).unwrap(), "m waits for x");
}

#[test]
fn a_restatement_goes_down_the_chain_to_the_notices_and_the_audit_pack() {
    let shell = chain();
    shell.ok("publish --all --through 2024-01-11");
    let (id, impacts) = shell.propose("prices", LATE_CLOSE, "");
    assert_eq!(
        impacts,
        ["d 2024-01-11 1818.3 restate", "m 2024-01-11 1818.3 restate", "x 2024-01-11 909.1 restate"]
    );
    shell.approve(&id, "");
    assert_eq!(published(&shell, "01-11"), ["1200.00", "141.82", "141.82"]);
    assert_eq!(shell.column("notices d", "kind"), ["correction"]);
    shell.ok("publish --all --through 2024-01-12");
    assert_eq!(published(&shell, "01-12"), ["1100.00", "118.18", "118.18"]);
    shell.ok("verify");
    shell.ok("audit-pack d --from 2024-01-10 --out pack");
    shell.ok("verify --log pack/log.jsonl");
    assert_has(shell.ok("explain d --date 2024-01-11 --log pack/log.jsonl"), "shown as 141.82");
}

#[test]
fn levels_that_stand_keep_those_derived_from_them() {
    for (outcomes, corrected, next) in [
        ("--outcome x=forward", ["1100.00", "120.00", "120.00"], ["1100.00", "120.00", "120.00"]),
        ("--outcome x=link", ["1100.00", "120.00", "120.00"], ["1008.33", "100.00", "100.00"]),
        ("--outcome m=forward", ["1200.00", "120.00", "120.00"], ["1100.00", "118.18", "118.18"]),
        ("--outcome d=link", ["1200.00", "141.82", "120.00"], ["1100.00", "118.18", "100.00"]),
    ] {
        let shell = chain();
        shell.ok("publish --all --through 2024-01-11");
        shell.approve(&shell.propose("prices", LATE_CLOSE, "").0, &format!("{outcomes} --reason Synthetic"));
        shell.ok("publish --all --through 2024-01-12");
        assert_eq!([published(&shell, "01-11"), published(&shell, "01-12")], [corrected, next], "{outcomes}");
        shell.ok("verify");
        shell.ok("audit-pack d --from 2024-01-10 --out pack");
        shell.ok("verify --log pack/log.jsonl");
    }
}

#[test]
fn rates_forwards_and_an_outside_index_change_only_by_a_correction() {
    let shell = Shell::new();
    shell.import("history", "date,index,variant,level\n2024-01-02,u,PR,50\n2024-01-04,u,PR,50");
    shell
        .import("rates", "date,id,rate\n2024-01-02,R,0")
        .import("fx", "date,base,quote,rate,tenor\n2024-01-02,USD,EUR,1,\n2024-01-02,USD,EUR,1,1M");
    shell
        .write("h.toml", derived("h", "u", "underlying.currency = 'EUR'; hedge.ratio = 1"))
        .ok("define h.toml");
    shell.write("d.toml", derived("d", "h", "exposure = { rate = 'R', cash = 1 }")).ok("define d.toml");
    shell.ok("publish --all");
    let late = "date,index,variant,level\n2024-01-03,u,PR,51";
    assert_has(shell.write("late.csv", late).fails(1, "import history late.csv"), "correction");
    for (kind, text, affected) in [
        ("rates", "date,id,rate\n2024-01-02,R,0.36", "d"),
        ("fx", "date,base,quote,rate,tenor\n2024-01-02,USD,EUR,1.1,1M", "dh"),
        ("history", "date,index,variant,level\n2024-01-04,u,PR,55", "dh"),
    ] {
        let (id, impacts) = shell.propose(kind, text, "");
        assert_eq!(impacts.iter().map(|row| &row[..1]).collect::<String>(), affected, "{kind}");
        shell.approve(&id, "");
    }
    // The forward has lost 100 × (1 / 1.1 − 1 / I), with I = 1 + 0.1 × 27 / 29.
    assert_eq!(shell.column("levels h --published", "level"), ["100.00", "109.43"]);
    assert_eq!(shell.column("levels d --published", "level"), ["100.00", "109.63"]);
    shell.ok("verify");
    shell.ok("audit-pack d --from 2024-01-02 --out pack");
    shell.ok("verify --log pack/log.jsonl");
    let parts = shell.ok("contributions h --from 2024-01-02 --to 2024-01-04 --format csv");
    assert!(
        parts.contains("underlying") && parts.contains("hedge") && !parts.contains("unexplained"),
        "{parts}"
    );
}

#[test]
fn every_reader_can_use_it_or_is_pointed_to_the_underlying() {
    let shell = chain();
    shell.ok("publish --all --through 2024-01-11");
    assert_has(
        shell.ok("explain m --date 2024-01-10"),
        "= 100 × (1 + 2 × (1100 / 1000 − 1) + -1 × 0 × 1 / 360) = 120, shown as 120.00",
    );
    assert_has(&shell.column("explain d --date 2024-01-10", "source")[3], "rates.csv");
    assert_eq!(shell.column("client-files d --out day", "file"), ["day/levels.csv", "day/notices.csv"]);
    assert_eq!(shell.column("backtest m.toml --levels", "level"), shell.column("levels m", "level"));
    for command in
        ["indices", "history d --date 2024-01-10", "diff d --since 12", "notices", "announce --all"]
    {
        shell.ok(command);
    }
    for command in [
        "review m --date 2024-01-02",
        "composition m --date 2024-01-10",
        "schedule m",
        "announce m",
        "esg m --date 2024-01-10",
        "actions m",
    ] {
        assert_has(shell.fails(1, command), "m is derived from x");
    }
    shell.write("f.csv", "date,index,type,id,reason\n2024-02-01,m,remove,A,Synthetic");
    assert_has(shell.fails(1, "import decisions f.csv"), "m is derived from x");
    assert_has(shell.fails(1, "terminate m --last-date 2099-01-01 --reason Synthetic"), "d reads m");
    let fields =
        "underlying level(date: \"2024-01-10\") { value } explain(date: \"2024-01-10\") { inputs { value } }";
    let inputs = ["100", "1000", "1100", "2", "-1"].map(|value| json!({ "value": value }));
    assert_eq!(
        shell.serve("").ask(&format!("{{ index(id: \"m\") {{ {fields} }} }}"))["index"],
        json!({ "underlying": "x", "level": { "value": "120.00" }, "explain": { "inputs": inputs } })
    );
}
