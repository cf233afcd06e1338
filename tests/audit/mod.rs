//! The auditor's commands.

mod resumed;

use indexlog_model::event::{Event, LevelSpan, OfficialLevel, Position, Published, PublishedLevels, Scope};
use indexlog_model::rulebook::Variant;
use indexlog_model::{Decimal, fixed};

use crate::support::{Shell, assert_has, basket, date};

/// In euros, with a dividend, a carried price, a decision and a corrected close.
fn history() -> (Shell, String) {
    let shell = Shell::market(
        "currency = 'EUR'; variants = ['GTR', 'AR']; fee.rate = 0.036",
        &[("A", "01-04", "-"), ("A", "01-05", "95"), ("C", "01-03", "47.3")],
    );
    shell.import("fx", "date,base,quote,rate\n2024-01-02,EUR,USD,1.1\n2024-01-04,EUR,USD,1.09");
    shell.import("actions", "ex_date,id,type,amount\n2024-01-04,A,dividend,4");
    shell.import("decisions", "date,index,type,id,value,reason\n2024-01-04,x,add,C,0.2,It fits the theme");
    shell.ok("publish x --through 2024-01-05 --accept missing-close --reason 'It did not trade'");
    let published = shell.head();
    shell.approve(&shell.propose("prices", "date,id,close\n2024-01-04,B,103", "").0, "");
    (shell, published)
}

#[test]
fn an_explanation_is_enough_to_redo_the_sum_and_names_every_source() {
    let (shell, _) = history();
    let column = |flags: &str, name| shell.column(&format!("explain x --date 2024-01-04 {flags}"), name);
    let numbers =
        |flags, name| column(flags, name).iter().map(|text| text.parse().unwrap()).collect::<Vec<Decimal>>();
    let [shares, prices, rates] = ["shares", "price", "fx"].map(|name| numbers("", name));
    let value: Decimal = (0..3).map(|place| shares[place] * prices[place] * rates[place]).sum();
    assert!(
        shell
            .published("01-04")
            .starts_with(&format!("{} ", fixed(value / numbers("--part level", "divisor")[0], 2)))
    );

    assert_eq!(
        column("", "note")[0],
        "theoretical ex price, from 100 USD on 2024-01-03, after A dividend on 2024-01-04, amount 4"
    );
    let sources = column("", "price_source");
    assert!(
        sources[0].contains("prices.csv, by maker; entry") && sources[0].ends_with("actions.csv, by maker")
    );
    assert!(sources[1].ends_with("fix, by maker, approved by checker"));
    assert!(
        column("", "shares_source")[2].ends_with("decisions.csv, by maker")
            && column("", "fx_source")[0].ends_with("fx.csv, by maker")
    );
    let (before, after) =
        (numbers("--part changes", "divisor_before"), numbers("--part changes", "divisor_after"));
    assert_eq!(
        (before[0], &before[1..], after.last()),
        (Decimal::ONE, &after[..2], numbers("--part level", "divisor").first())
    );

    assert_has(shell.ok("explain x --date 2024-01-04 --variant AR"), "− 0.036 × 1 / 360) = ");
    assert_has(shell.ok("explain x --date 2024-01-02"), "the base level");
    assert_has(shell.fails(1, "explain x --date 2024-01-06"), "it is no calculation day");
}

#[test]
fn a_diff_names_the_entries_that_caused_each_change_and_no_others() {
    let (shell, published) = history();
    let approval = shell.head();
    shell
        .import("attributes", "date,id,score\n2024-01-02,A,1")
        .import("decisions", "date,index,type,id,reason\n2024-02-01,x,remove,C,Synthetic");
    let decision = shell.head();
    let diff = shell.ok(&format!("diff --since {published} --format csv"));
    let causes = |start: &str| {
        diff.lines().find(|row| row.starts_with(start)).expect(start).rsplit(',').next().unwrap()
    };
    assert_eq!(
        [
            causes("x,level,2024-01-04,GTR"),
            causes("x,published,2024-01-04,GTR"),
            causes("x,left,2024-03-29,C")
        ],
        [&approval, &approval, &decision]
    );
    assert!(!diff.contains("2024-01-03"));
    assert_has(
        shell.ok(&format!("diff x --since {published}")),
        "correction of prices: Synthetic; proposed by maker",
    );
    assert_has(
        shell.ok(&format!("diff x --since {published} --known-at {published}")),
        "No level, member or weight differs",
    );
}

#[test]
fn the_history_of_a_level_keeps_what_was_superseded() {
    let (shell, published) = history();
    let column = |name| shell.column("history x --date 2024-01-04 --variant GTR", name);
    assert_eq!(
        [column("event"), column("superseded"), column("actor")],
        [["published", "restated"], ["true", "false"], ["maker", "checker"]]
    );
    assert_eq!(
        shell.column(
            &format!("levels x --published --variant GTR --from 2024-01-04 --known-at {published}"),
            "level"
        )[0],
        column("level")[0]
    );
    assert_ne!(column("level")[0], column("level")[1]);
}

/// A publication of 8 January at 1001, where the inputs give 1000.
fn forged_level(engine: &str) -> Shell {
    let shell = Shell::market("", &[]);
    shell.ok("publish x --through 2024-01-05");
    let day = date("2024-01-08");
    let level = OfficialLevel {
        date: day,
        variant: Variant::Price,
        level: "1001.00".parse().unwrap(),
        divisor: Some(Decimal::ONE),
    };
    let spans = vec![LevelSpan {
        index: "x".parse().unwrap(),
        from: date("2024-01-06"),
        through: day,
        levels: vec![level],
    }];
    let levels =
        PublishedLevels { engine: engine.into(), basis: Position(1), spans }.draft(Scope::default()).unwrap();
    shell.forge(
        "maker",
        None,
        &[levels, Published { indices: 1, levels: 1, through: day }.draft(Scope::default()).unwrap()],
    );
    shell
}

#[test]
fn a_level_that_its_inputs_do_not_give_fails_verify_until_two_people_resolve_it() {
    let tampered = forged_level(indexlog_projections::ENGINE);
    assert_has(tampered.fails(1, "verify"), "a replay changes PR on 2024-01-08 from 1001.00 to 1000.00");
    // An input that would have justified it comes too late.
    tampered.import("actions", "ex_date,id,type,amount\n2024-01-08,A,dividend,1");
    assert_has(tampered.fails(1, "verify"), "have been tampered with");
    assert_eq!(
        tampered.column("correction propose calculation --reason 'A wrong level'", "outcome"),
        ["restate"]
    );
    tampered.approve(&tampered.head(), "");
    assert_eq!(tampered.published("01-08"), "1000.00");
    assert_has(tampered.ok("verify"), "1 published level and 0 review results did not agree");
    assert_has(tampered.fails(1, "correction propose calculation --reason Synthetic"), "nothing to correct");
}

#[test]
fn claiming_an_older_version_excuses_nothing() {
    for claimed in ["0.0.1", "0.1.0"] {
        let said = forged_level(claimed).fails(1, "verify");
        assert_has(&said, "breaks the rule version");
        assert!(!said.contains("an error of that version"), "{said}");
    }
}

#[test]
fn a_changed_byte_of_the_store_is_caught_or_is_no_part_of_the_log() {
    let (shell, _) = history();
    let (bytes, head) =
        (std::fs::read(shell.path("indexlog.db")).unwrap(), shell.column("head", "hash").remove(0));
    shell.ok("export good.jsonl");
    let used: Vec<usize> = (0..bytes.len()).filter(|place| bytes[*place] != 0).collect();
    let (mut random, mut caught) = (fastrand::Rng::with_seed(5), 0);
    for turn in 0..80 {
        let (mut changed, place) = (bytes.clone(), used[random.usize(..used.len())]);
        changed[place] ^= 1 << random.u8(..8);
        match shell
            .write(&format!("{turn}.db"), changed)
            .run(&format!("verify --log {turn}.db --head {head}"))
            .status
            .code()
        {
            Some(1) => caught += 1,
            Some(0) => {
                shell.ok(&format!("export {turn}.jsonl --log {turn}.db"));
                assert!(
                    shell.script(&format!("cmp good.jsonl {turn}.jsonl")).output().unwrap().status.success(),
                    "byte {place}"
                );
            }
            other => panic!("byte {place}: {other:?}"),
        }
    }
    assert!(caught >= 70, "{caught}");
}

#[test]
fn an_export_restores_with_the_same_hashes_and_damage_to_it_is_refused() {
    let (shell, _) = history();
    shell.ok("export all.jsonl");
    shell.ok("restore all.jsonl --log copy.db");
    for log in ["copy.db", "all.jsonl"] {
        assert_eq!(
            [shell.ok(&format!("verify --log {log}")), shell.ok(&format!("levels x --log {log}"))],
            [shell.ok("verify"), shell.ok("levels x")]
        );
    }
    assert_has(shell.fails(1, "restore all.jsonl --log copy.db"), "has entries already");
    assert_has(
        shell.fails(1, "publish x --through 2024-01-08 --log all.jsonl"),
        "can be read but not added to",
    );
    let text = std::fs::read_to_string(shell.path("all.jsonl")).unwrap();
    let short = text.trim_end().rsplit_once('\n').unwrap().0;
    for (damaged, cause) in
        [(&text.replace("\"1.09\"", "\"1.08\"")[..], "does not match its hash"), (short, "it is missing")]
    {
        assert_has(shell.write("bad.jsonl", damaged).fails(1, "restore bad.jsonl --log bad.db"), cause);
        assert!(!shell.path("bad.db").exists());
    }
}

#[test]
fn an_audit_pack_is_replayed_on_its_own_and_leaves_other_matters_out() {
    let (shell, _) = history();
    shell.write("y.toml", basket(&["C"], "id = 'y'")).ok("define y.toml");
    shell
        .write("own.txt", "own letter")
        .ok("record complaint own.txt --index x --summary 'The level looks low'");
    let other = shell
        .write("other.txt", "other letter")
        .column("record complaint other.txt --index y --summary Synthetic", "record")
        .remove(0);
    shell.ok("audit-pack x --from 2024-01-03 --out pack");
    let (elsewhere, head) = (Shell::new(), shell.column("head", "hash").remove(0));
    elsewhere.copy_in(&shell.path("pack"), "");
    assert_has(
        elsewhere.ok(&format!("verify --log log.jsonl --head {head}")),
        "Replayed 12 published levels",
    );
    assert_eq!(
        elsewhere.ok("explain x --date 2024-01-04 --log log.jsonl"),
        shell.ok("explain x --date 2024-01-04")
    );
    assert_has(
        elsewhere.fails(1, &format!("records {other} --out papers --log log.jsonl")),
        "there is no record",
    );

    let report = std::fs::read_to_string(elsewhere.path("report.txt")).unwrap();
    let mut rest = &report[..];
    for part in [
        "(a)",
        "fx.csv: 2 rows, SHA-256",
        "(b)",
        "fee.rate = 0.036",
        "(c)",
        "It fits the theme",
        "It did not trade",
        "(d)",
        "B closed at 100 on 2024-01-04",
        "(e)",
        "x restate",
        "(f)",
        "taken on trust",
        "(g)",
        "The level looks low",
        "(h)",
    ] {
        rest = rest.split_once(part).unwrap_or_else(|| panic!("{part} in:\n{report}")).1;
    }
    let letter = r#","base64":"b3duIGxldHRlcg==""#;
    let data = std::fs::read_to_string(elsewhere.path("log.jsonl")).unwrap();
    assert_has(
        elsewhere.write("log.jsonl", data.replace(letter, "")).fails(1, "verify --log log.jsonl"),
        "belongs in this audit pack",
    );
    assert_has(
        elsewhere.write("log.jsonl", data.replace("\"1.09\"", "\"1.08\"")).fails(1, "verify --log log.jsonl"),
        "does not match its hash",
    );
}

#[test]
fn a_published_level_leads_to_the_position_from_which_it_was_official() {
    let shell = Shell::quickstart();
    shell.ok("publish trio");
    let first = |name| shell.column("levels trio --published", name).remove(0);
    let at = |position: &str| shell.ok(&format!("levels trio --published --known-at {position} 2>&1"));
    assert_has(at(&first("known_at")), "1032.98");
    assert_has(at(&first("entry")), "entry 14 is inside a command");
    assert_has(shell.ok("log 14"), "trio GTR is 1000.00 on 2024-03-26, with divisor 1");
    assert_has(shell.ok("log 14"), "as known at position 12");
    assert_has(shell.ok("log 13"), "trio weighting: member ALFA, size 1, weight 0.3333");
}

#[test]
fn an_explanation_says_whether_its_level_was_restated() {
    let shell = Shell::quickstart();
    shell.ok("publish trio");
    let (id, _) = shell.propose("prices", "date,id,close\n2024-04-03,ALFA,53.6", "");
    shell.approve(&id, "");
    assert_has(shell.ok("explain trio --date 2024-04-02"), "It is published (entry 14, by maker)");
    assert_has(shell.ok("explain trio --date 2024-04-03"), "It is restated (entry 20, by checker)");
}
