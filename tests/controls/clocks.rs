//! Days that have not begun, and writers whose clocks are wrong.

use indexlog_admin::now;
use indexlog_log::{Author, Log};
use indexlog_model::event::{Event, Position, RecordType, Recorded, Scope};

use crate::support::{Shell, assert_has, basket, date};

#[test]
fn a_day_that_has_begun_nowhere_is_neither_published_nor_announced() {
    let shell = Shell::market(
        "schedule.months = [1]; schedule.rebalance = 'first monday'; base_date = 2024-02-01",
        &[],
    );
    let year = now().date().year() + 2;
    let day = date(&format!("{year}-01-08"));
    shell.import("prices", &format!("date,id,close\n{day},A,100"));
    assert_has(shell.ok("status"), &format!("A has a close of {day}"));
    assert_has(shell.fails(1, "publish x --accept all --reason Synthetic"), "[future-date:");
    let selection =
        shell.column(&format!("schedule x --from {year}-01-01 --to {day}"), "selection").remove(0);
    assert_has(
        shell.fails(1, &format!("announce x --date {selection} --accept all --reason Synthetic")),
        "[future-date:",
    );
    shell.ok("publish x --through 2024-02-05");
}

#[test]
fn a_stamp_in_the_future_is_reported_and_notice_counts_from_it() {
    let shell = Shell::market("", &[]);
    shell.ok("publish x --through 2024-01-05");
    let fast = now().plus_seconds(100 * 86_400);
    let matter = Recorded {
        r#type: RecordType::Message,
        date: date("2024-01-05"),
        index: None,
        summary: "Synthetic".parse().unwrap(),
        closes: None,
        documents: Vec::new(),
    };
    let author = Author { actor: "maker".parse().unwrap(), time: fast, key: None };
    let log = Log::open(&shell.path("indexlog.db").to_string_lossy()).unwrap();
    log.append(Position(shell.head().parse().unwrap()), &author, &[matter.draft(Scope::default()).unwrap()])
        .unwrap();

    assert_has(shell.ok("status"), "lies in the future");
    assert_has(shell.ok("record message --summary Synthetic 2>&1"), "before the log's last stamp");
    let version = |days| {
        shell
            .write("v2.toml", basket(&["A", "B"], &format!("name = 'Y'; effective = {}", fast.date() + days)))
    };
    assert_has(version(29).fails(1, "define v2.toml --reason Synthetic"), "gives notice of 30 days");
    version(30).ok("define v2.toml --reason Synthetic && indexlog verify");
}
