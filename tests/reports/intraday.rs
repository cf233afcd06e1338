//! Ticks, and the indicative levels that they give.

use crate::support::{Shell, assert_has};

const HOURS: &str = "intraday = { hours = '09:00-22:30', time_zone = 'Europe/Berlin' }";

fn levels(shell: &Shell, time: &str) -> String {
    shell.column(&format!("intraday x --time 2024-{time}"), "level").join(" ")
}

#[test]
fn a_level_is_the_opening_holdings_at_the_latest_trades() {
    let shell = Shell::market(
        &format!("{HOURS}; variants = ['PR', 'GTR', 'AR']; fee.rate = 0"),
        &[("A", "03-29", "-")],
    );
    shell.import(
        "actions",
        "ex_date,id,type,amount,new,old\n2024-04-01,B,split,,2,1\n2024-04-01,B,dividend,5,,",
    );
    shell.import("ticks", "time,id,price\n2024-03-29T15:00:00Z,A,102\n2024-03-29T15:00:00Z,B,99\n2024-04-01T10:00:00+02:00,B,44\n2024-04-01T11:00:00+02:00,A,109\n2024-04-01T11:00:00+02:00,A,110");
    // A has no close on the Friday, so its last trade of that day stands. B's is from before its close and its split.
    assert_eq!(levels(&shell, "04-01T09:59:59+02:00"), "960.00 1010.00 995.00");
    assert_eq!(levels(&shell, "04-01T10:00:00+02:00"), "950.00 1000.00 985.00");
    assert_eq!(levels(&shell, "04-01T22:30:00+02:00"), "990.00 1040.00 1025.00");
    assert_eq!(shell.column("levels x --from 2024-03-29", "level"), ["1000.00"; 3]);

    let before = shell.head();
    shell.propose("ticks", "time,id,price\n2024-04-01T09:00:00Z,A,110", "--withdraw");
    assert_eq!(
        [levels(&shell, "04-01T12:00:00Z"), levels(&shell, &format!("04-01T12:00:00Z --known-at {before}"))],
        ["950.00 1000.00 985.00", "990.00 1040.00 1025.00"]
    );
}

#[test]
fn spot_rates_are_direct_inverted_or_crossed_and_the_last_fixing_stands_in() {
    let shell = Shell::market("currency = 'CHF'", &[]);
    shell.import("fx", "date,base,quote,rate\n2024-01-02,USD,CHF,1\n2024-01-10,USD,CHF,2");
    shell.import("ticks", "time,id,price\n2024-01-09T09:00:00Z,USD/CHF,3\n2024-01-10T09:00:00Z,USD/CHF,1.1\n2024-01-10T10:00:00Z,CHF/USD,0.8\n2024-01-10T11:00:00Z,EUR/USD,1.2\n2024-01-10T12:00:00Z,EUR/CHF,0.96");
    assert_eq!(
        [8, 9, 10, 11, 12].map(|hour| levels(&shell, &format!("01-10T{hour:02}:00:00Z"))),
        ["1000.00", "1100.00", "1250.00", "1250.00", "800.00"]
    );
}

#[test]
fn there_is_no_level_outside_the_hours_or_on_a_suspended_day() {
    let shell = Shell::market(&format!("{HOURS}; calculation.suspend_trading_days = 7"), &[]);
    shell.import("disruptions", "date,id,reason\n2024-01-11,A,Synthetic");
    // Summer time starts on 31 March.
    assert_eq!([levels(&shell, "03-28T08:00:00Z"), levels(&shell, "04-01T07:00:00Z")], ["1000.00"; 2]);
    for (time, cause) in [
        ("03-28T07:59:59Z", "within 09:00-22:30 in Europe/Berlin"),
        ("04-01T20:30:01Z", "is 22:30:01 there"),
        ("03-23T12:00:00Z", "no calculation day"),
        ("01-11T12:00:00Z", "A or its exchange is disrupted"),
        ("04-03T12:00:00Z", "the newest close is of 2024-03-29"),
    ] {
        assert_has(shell.fails(1, &format!("intraday x --time 2024-{time}")), cause);
    }
}

#[test]
fn a_stream_reports_its_faulty_rows_and_records_the_others() {
    let shell = Shell::market("", &[]);
    shell.write(
        "ticks.csv",
        "time,id,price\n2024-01-10T09:00:00Z,Z,1\n\n2024-01-10T09:00:00Z,A,110\n2024-01-10 09:00,B,0\n",
    );
    assert_has(shell.fails(1, "import ticks ticks.csv"), "nothing was recorded");
    let output = shell.run("import ticks - < ticks.csv");
    let warnings = String::from_utf8_lossy(&output.stderr);
    [
        "line 2 is not recorded: there is no instrument",
        "line 5 is not recorded: time",
        "2 rows could not be recorded",
    ]
    .iter()
    .for_each(|part| assert_has(&warnings, part));
    assert_eq!((output.status.code(), levels(&shell, "01-10T09:00:00Z")), (Some(1), "1050.00".into()));
    shell.write("ticks.csv", "time,id,price\n2024-01-10T10:00:00Z,Z,1\n2024-01-10T10:00:00Z,A,111");
    let counts = shell.ok("import ticks - --skip-unknown < ticks.csv");
    assert_has(counts, "Recorded 1 row of ticks (1 skipped)");
    assert_has(shell.fails(2, "import ticks - --skip-line 2 < ticks.csv"), "is for a file");
}
