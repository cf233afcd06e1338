//! The findings that stop a mistake before it is published, and the ordinary days that have none.

use indexlog_admin::{Acceptance, Desk, Publish, now, publish};
use indexlog_log::Log;
use indexlog_model::event::Kind;
use indexlog_projections::KnownAt;
use indexlog_projections::publication::backtest;

use crate::support::{Shell, assert_has, basket, scenario};

/// Each finding of a table as `month-day check:subject`.
#[track_caller]
fn findings(settings: &str, table: &str) -> String {
    let world = scenario(settings, table).unwrap();
    let found = backtest(&world.known, world.index(), None).unwrap().1.into_iter();
    found
        .map(|own| format!("{} {}:{}", &own.date.to_string()[5..], own.check, own.subject))
        .collect::<Vec<_>>()
        .join(", ")
}

/// A stands at 100 and then at `close`, after these events.
#[track_caller]
fn after(events: &str, close: &str) -> String {
    findings("", &format!("date A B (C)\n01-02 100 100 10\n01-03 {close} 101 10 | | {events}"))
}

#[test]
fn unchanged_closes_are_a_finding_only_if_all_of_five_or_more_members_have_them() {
    let day = |closes: &str| findings("", &format!("date A B C D E\n01-02 1 2 3 4 5\n01-03 {closes}"));
    assert_eq!(day("1 2 3 4 5"), "01-03 repeated-closes:members");
    assert_eq!(day("1 2 3 4 5.01"), "");
    assert_eq!(findings("", "date A B C D\n01-02 1 2 3 4\n01-03 1 2 3 4"), "");
    let two = findings("publication.repeated_closes_members = 2", "date A B\n01-02 1 2\n01-03 1 2");
    assert_eq!(two, "01-03 repeated-closes:members");
}

#[test]
fn an_action_that_repeats_within_a_week_is_a_finding() {
    let twice = |first: &str, day: &str, second: &str| {
        let table =
            format!("date A B\n01-02 100 100\n01-03 99 100 | | A {first}\n{day} 98 100 | | A {second}");
        findings("", &table).split(", ").filter(|own| !own.contains("missing-close")).collect::<String>()
    };
    assert_eq!(twice("dividend amount=1", "01-04", "dividend amount=1"), "01-04 repeated-action:A");
    assert_eq!(twice("bonus new=1 old=100", "01-10", "bonus new=2 old=200"), "01-10 repeated-action:A");
    assert_eq!(twice("dividend amount=1", "01-11", "dividend amount=1"), "");
    assert_eq!(twice("dividend amount=1", "01-04", "dividend amount=1.1"), "");
}

#[test]
fn one_event_under_two_types_is_a_finding_if_the_close_fits_only_one() {
    for (events, once, both) in [
        ("A split new=5 old=4; A bonus new=1 old=4", "80", "64"),
        ("A split new=2 old=1; A bonus new=1 old=1", "50", "25"),
        ("A dividend amount=6; A special_dividend amount=6", "94", "88"),
        ("A special_dividend amount=5; A spin_off new=1 old=2 price=10 other_id=C", "95", "90"),
    ] {
        assert_eq!([after(events, once), after(events, both)], ["01-03 repeated-action:A", ""], "{events}");
    }
    let on_two_days =
        "date A B\n01-02 100 100\n01-03 80 100 | | A split new=5 old=4\n01-04 81 100 | | A bonus new=1 old=4";
    assert_eq!(findings("", on_two_days), "01-04 repeated-action:A");
}

#[test]
fn a_large_dividend_is_a_finding_unless_the_price_falls_to_match() {
    assert_eq!(after("A dividend amount=15", "99"), "01-03 large-dividend:A");
    assert_eq!(after("A dividend amount=50", "99"), "01-03 large-dividend:A");
    assert_eq!([after("A dividend amount=15", "87"), after("A dividend amount=9", "101")], ["", ""]);
    let halted = "date A B\n01-02 100 100\n01-03 - 100 | | A dividend amount=15; disrupted A\n01-04 100 100";
    assert_eq!(findings("", halted), "01-04 large-dividend:A");
}

#[test]
fn a_small_move_is_a_finding_if_it_has_just_the_size_of_a_known_mistake() {
    for (events, close, expected) in [
        ("A split new=20 old=21", "95.5", "01-03 move:A"),
        ("A split new=21 old=20", "95.5", ""),
        ("A split new=20 old=21", "112", ""),
        ("A bonus new=1 old=10", "100.5", "01-03 move:A"),
        ("A rights new=4 old=1 price=80", "96", "01-03 move:A"),
        ("A rights new=1 old=4 price=80", "96", ""),
        ("A spin_off new=2 old=1 price=10", "95", "01-03 move:A"),
        ("", "82", ""),
    ] {
        assert_eq!(after(events, close), expected, "{events}");
    }
    let rate = |rate: &str| {
        findings("", &format!("date A B:EUR\n01-02 1 1 | | fx EUR 1.08\n01-03 1 1 | | fx EUR {rate}"))
    };
    assert_eq!([rate("0.927"), rate("1.0"), rate("1.25")], ["01-03 move:EUR", "", ""]);
}

#[test]
fn an_action_in_another_currency_needs_a_fresh_rate() {
    let table = |fx: &str| {
        format!(
            "date A\n01-02 100 | | fx EUR 1.1\n01-03 100\n01-04 100\n01-05 100\n01-08 100 | | {fx}\n01-09 99 | | A dividend amount=1 currency=EUR"
        )
    };
    assert_eq!([findings("", &table("")), findings("", &table("fx EUR 1.1"))], ["01-09 stale-fx:EUR", ""]);
}

#[test]
fn an_implausible_change_of_weight_is_a_finding() {
    let shares = |factor: &str| after(&format!("decide shares A value={factor}"), "100");
    assert_eq!(
        ["2500000", "0.05", "2", "0.5"].map(shares),
        ["01-03 weight-jump:A", "01-03 weight-jump:A", "", ""]
    );
    assert_eq!(after("A insolvency price=0; decide replace A other_id=C", "-"), "01-03 weight-jump:C");
}

#[test]
fn a_rebalance_that_breaks_a_cap_is_a_finding_but_the_drift_of_fixed_shares_is_not() {
    for hold in ["target-weights", "fixed-shares"] {
        let with = |events: &str| {
            let settings = format!(
                "weighting.cap = '35%'; weighting.hold = '{hold}'
                 schedule = {{ months = [1], weighting = '3rd day', rebalance = '5th day' }}"
            );
            let table = format!(
                "date A B C (D)\n01-02 9 9 9 9\n01-03 9 9 9 9\n01-04 11 9 9 9 | | {events}\n01-05 11 9 9 9"
            );
            findings(&settings, &table)
        };
        assert_eq!(with("decide add D value=0.36"), "01-05 limit-broken:D", "{hold}");
        assert_eq!([with(""), with("decide add D value=0.3")], ["", ""], "{hold}");
        assert_eq!(with("decide add D value=0.36; decide waive - value=cap"), "", "{hold}");
        let doubled = if hold == "fixed-shares" { "01-05 limit-broken:B" } else { "" };
        assert_eq!(with("decide shares B value=2"), doubled);
    }
}

#[test]
fn closes_after_a_member_s_end_are_a_finding_once_also_when_each_day_is_published_by_itself() {
    assert_eq!(after("A delisting", "80"), "01-03 closes-after-end:A");
    assert_eq!([after("A delisting", "-"), after("C delisting", "100")], ["", ""]);
    let goes_on =
        "date A B\n01-02 100 100\n01-03 90 100 | | A insolvency price=90\n01-04 80 100\n01-05 70 100";
    let treated = |treatment| findings(&format!("actions.insolvency = '{treatment}'"), goes_on);
    assert_eq!(["stay", "freeze"].map(treated), ["", "01-04 closes-after-end:A"]);

    let shell = Shell::market("", &[("A", "01-10", "-"), ("A", "01-24", "90")]);
    shell.import("actions", "ex_date,id,type\n2024-01-10,A,delisting");
    for day in ["01-19", "01-22", "01-23"] {
        shell.ok(&format!("publish x --through 2024-{day}"));
    }
    assert_has(shell.fails(1, "publish x --through 2024-01-24"), "[closes-after-end:A]");
    shell.ok("publish x --through 2024-01-24 --accept closes-after-end:A --reason Synthetic");
    shell.ok("publish x");
    shell.ok("verify");
}

#[test]
fn findings_of_one_cause_are_one_line_and_can_be_accepted_together_or_one_by_one() {
    for accept in ["missing-close:2024-01-10", "missing-close:A --accept missing-close:B", "missing-close"] {
        let shell = Shell::market(
            "",
            &[("A", "01-10", "-"), ("B", "01-10", "-"), ("A", "01-12", "100"), ("B", "01-12", "100")],
        );
        let refusal = shell.fails(1, "publish x");
        assert_has(&refusal, "1 finding is in the way");
        assert_has(
            &refusal,
            "The same goes for B\nHint: fix the inputs, or let a finding through with: --accept 'missing-close:2024-01-10'",
        );
        assert_has(
            shell.fails(1, "publish x --accept missing-close:A --reason Synthetic"),
            "[missing-close:B]",
        );
        assert_eq!(shell.column("backtest x.toml --findings", "subject"), ["2024-01-10"]);
        assert_has(shell.warnings("backtest x.toml"), "[missing-close:2024-01-10]");
        shell.ok(&format!("publish x --accept {accept} --reason Synthetic"));
        shell.ok("verify");
    }
}

/// `x` is in euros, and the dollar has no fixing on 10 January. The pound has one that day, if `has_pound`.
fn without_a_fixing(has_pound: bool) -> Shell {
    let shell = Shell::market("id = 'unused'", &[]);
    let days =
        ["02", "03", "04", "05", "08", "09", "11", "12"].map(|day| format!("\n2024-01-{day},EUR,USD,1.1"));
    let pound = if has_pound { "\n2024-01-10,EUR,GBP,0.9" } else { "" };
    shell.import("fx", &format!("date,base,quote,rate{}{pound}", days.concat()));
    shell.write("x.toml", basket(&["A", "B"], "currency = 'EUR'")).ok("define x.toml");
    shell
}

#[test]
fn a_missing_fixing_blocks_nothing_but_is_recorded_and_listed() {
    for has_pound in [true, false] {
        let shell = without_a_fixing(has_pound);
        let is_listed =
            |day: &str| shell.ok(&format!("status --date 2024-01-{day}")).contains("USD has no fixing");
        shell.ok("publish x --through 2024-01-10");
        assert_eq!(is_listed("10"), has_pound);
        shell.ok("publish x --through 2024-01-12");
        assert_eq!([is_listed("12"), is_listed("25")], [true, false]);
        assert_eq!(shell.column("log", "kind").iter().filter(|kind| *kind == "accepted").count(), 1);
        shell.ok("verify");
    }
}

#[test]
fn verify_rejects_a_publication_that_hides_a_missing_fixing() {
    let shell = without_a_fixing(true);
    let log = Log::open(&shell.path("indexlog.db").to_string_lossy()).unwrap();
    let through = Some(crate::support::date("2024-01-10"));
    let request =
        Publish { indices: vec!["x".into()], through, accept: Acceptance::default(), skip_blocked: false };
    let mut drafts = publish(&Desk::new(log).known(KnownAt::Head).unwrap(), &request, now()).unwrap().drafts;
    drafts.retain(|draft| draft.kind != Kind::Accepted);
    shell.forge("maker", None, &drafts);
    assert_has(shell.fails(1, "verify"), "[missing-fixing:USD]");
}
