//! Notices of adjustments and suspensions, and general notices.

use crate::support::{Shell, assert_has};

/// Each notice of `x` as `kind date`.
fn notices(shell: &Shell) -> Vec<String> {
    let (kinds, dates) = (shell.column("notices x", "kind"), shell.column("notices x", "date"));
    kinds.iter().zip(dates).map(|(kind, date)| format!("{kind} {date}")).collect()
}

#[test]
fn each_action_of_a_member_other_than_a_dividend_gives_a_notice_which_says_when_it_is_late() {
    let shell = Shell::market("publication.action_notice_trading_days = 2", &[("A", "01-15", "50")]);
    shell.ok("publish x --through 2024-01-05");
    shell.import(
        "actions",
        "ex_date,id,type,new,old,amount\n2024-01-15,A,split,2,1,\n2024-01-16,B,dividend,,,1\n2024-01-16,C,delisting,,,\n\
         2199-01-07,B,acquisition,,,90\n2199-02-04,B,special_dividend,,,1",
    );
    assert_eq!(notices(&shell), ["action 2024-01-15", "action 2199-01-07"]);
    let texts = shell.column("notices x", "text");
    assert_has(&texts[0], "was due by 2024-01-11, 2 trading days before the ex-date");
    assert_eq!(texts[1], "B acquisition on 2199-01-07, amount 90, treated as remove.");
    assert_eq!(shell.column("notices", "date"), ["2199-01-07"]);

    shell.propose("actions", "ex_date,id,type,amount\n2199-01-07,B,acquisition,90", "--withdraw");
    assert_has(shell.column("notices x", "text").last().unwrap(), "Withdrawn: B acquisition");
}

#[test]
fn a_suspension_gives_a_notice_and_so_does_its_end() {
    for (limit, end) in [(5, "2024-01-18"), (1, "2024-01-17")] {
        let shell = Shell::market(&format!("calculation.suspend_trading_days = {limit}"), &[]);
        shell
            .import("disruptions", "date,id,reason\n2024-01-16,A,Halt\n2024-01-17,A,Halt\n2024-02-01,C,Halt");
        // A level that needs judgement ends the suspension only when it is published.
        assert_eq!(notices(&shell).len(), if limit == 1 { 1 } else { 2 });
        shell.ok("publish x --accept judgement --reason Synthetic");
        assert_eq!(notices(&shell), ["suspension 2024-01-16".into(), format!("suspension {end}")]);
    }
}

#[test]
fn the_administrator_can_send_a_general_notice() {
    let shell = Shell::market("", &[]);
    shell.ok("record notice --summary 'The files move to a new address' --date 2024-05-02");
    assert_eq!(notices(&shell), ["general 2024-05-02"]);
    let nodes = &shell.serve("").ask("{ notices { nodes { text } } }")["notices"]["nodes"];
    assert_eq!(nodes[0]["text"], "The files move to a new address");
    shell.ok("verify");
}
