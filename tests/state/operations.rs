//! The binary on every store: several servers and writers, backups, and passwords.

use std::sync::atomic::{AtomicBool, Ordering};

use indexlog_testbed::{Fault, Place, Postgres, StandIn, on_every_store};

use crate::support::{Shell, assert_has, date, project_root};

type Store = fn() -> Place;

on_every_store!(
    two_api_servers_follow_racing_writers,
    a_backup_taken_among_writers_restores_with_the_same_hashes,
    the_demo_gives_the_same_levels_and_takes_no_log_that_exists,
    the_daily_run_publishes_and_keeps_the_head_elsewhere,
);

/// Imports one close for a day after the README's last.
fn add_close(shell: &Shell, id: &str, days: i32) {
    let (file, day) = (format!("{id}{days}.csv"), date("2024-04-04") + days);
    shell
        .write(&file, format!("date,id,close\n{day},{id},{}", 50 + days % 3))
        .ok(&format!("import prices {file}"));
}

fn two_api_servers_follow_racing_writers(store: Store) {
    let place = store();
    let shell = Shell::new().on(&place.url).with_quickstart();
    let servers = [shell.serve(""), shell.serve("")];
    std::thread::scope(|scope| {
        for id in ["ALFA", "BRAVO", "CHARLIE"] {
            scope.spawn(|| (0..9).for_each(|days| add_close(&shell, id, days)));
        }
    });
    assert_eq!(shell.column("log --kind prices --last 99", "kind").len(), 1 + 27);
    let level = shell.column("levels trio --from 2024-04-12 --variant GTR", "level").remove(0);
    for server in &servers {
        server.catch_up(&shell);
        let answer =
            server.ask(r#"{ index(id: "trio") { level(date: "2024-04-12", variant: GTR) { value } } }"#);
        assert_eq!(answer["index"]["level"]["value"], level);
    }
    shell.ok("verify");
}

fn a_backup_taken_among_writers_restores_with_the_same_hashes(store: Store) {
    let (place, spare, is_done) = (store(), store(), AtomicBool::new(false));
    let shell = Shell::new().on(&place.url).with_quickstart();
    let mut heads = std::collections::BTreeMap::new();
    std::thread::scope(|scope| {
        for id in ["ALFA", "BRAVO"] {
            scope.spawn(|| {
                (0..500)
                    .take_while(|_| !is_done.load(Ordering::SeqCst))
                    .for_each(|days| add_close(&shell, id, days))
            });
        }
        for name in (0..500).map(|number| format!("{number}.db")) {
            heads.insert(shell.column(&format!("backup {name}"), "hash").remove(0), name);
            if heads.len() == 5 {
                break;
            }
        }
        is_done.store(true, Ordering::SeqCst);
    });
    assert_eq!(heads.len(), 5);
    for (hash, name) in &heads {
        shell.ok(&format!("verify --head {hash} && indexlog verify --log {name} --head {hash}"));
    }
    let (hash, name) = heads.pop_last().unwrap();
    assert_has(shell.fails(1, &format!("backup {name}")), "exists already");
    assert_has(shell.fails(1, &format!("restore {name}")), "has entries already");
    let levels = shell.ok(&format!("levels trio --log {name}"));
    let shell = shell.on(&spare.url);
    assert_eq!(shell.column(&format!("restore {name}"), "hash"), [hash]);
    assert_eq!(shell.ok("levels trio"), levels);
}

fn the_demo_gives_the_same_levels_and_takes_no_log_that_exists(store: Store) {
    let place = store();
    let (shell, question) = (Shell::new().on(&place.url), "levels solactive-cure");
    assert!(!shell.ok("demo").contains("SECRET"));
    assert_has(shell.fails(1, "demo"), "never touches an existing log");
    shell.ok("export all.jsonl");
    assert_eq!(shell.ok(question), shell.ok(&format!("{question} --log all.jsonl")));
}

fn the_daily_run_publishes_and_keeps_the_head_elsewhere(store: Store) {
    let place = store();
    let shell = Shell::new().on(&place.url).with_quickstart();
    std::fs::create_dir(shell.path("inbox")).unwrap();
    let daily = format!("sh {} inbox kept", project_root().join("ops/daily.sh").display());
    let run = |closes: &str| shell.write("inbox/prices.csv", closes).script(&daily).output().unwrap();
    let missing = run("date,id,close\n2024-04-04,ALFA,53");
    assert_has(String::from_utf8_lossy(&missing.stderr), "missing-close");
    assert!(!missing.status.success() && shell.column("levels trio --published", "level").is_empty());
    let close = |id| shell.column(&format!("prices {id} --from 2024-04-03"), "close").remove(0);
    let rest = format!(
        "date,id,close\n2024-04-04,BRAVO,{}\n2024-04-04,CHARLIE,{}",
        close("BRAVO"),
        close("CHARLIE")
    );
    assert!(run(&rest).status.success() && run(&rest).status.success());
    assert_eq!(shell.column("levels trio --published --from 2024-04-04", "level").len(), 2);
    let kept = std::fs::read_to_string(shell.path("kept/heads.csv")).unwrap();
    shell.ok(&format!(
        "verify --log kept/{}.db --head {}",
        shell.head(),
        kept.trim().rsplit(',').next().unwrap()
    ));
    // A log that lacks the last head is not written to.
    let older = Shell::quickstart();
    std::fs::create_dir(older.path("kept")).unwrap();
    let refused = older.write("kept/heads.csv", kept).script(&daily).output().unwrap();
    assert_has(String::from_utf8_lossy(&refused.stderr), "cut short or rewritten");
}

/// An API server refuses while its store is away, and then goes on by itself.
fn outlasts(url: &str, stop: impl Fn(), start: impl Fn()) {
    let shell = Shell::new().on(url).with_quickstart();
    let server = shell.serve("");
    stop();
    server.await_health("UNAVAILABLE");
    let said = [server.refusal("{ knowledge { position } }"), shell.fails(1, "head")];
    said.iter().for_each(|text| assert_has(text, "the store cannot be reached"));
    start();
    add_close(&shell, "ALFA", 0);
    server.catch_up(&shell);
    let logged = std::fs::read_to_string(shell.path("server.log")).unwrap();
    assert_has(&logged, "the log cannot be followed");
    assert!(!(said.concat() + &logged).contains("SECRET"));
}

#[test]
fn an_api_server_outlasts_a_restart_of_the_event_store() {
    let store = StandIn::new(1);
    outlasts(&store.url(), || store.stop(0), || store.start(0));
}

#[test]
#[ignore = "needs PostgreSQL's programs"]
fn an_api_server_outlasts_a_restart_of_postgres() {
    let store = Postgres::new();
    outlasts(&store.url(), || store.crash(), || store.start());
}

#[test]
fn a_write_in_doubt_says_how_to_find_out() {
    let store = StandIn::new(1);
    let shell = Shell::new().on(&(store.url() + "&retry_seconds=0")).with_quickstart();
    store.fail_appends(0, [Fault::Refuse; 2]);
    let said = shell.fails(1, "publish trio");
    assert_has(&said, "either whole or not at all");
    assert_has(shell.fails(1, said.rsplit_once("indexlog ").unwrap().1), "does not hold an entry");
    shell.ok("publish trio");
}

#[test]
fn a_password_is_never_shown_wherever_its_url_is_put() {
    let (store, shell) = (StandIn::new(1), Shell::quickstart());
    let url = store.url();
    let commands = [
        "head --log URL",
        "head URL",
        "URL",
        "levels URL",
        "import prices URL",
        "define URL",
        "restore URL",
        "backup URL",
        "export URL",
        "head --known-at URL",
        "head --format URL",
        "import prices prices.csv --key URL",
    ];
    for url in [url.clone(), url.replace("esdb:", "esbd:"), url.replace("%40", "@"), url.replace("%2F", "/")]
    {
        for command in commands {
            let output = shell.run(&command.replace("URL", &format!("'{url}'")));
            let said = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
            assert!(!output.status.success() && !said.contains("SECRET"), "{command}: {said}");
        }
    }
    assert!(!shell.on(&url).ok("head --help").contains("SECRET"));
}
