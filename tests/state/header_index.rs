//! The header index changes how long a command takes, and never its answer.

use fastrand::Rng;
use indexlog_log::{HeaderIndex, Log};
use indexlog_model::Timestamp;
use indexlog_model::event::{Event, Facts, Imported, Kind, Scope};
use indexlog_model::facts::Tick;

use crate::support::{Shell, assert_has, date};

const INDEX: &str = "indexlog.db.headers";

/// One command for each second from 09:00 on a day of January 2024, in which A climbs by a cent.
fn feed(shell: &Shell, day: u32, seconds: i64) {
    let day = date(&format!("2024-01-{day:02}"));
    let command = |second: i64| {
        let time = Timestamp::start_of(day).plus_seconds(9 * 3600 + second);
        let tick =
            Tick { time, id: "A".parse().unwrap(), price: indexlog_model::Decimal::new(10_000 + second, 2) };
        let closing = Imported { kind: Kind::Ticks, files: Vec::new(), added: 1, unchanged: 0 };
        [
            Facts { facts: vec![tick], withdrawn: Vec::new() }.draft(Scope::of([(Some(day), None)])).unwrap(),
            closing.draft(Scope::default()).unwrap(),
        ]
    };
    shell.forge("feed", None, &(0..seconds).flat_map(command).collect::<Vec<_>>());
}

fn fed() -> Shell {
    let shell = Shell::market("", &[]);
    feed(&shell, 10, 1300);
    shell.ok("publish x --through 2024-01-10");
    feed(&shell, 11, 200);
    shell
}

#[track_caller]
fn same_without_it(shell: &Shell, command: &str) -> String {
    let [with, without] = ["", "--snapshots off"].map(|flag| shell.run(&format!("{command} {flag}")));
    assert_eq!(with, without, "{command}");
    String::from_utf8([with.stdout, with.stderr].concat()).unwrap()
}

#[test]
fn ticks_that_are_left_out_of_the_index_count_all_the_same() {
    let shell = fed();
    let level =
        |time: &str| same_without_it(&shell, &format!("intraday x --format csv --time 2024-01-{time}"));
    // A has risen by 6 at 09:10, and has half of the weight.
    assert_has(level("10T09:10:00Z"), "1030.00");
    assert_has(level("11T09:01:00Z"), "1003.00");
    let log = Log::open_indexed(
        &shell.path("indexlog.db").to_string_lossy(),
        HeaderIndex::new(shell.path(INDEX), false),
        true,
    )
    .unwrap();
    assert!(log.index_tip().is_some_and(|(_, is_held)| is_held));
    assert!(log.listed().unwrap().len() < 30 && log.entries().unwrap().len() > 3000);

    let (head, mut random): (u64, _) = (shell.head().parse().unwrap(), Rng::with_seed(19));
    let times = shell.column("log --kind published", "time");
    for known_at in (0..12).map(|_| random.u64(7..=head + 1).to_string()).chain(times) {
        level(&format!("10T09:21:00Z --known-at {known_at}"));
    }
    assert_has(level("10T09:21:00Z --known-at 209"), "1005.00");

    shell.write("ticks.csv", "time,id,price\n2024-01-10T09:10:00Z,A,106");
    assert_has(same_without_it(&shell, "import ticks ticks.csv"), "Nothing is new");
    shell.propose("ticks", "time,id,price\n2024-01-10T09:10:00Z,A,108", "");
    assert_has(level("10T09:10:00Z"), "1040.00");
    for command in [
        "verify",
        "status",
        "levels x",
        "history x --date 2024-01-10",
        "log --last 400",
        "diff x --since 100",
    ] {
        same_without_it(&shell, command);
    }
}

#[test]
fn a_damaged_stale_or_foreign_index_costs_only_time() {
    let (shell, other, question) = (fed(), fed(), "intraday x --time 2024-01-10T09:10:00Z");
    let right = same_without_it(&shell, question);
    let (whole, mut random) = (std::fs::read(shell.path(INDEX)).unwrap(), Rng::with_seed(2));
    for round in 0..12 {
        let (mut damaged, place) = (whole.clone(), random.usize(20..whole.len()));
        if round % 4 == 0 {
            damaged.truncate(place)
        } else {
            damaged[place] ^= 1 << random.u8(..8)
        }
        assert_eq!(shell.write(INDEX, damaged).ok(question), right);
        assert_eq!(std::fs::read(shell.path(INDEX)).unwrap(), whole, "it is made again");
    }
    other.ok(question);
    assert_eq!(shell.write(INDEX, std::fs::read(other.path(INDEX)).unwrap()).ok(question), right);

    // The log goes back to a backup, and the index stays.
    shell.ok("backup earlier.db");
    feed(&shell, 12, 200);
    let later = "intraday x --time 2024-01-12T09:01:00Z";
    assert_has(shell.ok(later), "1003.00");
    std::fs::copy(shell.path("earlier.db"), shell.path("indexlog.db")).unwrap();
    assert_has(same_without_it(&shell, later), "1000.00");

    assert_eq!(shell.write(INDEX, "Somebody's notes").ok(question), right);
    assert_eq!(std::fs::read(shell.path(INDEX)).unwrap(), b"Somebody's notes");
}

#[test]
fn verify_finds_an_edited_header_that_the_index_has_from_before() {
    let shell = fed();
    let levels = shell.ok("levels x");
    let store = rusqlite::Connection::open(shell.path("indexlog.db")).unwrap();
    let trigger: String = store
        .query_row(
            "SELECT name FROM sqlite_schema WHERE tbl_name = 'headers' AND sql LIKE '%UPDATE%'",
            [],
            |row| row.get(0),
        )
        .unwrap();
    let edit = "UPDATE headers SET header = replace(header, 'feed', 'food') WHERE position = 500";
    store.execute_batch(&format!("DROP TRIGGER {trigger}; {edit}")).unwrap();
    assert_eq!(shell.ok("levels x"), levels);
    for command in ["verify", "intraday x --time 2024-01-10T09:10:00Z", "export all.jsonl"] {
        assert_has(shell.fails(1, command), "entry 500");
    }
}
