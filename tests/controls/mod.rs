//! What stands between a mistake, or one person acting alone, and an official level. Forged commands are in the simulation.

mod clocks;
mod packs;
mod time_stamps;
mod two_people;
mod ways_back;

use indexlog_model::event::Rule;

use crate::support::{Shell, project_root};

/// The best two by `score`, selected on 2 February and bought on the 16th. They are A and B.
fn ranked() -> Shell {
    let shell = Shell::market(
        "attributes.score = 'number'; selection.rank = ['highest score']; selection.count = 2
        schedule.months = [2]; schedule.selection = 'first friday'; schedule.rebalance = 'third friday'",
        &[],
    );
    shell.import("attributes", "date,id,score\n2024-01-02,A,3\n2024-01-02,B,2\n2024-01-02,C,1");
    shell
}

fn members(shell: &Shell, day: &str) -> String {
    shell.column(&format!("composition x --date 2024-{day}"), "id").join(" ")
}

#[test]
fn the_auditor_s_guide_lists_every_rule_with_its_version() {
    let guide = std::fs::read_to_string(project_root().join("docs/auditor.md")).unwrap();
    let rows = guide.lines().filter_map(|line| line.strip_prefix("| `")?.split_once("` | "));
    let listed: Vec<(&str, &str)> =
        rows.filter_map(|(name, rest)| Some((name, rest.split_once(" | ")?.0))).collect();
    let rules: Vec<(&str, &str)> =
        Rule::ALL.iter().map(|rule| (rule.as_str(), rule.since().as_str())).collect();
    assert_eq!(listed, rules);
}
