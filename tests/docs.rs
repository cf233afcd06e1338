//! The manual's examples run, and what is generated from the code is current.
//! `UPDATE=1 cargo test` writes the generated files anew.

use indexlog_model::event::{
    Accepted, Announced, Approved, Corrected, Facts, Header, Imported, Proposed, Published, Recorded,
    Rejected, Revoked, SkippedRows,
};
use indexlog_model::facts::{
    Action, AttributeValue, CalendarFact, Decision, Definition, Disruption, Fixing, Instrument, Operator,
    TaxRate, Termination, Tick,
};
use indexlog_model::rulebook::RuleBook;
use schemars::{SchemaGenerator, json_schema, schema_for};

use crate::support::{Shell, project_root};

#[track_caller]
fn assert_current(path: &str, generated: &str) {
    let file = project_root().join(path);
    if std::env::var_os("UPDATE").is_some() {
        std::fs::write(&file, generated).unwrap();
    }
    assert!(
        std::fs::read_to_string(file).is_ok_and(|committed| committed == generated),
        "{path} is out of date: run UPDATE=1 cargo test"
    );
}

fn pretty(schema: &schemars::Schema) -> String {
    serde_json::to_string_pretty(schema).unwrap() + "\n"
}

#[test]
fn the_rule_book_schema_is_current() {
    assert_current("schema/rulebook.json", &pretty(&schema_for!(RuleBook)));
}

#[test]
fn the_graphql_schema_is_current() {
    assert_current("schema/indexlog.graphql", &indexlog_graphql::sdl());
}

#[test]
fn the_event_schemas_are_current() {
    let mut generator = SchemaGenerator::default();
    let mut kinds = serde_json::Map::new();
    macro_rules! events {
        ($($event:ty),+) => {
            $(kinds.insert(<$event as indexlog_model::event::Event>::KIND.to_string(), generator.subschema_for::<$event>().into());)+
        };
    }
    events!(
        Facts<Instrument>,
        Facts<Fixing>,
        Facts<Action>,
        Facts<AttributeValue>,
        Facts<Decision>,
        Facts<Disruption>
    );
    events!(
        Facts<CalendarFact>,
        Facts<TaxRate>,
        Facts<Definition>,
        Facts<Termination>,
        Facts<Operator>,
        Facts<Tick>
    );
    events!(
        Accepted,
        Imported,
        SkippedRows,
        Announced,
        Published,
        Corrected,
        Proposed,
        Approved,
        Rejected,
        Revoked,
        Recorded
    );
    let description = "The payload of each kind of event that is stored as JSON, under the name of its kind.";
    let schema = json_schema!({ "$schema": generator.settings().meta_schema, "description": description, "properties": kinds, "$defs": generator.definitions() });
    assert_current("schema/events.json", &pretty(&schema));
    assert_current("schema/header.json", &pretty(&schema_for!(Header)));
}

/// The fenced blocks of a page that are marked with this language.
fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = std::fs::read_to_string(project_root().join(page)).unwrap();
    text.split("```")
        .skip(1)
        .step_by(2)
        .filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n'))
        .map(String::from)
        .collect()
}

/// In a `console` block, each `$ ` line is run, and must print the lines after it. `...` stands for any text.
#[track_caller]
fn run_examples(shell: &Shell, page: &str) {
    let sessions = blocks(page, "console").concat();
    assert!(!sessions.is_empty(), "{page} has no example");
    for step in format!("\n{sessions}").split("\n$ ").skip(1) {
        let end = if step.lines().next().is_some_and(|line| line.ends_with("<<END")) {
            step.find("\nEND").map(|place| place + 4)
        } else {
            step.find('\n')
        };
        let (command, expected) = step.split_at(end.unwrap_or(step.len()));
        let expected = expected.trim_start_matches('\n');
        let output = shell.script(&format!("{{ {command}\n}} 2>&1")).output().unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        let mut parts = expected.trim_end().split("...");
        let rest = printed.trim_end().strip_prefix(parts.next().unwrap_or_default());
        let rest = parts.fold(rest, |rest, part| {
            Some(if part.is_empty() { "" } else { rest?.split_once(part)?.1 }).filter(|_| rest.is_some())
        });
        assert!(
            rest == Some("") && output.status.success() != expected.starts_with("Error"),
            "{page}: {command}\n{printed}"
        );
    }
}

#[test]
fn the_readme_s_commands_give_its_levels() {
    let shell = Shell::new();
    shell.copy_in(&project_root().join("examples/quickstart"), "examples/quickstart");
    run_examples(&shell, "README.md");
}

#[test]
fn the_guides_commands_work_on_the_readme_s_log() {
    for page in ["administrator", "corrections", "identity", "auditor", "clients"] {
        run_examples(&Shell::quickstart(), &format!("docs/{page}.md"));
    }
}

#[test]
fn the_api_s_example_is_answered() {
    let shell = Shell::quickstart();
    assert_eq!(
        shell.serve("").ask(&blocks("docs/api.md", "graphql").concat())["index"]["level"]["value"],
        "1032.98"
    );
}

#[test]
fn the_guide_s_rule_book_is_valid() {
    let text = blocks("docs/writing-a-rulebook.md", "toml").concat();
    assert!(RuleBook::parse(&text).unwrap().selection.is_some());
}
