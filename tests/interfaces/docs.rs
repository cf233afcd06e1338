//! The manual's examples run, and its links lead somewhere.

use indexlog_model::rulebook::RuleBook;

use crate::support::{Shell, project_root};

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
    run_examples(&Shell::quickstart(), "ops/README.md");
}

#[test]
fn the_guide_to_a_takeover_ends_in_a_log_that_verifies() {
    let shell = Shell::new();
    shell.copy_in(&project_root().join("examples/takeover"), "");
    run_examples(&shell, "docs/takeover.md");
    assert_eq!(shell.column("verify", "inherited"), ["3"]);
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

#[test]
fn the_derived_rule_book_is_valid() {
    assert!(RuleBook::parse(&blocks("docs/derived.md", "toml").concat()).unwrap().exposure.is_some());
}

#[test]
fn every_recipe_makes_a_valid_rule_book() {
    let start = "id = 'x'\nname = 'X'\ncurrency = 'USD'\ncalendar = 'weekdays'\nbase_date = 2024-01-02\nbase_level = 1\nvariants = ['PR']";
    let recipes = blocks("docs/recipes.md", "toml");
    assert!(recipes.len() > 10);
    for recipe in recipes {
        let missing = |table: &str, keys: &str| {
            if recipe.contains(table) { String::new() } else { format!("\n{table}\n{keys}") }
        };
        let rest = missing("[selection]", "") + &missing("[weighting]", "method = 'equal'");
        RuleBook::parse(&format!("{start}\n{recipe}{rest}"))
            .unwrap_or_else(|error| panic!("{recipe}{error}"));
    }
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase();
        words.replace(|c: char| !c.is_alphanumeric() && !" -".contains(c), "").replace(' ', "-")
    };
    let folders = ["", "docs", "docs/reference", "docs/rulebooks", "ops", "tests/released"];
    let files = folders.iter().flat_map(|folder| project_root().join(folder).read_dir().unwrap());
    let pages = files.map(|file| file.unwrap().path()).filter(|path| path.extension() == Some("md".as_ref()));
    for page in pages {
        let text = std::fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.starts_with("https:")) {
            let (file, heading) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_heading =
                |text: String| text.lines().any(|line| line.starts_with('#') && anchor(line) == heading);
            let is_there = match heading {
                "" => target.exists(),
                _ => std::fs::read_to_string(target).is_ok_and(has_heading),
            };
            assert!(is_there, "{}: {link}", page.display());
        }
    }
}
