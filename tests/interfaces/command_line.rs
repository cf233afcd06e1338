//! The binary: formats, exit statuses, knowledge in time, and several processes at once.

use crate::support::{Shell, assert_has};

#[test]
fn results_come_as_a_table_csv_or_json() {
    let shell = Shell::quickstart();
    let levels = |format| shell.ok(&format!("levels trio --from 2024-04-03 --variant gtr --format {format}"));
    assert!(levels("csv").starts_with("date,variant,level,divisor"));
    assert_has(levels("csv"), "\n2024-04-03,GTR,1032.98,0.990");
    let json: serde_json::Value = serde_json::from_str(&levels("json")).unwrap();
    assert_eq!((json[0]["level"].as_str(), json[0]["note"].is_null()), (Some("1032.98"), true));
    assert_eq!(shell.ok("levels trio --to 2020-01-01 --format json"), "[]\n");
    assert_eq!(shell.column("prices ALFA --from 2024-03-28 --to 2024-04-02", "close"), ["51.5", "52"]);
    assert_eq!(shell.column("composition trio --date 2024-04-03 --at open", "weight"), ["0.3333333333"; 3]);
    assert_eq!(shell.column("indices", "variant"), ["PR", "GTR"]);
    assert_eq!(
        shell.column("schedule trio", "rebalance"),
        ["2024-04-02", "2024-07-01", "2024-10-01", "2025-01-02", "2025-04-01"]
    );
}

#[test]
fn a_refusal_is_status_1_and_bad_usage_status_2() {
    let shell = Shell::quickstart();
    assert_has(shell.fails(1, "levels tri"), "did you mean \"trio\"?");
    assert_has(shell.fails(1, "levels trio --variant NTR"), "it has PR, GTR");
    assert_has(shell.fails(1, "composition trio --date 2024-03-01"), "before the base date");
    assert_has(shell.fails(1, "import prices absent.csv"), "absent.csv: it cannot be opened");
    assert_has(shell.fails(1, "define solactive-cur"), "did you mean \"solactive-cure\"?");
    assert_has(shell.fails(1, "head --known-at 999"), "the log ends at");
    assert_has(shell.fails(1, "head --log prices.csv"), "prices.csv is not an indexlog log");
    assert_has(shell.fails(2, "levels trio --from 2024-13-01"), "is not a day");
    assert_has(shell.fails(2, "levels trio --from 2024-02-01 --to 2024-01-01"), "is after --to");
    assert_has(shell.fails(2, "import prices prices.csv --known-at 1"), "is for reading");
    shell.fails(2, "import closes prices.csv");
}

#[test]
fn neither_a_read_nor_a_refused_write_creates_a_log() {
    let shell = Shell::new();
    assert_has(shell.fails(1, "levels trio"), "there is no log at indexlog.db");
    shell.write("bad.csv", "id,currency\nA,gbp").fails(1, "import instruments bad.csv");
    assert!(shell.column("calendars", "calendar").contains(&"XSTU".into()));
    assert_eq!(
        shell.column("calendars XNYS --from 2024-11-01 --to 2024-11-30", "status"),
        ["closed", "early-close"]
    );
    assert!(!shell.path("indexlog.db").exists());
}

#[test]
fn every_read_can_go_back_to_a_position_or_a_time() {
    let shell = Shell::quickstart();
    let reads = [
        "levels trio",
        "prices ALFA",
        "head",
        "log",
        "verify",
        "indices",
        "instruments",
        "schedule trio",
        "backtest trio.toml",
        "composition trio --date 2024-04-03",
        "review trio --date 2024-04-02",
    ];
    let before = reads.map(|read| shell.ok(read));
    let (position, time) =
        (shell.column("head", "position").remove(0), shell.column("head", "time").remove(0));
    shell
        .write("more.csv", "date,close\n2024-04-04,60")
        .ok("import prices more.csv --id ALFA --actor checker");
    shell
        .write("late.csv", "ex_date,id,type,new,old\n2024-04-01,ALFA,bonus,1,9")
        .ok("import actions late.csv");
    assert_ne!(shell.ok(reads[0]), before[0]);
    for at in [position, time] {
        assert_eq!(reads.map(|read| shell.ok(&format!("{read} --known-at {at}"))), before);
    }
    assert_has(shell.fails(1, "levels trio --known-at 2001-01-01"), "the log starts at");
    assert_eq!(
        shell.column("log --by checker", "summary"),
        ["ALFA closed at 60 on 2024-04-04", "prices from more.csv: 1 added, 0 known already"]
    );
    assert_eq!(shell.column("log --id ALFA --date 2024-03-28", "kind"), ["prices", "actions"]);
    assert_eq!(shell.column("log --index trio", "kind"), ["rulebooks"]);
    assert_eq!(
        shell.column("log --kind actions,fx --last 1", "summary"),
        ["ALFA bonus on 2024-04-01, 1 for 9"]
    );
    let receipt = shell.column("head", "position").remove(0);
    assert_has(
        shell.ok(&format!("log {receipt}")),
        &indexlog_model::event::Hash::of(&std::fs::read(shell.path("late.csv")).unwrap()).to_string(),
    );
}

#[test]
fn verify_finds_damage_and_a_log_that_was_cut_short() {
    let shell = Shell::quickstart();
    std::fs::copy(shell.path("indexlog.db"), shell.path("old.db")).unwrap();
    shell.write("more.csv", "date,id,close\n2024-04-04,ALFA,60").ok("import prices more.csv");
    let head = shell.column("head", "hash").remove(0);
    shell.ok(&format!("verify --head {head}"));
    assert_has(shell.fails(1, &format!("verify --log old.db --head {head}")), "cut short or rewritten");
    let position = shell.column("log --kind actions", "position").remove(0);
    let sql = format!(
        "DROP TRIGGER payloads_no_update; UPDATE payloads SET payload = CAST(replace(CAST(payload AS TEXT), '1.5', '2.5') AS BLOB) WHERE position = {position}"
    );
    rusqlite::Connection::open(shell.path("indexlog.db")).unwrap().execute_batch(&sql).unwrap();
    for read in ["verify", "levels trio"] {
        assert_has(
            shell.fails(1, read),
            &format!("entry {position} cannot be read: its payload does not match its hash"),
        );
    }
}

#[test]
fn several_processes_write_one_log_and_only_one_side_of_a_contradiction_wins() {
    let shell = Shell::quickstart();
    let start = |file: String, text: String| {
        shell
            .write(&file, text)
            .script(&format!("indexlog import prices {file} >/dev/null 2>&1"))
            .spawn()
            .unwrap()
    };
    let apart: Vec<_> = (10..18)
        .map(|day| start(format!("a{day}.csv"), format!("date,id,close\n2024-04-{day},ALFA,55")))
        .collect();
    let rivals: Vec<_> = (50..54)
        .map(|close| start(format!("b{close}.csv"), format!("date,id,close\n2024-04-04,BRAVO,{close}")))
        .collect();
    let won = |writers: Vec<std::process::Child>| {
        writers
            .into_iter()
            .filter_map(|mut writer| writer.wait().ok())
            .filter(|status| status.success())
            .count()
    };
    assert_eq!((won(apart), won(rivals)), (8, 1));
    assert_eq!(shell.column("prices ALFA --from 2024-04-10", "close").len(), 8);
    shell.ok("verify");
}

#[test]
fn users_text_cannot_start_a_formula_or_steer_a_terminal() {
    let shell = Shell::new();
    shell.write("i.csv", "id,currency,name\n=1+1,USD,\u{1b}[2J").ok("import instruments i.csv");
    assert_eq!(shell.column("instruments", "id"), ["'=1+1"]);
    assert_has(shell.ok("instruments"), r"\u{1b}[2J");
}

#[test]
fn a_back_test_records_nothing() {
    let shell = Shell::quickstart();
    let head = shell.ok("head");
    shell.ok("rulebooks solactive-cure > cure.toml");
    assert_has(
        shell.fails(1, "backtest cure.toml --base-date 2024-03-26"),
        "no stock is left to select (Candidates 3, Universe 0",
    );
    assert_eq!(
        shell.column("backtest trio.toml --base-date 2024-03-28 --to 2024-04-02", "total_return"),
        ["-0.000064", "0.009837"]
    );
    assert_eq!(shell.column("backtest trio.toml --levels", "level"), shell.column("levels trio", "level"));
    assert_eq!(shell.ok("head"), head);
}

#[test]
fn the_demo_runs_all_rule_books_and_templates_and_its_suggestions_work() {
    let shell = Shell::new();
    let shown = shell.write("indexlog.db", "mine").ok("demo");
    assert_has(&shown, "SYNTHETIC");
    indexlog_rulebooks::SHIPPED.iter().for_each(|(name, _)| assert_has(&shown, name));
    let suggestions = shown.split_once("Try next:").unwrap().1;
    let output = shell.script(suggestions).output().unwrap();
    assert!(
        output.status.success() && output.stdout.len() > 10_000,
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    for (name, _) in indexlog_rulebooks::TEMPLATES {
        assert_has(
            shell.ok(&format!("backtest {name} --to 2021-06-30 --log indexlog-demo.db")),
            "2021-06-30",
        );
    }
    assert_has(shell.fails(1, "demo --log indexlog-demo.db"), "never touches an existing log");
    assert_eq!(std::fs::read(shell.path("indexlog.db")).unwrap(), b"mine");
    let piped = shell
        .script("indexlog levels solactive-demographic-trend --log indexlog-demo.db | head -n 1")
        .output()
        .unwrap();
    assert_eq!(String::from_utf8_lossy(&piped.stderr), "");
}
