//! Publication: its checks, the sign-off, announcements, the status and the files for clients.

use crate::support::{Shell, assert_has, basket};

#[test]
fn publication_is_recorded_once_and_calculated_levels_say_how_they_stand() {
    let shell = Shell::market("", &[("A", "01-04", "110")]);
    assert_eq!(shell.column("publish x --through 2024-01-07", "through"), ["2024-01-05"]);
    let head = shell.head();
    assert_eq!(shell.column("publish --all --through 2024-01-05", "state"), ["up-to-date"]);
    assert_eq!((shell.head(), shell.published("01-02 01-05 01-08")), (head, "1000.00 1050.00".into()));
    assert_eq!(
        shell.column("levels x --from 2024-01-05 --to 2024-01-08", "status"),
        ["published", "unpublished"]
    );
    assert_has(shell.fails(1, "publish x --through 2024-04-01"), "the newest close is of 2024-03-29");
    shell.write("late.csv", "date,id,close\n2150-01-01,A,110");
    assert_has(
        String::from_utf8_lossy(&shell.run("import prices late.csv").stderr),
        "which is in the future",
    );
    assert_has(shell.fails(1, "publish x"), "that day is in the future");
}

#[test]
fn a_move_that_no_action_explains_blocks_publication_and_names_its_likely_cause() {
    for (close, action, finding) in [
        ("70", "", None),
        ("69.9", "", Some("A moves -30.1% from 100 to 69.9 USD, which no action explains")),
        ("10000", "", Some("a 100-fold change of unit")),
        ("1.02", "", Some("a 100-fold change of unit")),
        ("25.5", "", Some("a split of 4 for 1 may be missing")),
        ("1010", "", Some("a split of 1 for 10 may be missing")),
        ("25.5", "split,4,1", None),
        ("25.5", "split,1,4", Some("may be the wrong way round")),
        ("101", "split,4,1", Some("the closes adjusted for it already")),
    ] {
        let shell = Shell::market("", &[("A", "01-10", close)]);
        (!action.is_empty())
            .then(|| shell.import("actions", &format!("ex_date,id,type,new,old\n2024-01-10,A,{action}")));
        match finding {
            Some(finding) => assert_has(shell.fails(1, "publish x"), finding),
            None => assert_eq!(shell.column("publish x", "state"), ["published"]),
        }
    }
}

#[test]
fn a_finding_blocks_until_it_is_fixed_or_accepted_with_a_reason() {
    let shell = Shell::market(
        "",
        &[("A", "01-10", "-"), ("A", "01-12", "100"), ("B", "01-11", "-"), ("B", "01-12", "100")],
    );
    let refusal = shell.fails(1, "publish x");
    assert_has(
        &refusal,
        "x 2024-01-10 [missing-close:A] A has no close, although the index is calculated; likewise on 1 more day through 2024-01-11",
    );
    assert_eq!(shell.published("01-02"), "");
    shell.fails(2, "publish x --accept missing-close:A");
    assert_has(
        shell.fails(1, "publish x --accept missing-close:A --reason Synthetic"),
        "1 finding is in the way",
    );
    shell
        .import("prices", "date,id,close\n2024-01-11,B,100")
        .ok("publish x --accept missing-close:A --reason 'It did not trade'");
    assert_has(shell.ok("log --kind accepted"), "accepted: It did not trade");
}

#[test]
fn a_holiday_or_a_disruption_excuses_a_close_until_it_is_stale() {
    let shell = Shell::market("", &[("A", "01-15", "-")]);
    shell.import("instruments", "id,currency,exchange\nA,USD,XNYS").ok("publish x --through 2024-01-15");
    assert_has(shell.fails(1, "publish x --through 2024-01-16"), "A has no close, although XNYS was open");
    let suspended: String = [16, 17, 18, 19, 22].map(|day| format!("\n2024-01-{day},A,Synthetic")).concat();
    shell.import("disruptions", &format!("date,id,reason{suspended}")).ok("publish x --through 2024-01-19");
    assert_has(
        shell.fails(1, "publish x --through 2024-01-22"),
        "[stale-price:A] the last close of A is of 2024-01-12, 10 days before",
    );
}

#[test]
fn stale_or_jumping_fx_and_an_insolvency_without_a_price_are_findings() {
    let shell = Shell::market("currency = 'EUR'", &[]);
    shell
        .import("fx", "date,base,quote,rate\n2024-01-01,EUR,USD,1.1\n2024-01-09,EUR,USD,110")
        .ok("publish x --through 2024-01-05");
    let refusal = shell
        .import("actions", "ex_date,id,type\n2024-01-09,A,insolvency")
        .fails(1, "publish x --through 2024-01-09");
    for finding in ["01-08 [stale-fx:USD]", "01-09 [move:USD]", "01-09 [unpriced-insolvency:A]"] {
        assert_has(&refusal, finding);
    }
}

#[test]
fn one_blocked_index_blocks_all_unless_it_is_skipped() {
    let shell = Shell::market("", &[("C", "01-10", "-")]);
    shell.write("y.toml", basket(&["C"], "id = 'y'")).ok("define y.toml");
    shell.fails(1, "publish --all");
    assert_eq!(shell.published("03-29"), "");
    let output = shell.run("publish --all --skip-blocked");
    assert_has(String::from_utf8_lossy(&output.stderr), "Error: not published: y");
    assert_eq!((output.status.code(), shell.published("03-29")), (Some(1), "1000.00".into()));
}

#[test]
fn a_rule_book_can_demand_a_sign_off() {
    let shell = Shell::market("publication.sign_off = true", &[]);
    shell.write("y.toml", basket(&["C"], "id = 'y'")).ok("define y.toml");
    assert_eq!(shell.column("publish --all --through 2024-01-05", "state"), ["waiting", "published"]);
    let id = shell.head();
    assert_eq!(shell.published("01-05"), "");
    assert_has(shell.fails(1, "publish x"), "wait for sign-off");
    assert_has(shell.fails(1, &format!("approve {id}")), "a second person");
    shell.ok(&format!("approve {id} --actor checker"));
    assert_eq!(shell.published("01-05"), "1000.00");

    let id = shell.column("publish x --through 2024-01-08", "proposal").remove(0);
    shell.propose("prices", "date,id,close\n2024-01-08,A,101", "");
    assert_has(shell.fails(1, &format!("approve {id} --actor checker")), "later inputs give other levels");
    shell.ok(&format!("reject {id} --reason Overtaken"));
    shell.ok(&format!(
        "approve {} --actor checker",
        shell.column("publish x --through 2024-01-08", "proposal")[0]
    ));
    assert_eq!(shell.published("01-08"), "1005.00");
    shell.ok("verify");
}

const FEBRUARY: &str = "schedule.months = [2]; schedule.weighting = 'first friday'; schedule.rebalance = 'third friday'; weighting.hold = 'fixed-shares'";

#[test]
fn publishing_past_an_unannounced_rebalance_records_it_and_changes_no_digit() {
    let shell =
        Shell::market(FEBRUARY, &[("A", "01-10", "103.7"), ("B", "02-07", "97.1"), ("A", "02-20", "111.3")]);
    let before = ["level", "divisor"].map(|column| shell.column("levels x", column));
    let shares = shell.ok("composition x --date 2024-03-01");
    assert_has(
        String::from_utf8_lossy(&shell.run("publish x").stderr),
        "1 unannounced rebalance, the last on 2024-02-16",
    );
    assert_eq!(["level", "divisor"].map(|column| shell.column("levels x", column)), before);
    assert_eq!(shell.ok("composition x --date 2024-03-01"), shares);
    assert_has(shell.ok("notices x"), "Short notice: it was not announced before its rebalance");
    assert_has(shell.ok("verify"), "Replayed 64 published levels and 4 review results");
}

#[test]
fn a_review_is_announced_stage_by_stage_and_short_notice_is_noted() {
    let today = indexlog_admin::now().date();
    for (days, is_short) in [(10, false), (40, true)] {
        let (start, month) = (today - 70, today.first_of_month().plus_months(2));
        let selection = format!("{} days before the rebalance", month - (today - 5));
        let settings = format!(
            "calendar = 'DAILY'; base_date = {start}; schedule.months = [{}]; schedule.rebalance = 'first day'; schedule.selection = '{selection}'
            schedule.weighting = '3 days after the selection'; publication.notice_trading_days = {}",
            month.month(),
            if is_short { days + 30 } else { days }
        );
        let shell = Shell::new();
        shell.import(
            "calendars",
            &format!(
                "calendar,date,status,through,week\nDAILY,{},covers,{},mon-sun",
                start - 900,
                today + 900
            ),
        );
        shell
            .import("instruments", "id,currency\nA,USD")
            .import("prices", &format!("date,id,close\n{start},A,1"))
            .write("x.toml", basket(&["A"], &settings))
            .ok("define x.toml");
        assert_has(shell.fails(1, "announce x"), "no review of x is between its selection and its rebalance");
        for (day, stage) in [(today - 5, "selection"), (today - 2, "weighting")] {
            assert_has(shell.ok("status"), &format!("announce the {stage} of {day}"));
            assert_eq!(
                shell.import("prices", &format!("date,id,close\n{day},A,1")).column("announce x", "stage"),
                [stage]
            );
        }
        assert_has(shell.ok("announce x"), "announced already");
        assert_eq!(shell.ok("notices x").contains("70 calculation days before the rebalance"), is_short);
        assert!(!shell.ok("status").contains("announce the"));
    }
}

#[test]
fn the_status_lists_what_is_missing_waiting_overdue_and_coming() {
    let shell = Shell::market(FEBRUARY, &[("A", "01-10", "-"), ("A", "01-11", "100")]);
    shell
        .import("calendars", "calendar,date,status,through\nOWN,2024-01-01,covers,2024-06-30")
        .import("instruments", "id,currency,exchange\nC,USD,OWN");
    shell.ok("publish x --through 2024-01-09");
    let (id, _) = shell.propose("prices", "date,id,close\n2024-01-09,A,101", "");
    let status = |date| shell.ok(&format!("status --date {date} --format csv"));
    for item in [
        "missing,2024-01-10,x,\"A has no close",
        "due,2024-01-10,x,1 calculation day to publish",
        &format!("proposal {id} (correction) by maker waits for approval"),
        "coming,2024-02-16,x,\"announce the selection of 2024-02-02",
        "coming,2024-06-30,,the calendar OWN ends",
    ] {
        assert_has(status("2024-01-10"), item);
    }
    assert_has(status("2024-04-02"), "missing,2024-04-01,x,the log has no closes from this day on");
    assert_has(status("2024-04-02"), "overdue,2024-01-10,x,60 calculation days to publish");
}

#[test]
fn client_files_hold_one_published_day() {
    let shell = Shell::market(FEBRUARY, &[("A", "02-06", "50")]);
    shell
        .import("actions", "ex_date,id,type,new,old\n2024-02-06,A,split,2,1\n2024-02-07,C,split,2,1")
        .ok("publish x --through 2024-02-05");
    assert_has(
        shell.fails(1, "client-files x --date 2024-02-06 --out day"),
        "has not been published that far",
    );
    shell.ok("client-files x --out day");
    let file = |name| std::fs::read_to_string(shell.path("day").join(name)).unwrap();
    assert!(file("levels.csv").lines().last().unwrap().starts_with("2024-02-05,PR,1000.00"));
    assert_has(file("closing.csv"), "A,5,100,USD");
    assert_has(file("opening.csv"), "A,10,50,USD");
    assert_has(file("proforma.csv"), "A,5,100,USD");
    assert_eq!(file("actions.csv").lines().skip(1).collect::<Vec<_>>(), ["2024-02-06,A,split,,,2,1,,,,,,"]);
    assert!(file("notices.csv").starts_with("entry,") && file("esg.csv").contains("no data"));
    assert_has(shell.fails(1, "client-files x --out day"), "exists already");
}

#[test]
fn the_esg_disclosure_gives_each_factor_with_its_coverage() {
    let settings = "attributes.esg_rating = { type = 'scale', values = ['A', 'B', 'C', 'D'] }; attributes.tobacco_revenue = { type = 'fraction', default = 0 }";
    let shell = Shell::market(settings, &[("A", "01-10", "300")]);
    shell.import("attributes", "date,id,nace,ghg_intensity,gender_pay_gap,norms_violation,esg_rating\n2024-01-02,A,B06.10,100,0.1,false,A\n2024-01-02,B,64,300,,true,D");
    let disclosure = shell.ok("esg x --date 2024-01-10 --format csv");
    for row in [
        "high_climate_impact,0.75,1.0000",
        "fossil_fuels,0.75,1.0000",
        "ghg_intensity,150,1.0000",
        "gender_pay_gap,0.1,0.7500",
        "social_violations,1,1.0000",
        "social_violations_share,0.5,",
        "esg_rating,B,1.0000",
        "tobacco,no data,0.0000",
        "weapons_treaties,no data,,",
    ] {
        assert_has(&disclosure, &format!("\n{row}"));
    }
    assert_has(
        shell.import("attributes", "date,id,nace\n2024-01-03,A,610").fails(1, "esg x --date 2024-01-10"),
        "is not a NACE code",
    );
}

#[test]
fn a_stock_that_waits_for_its_rebalance_is_checked_like_a_member() {
    for (steps, finding) in [
        ([("C", "02-16", "-"), ("C", "02-19", "120")], "2024-02-16 [missing-close:C]"),
        ([("C", "02-02", "10000"), ("C", "02-05", "100")], "2024-02-02 [move:C]"),
        ([("C", "02-07", "50"), ("C", "03-01", "50")], "2024-02-07 [move:C]"),
    ] {
        let shell = Shell::market(FEBRUARY, &steps);
        shell.import("decisions", "date,index,type,id,reason\n2024-01-10,x,include,C,Synthetic");
        assert_has(shell.fails(1, "publish x --through 2024-02-19"), finding);
        if finding.starts_with("2024-02-02") {
            assert_has(shell.fails(1, "announce x --date 2024-02-02"), finding);
        }
        shell.ok("announce x --date 2024-02-02 --accept move:C --reason Synthetic");
        shell.ok("verify");
    }
}

#[test]
fn one_person_cannot_switch_off_the_sign_off_or_move_an_announced_rebalance() {
    let shell = Shell::market("publication.sign_off = true", &[]);
    shell.propose("rulebook", &basket(&["A", "B"], ""), "");
    assert_eq!(shell.column("proposals", "state"), ["waiting"]);

    let shell = Shell::market(FEBRUARY, &[]);
    shell.ok("announce x --date 2024-02-02");
    let (id, _) = shell.propose(
        "rulebook",
        &basket(&["A", "B"], &FEBRUARY.replace("third friday", "second monday")),
        "",
    );
    assert_has(shell.ok(&format!("proposals {id}")), "schedule.rebalance = 'second monday'");
    assert_eq!(shell.column("schedule x --to 2024-12-31", "rebalance"), ["2024-02-16"]);
    shell.approve(&id, "");
    assert_has(shell.ok("notices"), "for the rebalance of 2024-02-16, is fixed");
    assert_has(
        shell.ok("notices"),
        "for the rebalance of 2024-02-12, has been done again, and replaces the one that was announced. Short notice",
    );
    shell.ok("verify");
}

#[test]
fn a_later_version_does_not_get_round_the_sign_off() {
    let shell = Shell::market("publication.sign_off = true", &[]);
    shell
        .write("v.toml", basket(&["A", "B"], "effective = 2024-01-03"))
        .ok("define v.toml --reason Synthetic");
    assert_eq!(shell.column("proposals", "state"), ["waiting"]);
    shell.approve(&shell.head(), "");
    assert_eq!(shell.column("publish x", "state"), ["waiting"]);
}

#[test]
fn a_close_in_pence_is_checked_although_it_is_rounded_to_pounds() {
    let shell = Shell::new();
    shell.import("instruments", "id,currency\nA,GBp");
    shell.import("prices", "date,id,close\n2024-01-02,A,1234\n2024-01-03,A,123400");
    shell.write("x.toml", basket(&["A"], "currency = 'GBP'; rounding.prices = 1")).ok("define x.toml");
    assert_has(shell.fails(1, "publish x"), "[move:A]");
}

#[test]
fn the_opening_holdings_show_the_cash_that_waits() {
    let shell = Shell::quickstart();
    let column = |name| shell.column("composition trio --date 2024-04-02 --at open --variant GTR", name);
    assert_eq!(column("cash"), ["10"; 3]);
}

#[test]
fn what_is_often_right_but_may_be_a_slip_gets_a_warning() {
    let shell = Shell::new();
    shell
        .import("instruments", "id,currency,exchange\nA,EUR,XNYS")
        .import("fx", "date,base,quote,rate\n2024-01-12,EUR,USD,1.1");
    shell.import("prices", "date,id,close\n2024-01-12,A,10\n2024-01-15,A,11");
    shell.write("x.toml", basket(&["A"], "base_date = 2024-01-12")).ok("define x.toml");
    let said = shell.ok("publish x 2>&1");
    assert_has(&said, "x on 2024-01-15: A has a close although XNYS was shut");
    assert_has(&said, "x on 2024-01-15: it uses earlier fixings: EUR of 2024-01-12");
    let (id, _) = shell.propose("prices", "date,id,close\n2024-01-15,A,10", "");
    shell
        .import("prices", "date,id,close\n2024-01-16,A,10")
        .import("fx", "date,base,quote,rate\n2024-01-16,EUR,USD,1.1");
    let warning = format!("Warning: correction {id} affects x, and still waits for approval\n");
    assert_eq!(shell.ok("publish x 2>&1 > /dev/null"), warning);
}
