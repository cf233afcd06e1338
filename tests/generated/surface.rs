//! Every name that a program can rely on. The list grows, and never loses a line.

use std::collections::BTreeSet;

use serde_json::Value;

use super::commands::{helps, section};
use super::{assert_current, rule_book_keys};
use crate::support::{Shell, project_root};

const LIST: &str = "schema/surface.txt";

fn commands(shell: &Shell) -> Vec<String> {
    let mut names = Vec::new();
    for (command, help) in helps(shell, "indexlog") {
        let is_own = |heading: &&str| command == "indexlog" || *heading != "Global options:";
        let headings =
            help.lines().filter(|line| line.ends_with(':') && !line.starts_with(' ')).filter(is_own);
        let lines = headings.flat_map(|heading| section(&help, heading));
        let flags =
            lines.filter_map(|line| line.get(6..)?.split(' ').next()).filter(|word| word.starts_with("--"));
        names.extend(flags.filter(|flag| *flag != "--help").map(|flag| format!("{command} {flag}")));
        names.push(command);
    }
    names
}

fn rule_book() -> impl Iterator<Item = String> {
    rule_book_keys::keys().into_iter().flat_map(|key| {
        let name = format!("rulebook {}", key.path);
        key.words.iter().map(|word| format!("{name} = {word}")).chain([name.clone()]).collect::<Vec<_>>()
    })
}

fn graphql(shell: &Shell) -> Vec<String> {
    let query = "{ __schema { types { name enumValues { name } inputFields { name }
                 fields(includeDeprecated: true) { name args { name } } } } }";
    let name = |part: &Value| part["name"].as_str().unwrap().to_string();
    let all = |parts: &Value| parts.as_array().cloned().unwrap_or_default();
    let mut names = Vec::new();
    for kind in all(&shell.serve("").ask(query)["__schema"]["types"]) {
        for member in ["fields", "inputFields", "enumValues"].iter().flat_map(|list| all(&kind[list])) {
            let field = format!("graphql {}.{}", name(&kind), name(&member));
            names.extend(all(&member["args"]).iter().map(|argument| format!("{field}({})", name(argument))));
            names.push(field);
        }
    }
    names.retain(|name| !name.starts_with("graphql __"));
    names
}

#[test]
fn no_command_flag_rule_book_key_or_graphql_field_is_ever_lost() {
    let shell = Shell::quickstart();
    let names: BTreeSet<String> =
        commands(&shell).into_iter().chain(rule_book()).chain(graphql(&shell)).collect();
    let promised = std::fs::read_to_string(project_root().join(LIST)).unwrap();
    let lost: Vec<&str> = promised.lines().filter(|name| !names.contains(*name)).collect();
    assert!(lost.is_empty(), "programs rely on {lost:?}");
    assert_current(LIST, &names.into_iter().map(|name| name + "\n").collect::<String>());
}
