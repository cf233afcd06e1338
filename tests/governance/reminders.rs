//! What `status` reminds the committee of, when a level is due, and levels on holidays.

use crate::support::{Shell, assert_has, basket};

/// The texts of the items in one state.
fn items(shell: &Shell, day: &str, state: &str) -> Vec<String> {
    let column = |name| shell.column(&format!("status --date 2024-{day}"), name);
    column("state")
        .into_iter()
        .zip(column("text"))
        .filter(|(own, _)| own == state)
        .map(|(_, text)| text)
        .collect()
}

#[test]
fn frozen_and_insolvent_members_wait_until_the_committee_decides() {
    let shell =
        Shell::market("actions.acquisition = 'freeze'; actions.insolvency = 'stay'", &[("A", "01-10", "-")]);
    shell.import("instruments", "id,currency,exchange\nB,USD,XNYS");
    shell.import("actions", "ex_date,id,type\n2024-01-10,A,acquisition\n2024-01-12,B,insolvency");
    assert_eq!(items(&shell, "01-09", "waiting"), [""; 0]);
    let waiting = items(&shell, "01-12", "waiting");
    assert_has(&waiting[0], "A is frozen after its acquisition");
    assert_has(&waiting[1], "B is insolvent");
    shell.decide(&["01-15,replace,A,C,"]);
    assert_eq!([items(&shell, "01-12", "waiting"), items(&shell, "01-15", "waiting")], [&waiting[1..]; 2]);
}

#[test]
fn a_selected_stock_that_fails_a_screen_and_a_stopped_review_are_listed_until_the_rebalance() {
    let shell = Shell::market(
        "schedule = { months = [2, 3], selection = '5th day', rebalance = '15th day' }
         attributes.banned = { type = 'flag', default = false }; screens = [{ name = 'Conduct', rule = 'not banned' }]
         selection.rank = ['lowest id']; selection.count = 2",
        &[],
    );
    shell.import("attributes", "date,id,banned\n2024-02-08,B,true\n2024-02-08,C,true");
    assert_eq!([items(&shell, "02-07", "waiting"), items(&shell, "02-16", "waiting")], [[""; 0]; 2]);
    assert_eq!(
        items(&shell, "02-08", "waiting"),
        ["B is selected for the rebalance, but now fails the screen Conduct: banned is true"]
    );
    assert_has(&items(&shell, "03-06", "waiting")[0], "it fills 1 of 2 places");
}

#[test]
fn a_halted_member_that_traded_after_its_last_close_is_listed() {
    let shell = Shell::market("", &[("A", "03-28", "-")]);
    shell.import("disruptions", "date,id,reason\n2024-03-28,A,Halt");
    shell.import("ticks", "time,id,price\n2024-03-27T15:00:00Z,A,99\n2024-03-29T15:00:00Z,B,99");
    assert_eq!(items(&shell, "03-29", "waiting"), [""; 0]);
    shell.import("ticks", "time,id,price\n2024-03-28T10:00:00Z,A,71");
    assert_has(
        &items(&shell, "03-29", "waiting")[0],
        "A stands at its price of 2024-03-27, but traded at 71",
    );
}

#[test]
fn nothing_is_overdue_before_the_publication_lag_has_passed() {
    let shell = Shell::market("publication.lag_trading_days = 1", &[]);
    shell.ok("publish x --through 2024-03-28");
    let states = |day| shell.column(&format!("status --date 2024-{day}"), "state");
    assert_eq!(
        ["03-29", "04-01", "04-02"].map(states),
        [vec!["coming"], vec!["due"], vec!["missing", "overdue"]]
    );
}

#[test]
fn a_day_on_which_every_member_s_exchange_is_shut_needs_no_closes() {
    // New York is shut on 15 January 2024, and London is not.
    for (exchange, is_shut) in [("XNYS", true), ("XLON", false), ("", false)] {
        let shell = Shell::new();
        shell.import("instruments", &format!("id,currency,exchange\nA,USD,XNYS\nB,USD,{exchange}"));
        shell.import("prices", "date,A,B\n2024-01-11,100,100\n2024-01-12,110,100");
        shell.write("x.toml", basket(&["A", "B"], "base_date = 2024-01-11")).ok("define x.toml");
        assert_eq!(items(&shell, "01-15", "missing").is_empty(), is_shut);
        assert_has(shell.fails(1, "publish x --through 2024-01-16"), "the newest close is of 2024-01-12");
        assert_eq!(shell.run("publish x --through 2024-01-15").status.success(), is_shut);
        if is_shut {
            assert_eq!(shell.column("levels x", "published"), ["1000.00", "1050.00", "1050.00"]);
            shell.ok("client-files x --out day");
            shell.ok("explain x --date 2024-01-15");
            shell.ok("audit-pack x --from 2024-01-11 --to 2024-01-15 --out pack");
            shell.import("prices", "date,A,B\n2024-01-16,120,100").ok("publish x");
            assert_eq!(shell.published("01-15 01-16"), "1050.00 1100.00");
            shell.ok("verify");
        }
    }
}
