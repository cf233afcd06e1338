//! `reconcile`: the rows for programs, and the causes for people.

use fastrand::Rng;

use super::GIVEN;
use crate::support::{Shell, assert_has, basket, date};

/// The files of a synthetic market of 20 days: A to D in dollars, and E in euros.
struct Market([(&'static str, String); 4]);

impl Market {
    fn new() -> Self {
        let (mut random, mut cents) = (Rng::with_seed(7), [10_000i32; 6]);
        let (mut prices, mut fx) = (String::from("date,id,close"), String::from("date,base,quote,rate"));
        for day in date("2024-01-02").through(date("2024-01-29")).filter(|day| day.is_weekday()) {
            cents.iter_mut().for_each(|own| *own += random.i32(50..200) * [1, -1][random.usize(..2)]);
            for (id, own) in ["A", "B", "C", "D", "E"].into_iter().zip(cents) {
                let own = if id == "B" && day >= date("2024-01-17") { own / 2 } else { own };
                prices += &format!("\n{day},{id},{}.{:02}", own / 100, own % 100);
            }
            fx += &format!("\n{day},EUR,USD,{}.{:04}", cents[5] / 10_000, cents[5] % 10_000);
        }
        let actions =
            "ex_date,id,type,new,old,amount\n2024-01-17,B,split,2,1,\n2024-01-23,C,dividend,,,3".into();
        let list = "date,index,id,shares\n2024-01-02,x,A,10\n2024-01-02,x,B,20\n2024-01-02,x,C,30\n2024-01-02,x,E,40".into();
        Self([("fx", fx), ("actions", actions), ("prices", prices), ("compositions", list)])
    }

    /// Without the rows that start with a text.
    fn without(self, start: &str) -> Self {
        Self(self.0.map(|(kind, text)| {
            (kind, text.lines().filter(|line| !line.starts_with(start)).collect::<Vec<_>>().join("\n"))
        }))
    }

    fn with(self, old: &str, new: &str) -> Self {
        Self(self.0.map(|(kind, text)| (kind, text.replace(old, new))))
    }

    fn load(self) -> Shell {
        let shell = Shell::new();
        shell.import("instruments", "id,currency,country\nA,USD,US\nB,USD,US\nC,USD,US\nD,USD,US\nE,EUR,US");
        shell
            .write("x.toml", basket(&[], &format!("{GIVEN}; variants = ['PR', 'GTR']; rounding.level = 4")))
            .ok("define x.toml");
        self.0.iter().for_each(|(kind, text)| _ = shell.import(kind, text));
        shell
    }
}

/// Standard output, of a comparison that must find a difference.
#[track_caller]
fn differences(shell: &Shell, arguments: &str) -> String {
    let output = shell.run(&format!("reconcile {arguments}"));
    assert_eq!(output.status.code(), Some(1), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

fn report(ours: Market, theirs: Market) -> String {
    let levels = theirs.load().ok("levels x --format csv | cut -d, -f 1-3");
    differences(ours.load().write("theirs.csv", levels), "levels theirs.csv")
}

#[test]
fn the_report_names_the_first_day_and_the_one_cause() {
    let sound = Market::new;
    for (ours, theirs, day, cause) in [
        (sound().without("2024-01-10,C"), sound(), "01-10", "the close of C. We use its price of 2024-01-09"),
        (
            sound(),
            sound().without("2024-01-10,C"),
            "01-10",
            "the close of C. The gap is just that stock's move",
        ),
        (sound().without("2024-01-10,EUR"), sound(), "01-10", "the rate of EUR. We have no fixing"),
        (sound(), sound().without("2024-01-10,EUR"), "01-10", "the rate of EUR. The gap has the size"),
        (sound().without("2024-01-17,B,split"), sound(), "01-17", "an action of B that we lack"),
        (sound(), sound().without("2024-01-17,B,split"), "01-17", "B split on 2024-01-17, 2 for 1 (entry"),
        (sound().without("2024-01-23,C,dividend"), sound(), "01-23", "a dividend or its tax rate"),
        (sound(), sound().without("2024-01-23,C,dividend"), "01-23", "C dividend on 2024-01-23"),
        (sound(), sound().with("x,A,10", "x,A,15"), "01-03", "the share count of A"),
        (sound(), sound().with("x,A,10", "x,A,10\n2024-01-02,x,D,20"), "01-03", "a member or a share count"),
    ] {
        let report = report(ours, theirs);
        assert!(report.starts_with(&format!("The two sides part on 2024-{day}.")), "{report}");
        assert_has(&report, &format!("Likely cause: {cause}"));
        assert_eq!(report.matches("Likely cause").count(), 1, "{report}");
        assert!(report.lines().count() < 22, "{report}");
    }
}

#[test]
fn our_level_is_rounded_to_their_decimals_and_a_missing_day_is_a_difference() {
    let shell = Shell::market("rounding.level = 4", &[("A", "01-03", "100.024")]);
    let head = shell.head();
    shell.write("t.csv", "date,level\n2024-01-02,1000\n2024-01-03,1000.1\n2024-01-04,1000.120");
    assert_eq!(shell.ok("reconcile levels t.csv"), "The two sides agree in all 3 figures.\n");
    shell.write(
        "t.csv",
        "date,level,divisor\n2024-01-03,1000.10,1\n2024-01-05,1000.12,1.5\n2024-01-06,1000.12,",
    );
    assert_eq!(
        differences(&shell, "levels t.csv --format csv"),
        "date,variant,id,field,ours,theirs,bp\n2024-01-03,PR,,level,1000.12,1000.10,-0.2\n2024-01-04,PR,,level,1000.1200,,\n\
         2024-01-05,PR,,divisor,1.0,1.5,5000\n2024-01-06,PR,,level,,1000.12,\n"
    );
    assert!(!differences(&shell, "levels t.csv --format csv --tolerance-bp 0.2").contains("2024-01-03"));
    assert_has(differences(&shell, "levels t.csv"), "no calculation day of weekdays");
    assert_has(
        shell.write("t.csv", "date,level\n2024-01-03,1\n2024-01-03,2").fails(1, "reconcile levels t.csv"),
        "line 3: it gives another level",
    );
    assert_eq!(shell.head(), head);
}

#[test]
fn constituents_are_compared_field_by_field() {
    let shell = Market::new().load();
    for at in ["close", "open"] {
        let own = shell.ok(&format!("composition x --date 2024-01-17 --at {at} --format csv"));
        assert_has(
            shell.write("t.csv", own).ok(&format!("reconcile constituents t.csv --at {at}")),
            "agree in all 20 figures",
        );
    }
    shell.write(
        "t.csv",
        "date,id,shares,fx\n2024-01-17,B,20,1\n2024-01-17,C,30,1\n2024-01-17,E,40,3\n2024-01-17,Z,1,1",
    );
    let rows = differences(&shell, "constituents t.csv --format csv");
    let rows: Vec<&str> = rows.lines().skip(1).map(|row| row.trim_start_matches("2024-01-17,PR,")).collect();
    assert_eq!(rows, ["A,member,yes,,", "B,shares,40,20,-5000", "E,fx,1,3,20000", "Z,member,,yes,"]);
    let report = differences(&shell, "constituents t.csv");
    for part in [
        "Only we hold A.",
        "Only they hold Z.",
        "B (ours 40, theirs 20)",
        "We have B split on 2024-01-17",
        "the rate of EUR",
    ] {
        assert_has(&report, part);
    }
    shell.write(
        "t.csv",
        "date,id,shares\n2024-01-03,A,30\n2024-01-03,B,60\n2024-01-03,C,90\n2024-01-03,E,100",
    );
    assert_has(differences(&shell, "constituents t.csv"), "Their shares are 3 times ours for 3 members");
    let even = Shell::market("", &[]);
    even.write("t.csv", "Date,Ticker,Weight (%)\n2024-01-03,A,50.00\n2024-01-03,B,50.00")
        .ok("reconcile constituents t.csv");
}

#[test]
fn a_second_vendor_s_closes_are_compared_for_the_stocks_that_it_names() {
    let shell =
        Shell::market("", &[("A", "01-04", "101.234"), ("A", "01-05", "26.245"), ("B", "01-08", "50")]);
    shell.import("actions", "ex_date,id,type,new,old\n2024-01-08,B,split,2,1");
    shell.write("t.csv", "date,id,close\n2024-01-03,A,100\n2024-01-04,A,101.23").ok("reconcile prices t.csv");
    for (rows, cause) in [
        ("2024-01-05,A,26.25", "The vendors disagree: A (ours 26.245, theirs 26.25)"),
        ("2024-01-04,A,100.00", "one side may have the wrong date"),
        ("2024-01-03,A,10000", "minor unit"),
        (
            "2024-01-04,B,50\n2024-01-05,B,50",
            "adjusted for later splits: B (ours 100, theirs 50; likewise on 1 more day through 2024-01-05)",
        ),
        ("2024-01-05,C,100\n2024-01-06,C,100", "Only they have a close: C"),
        ("2024-01-03,C,100\n2024-01-05,C,100", "Only we have a close: C"),
    ] {
        assert_has(
            differences(shell.write("t.csv", format!("date,id,close\n{rows}")), "prices t.csv"),
            cause,
        );
    }
}
