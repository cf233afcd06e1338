//! The reference of the commands, from their help.

use super::{NOTICE, assert_current};
use crate::support::{Shell, assert_has};

/// The lines under a heading of a help text.
pub(super) fn section<'a>(help: &'a str, heading: &'a str) -> impl Iterator<Item = &'a str> {
    help.lines().skip_while(move |line| *line != heading).skip(1).take_while(|line| !line.is_empty())
}

/// Each command with its help, from `indexlog` itself down.
pub(super) fn helps(shell: &Shell, command: &str) -> Vec<(String, String)> {
    let help = shell.script(&format!("COLUMNS=110 {command} -h")).output().unwrap().stdout;
    let help = String::from_utf8(help).unwrap();
    let names = section(&help, "Commands:").filter(|line| !line.starts_with("   "));
    let names = names.filter_map(|line| line.split_whitespace().next()).filter(|name| *name != "help");
    let below = names.flat_map(|name| helps(shell, &format!("{command} {name}")));
    std::iter::once((command.into(), help.clone())).chain(below).collect()
}

#[test]
fn the_reference_of_commands_is_current() {
    let mut page = format!(
        "# Commands\n\n{NOTICE} The exit status is 0 for success, 1 for a refusal or an error, and 2 for wrong usage.\n"
    );
    for (command, help) in helps(&Shell::new(), "indexlog") {
        let is_shown = |part: &&str| command == "indexlog" || !part.starts_with("Global options:");
        let own = help.split("\n\n").filter(is_shown).flat_map(|part| part.lines().chain([""]));
        let lines: Vec<&str> = own.filter(|line| !line.contains("-h, --help")).map(str::trim_end).collect();
        let text = (lines.join("\n") + "\n").replace("Options:\n\n", "");
        page += &format!("\n## {command}\n\n```text\n{}\n```\n", text.trim_end());
    }
    assert_current("docs/reference/commands.md", &page);
}

#[test]
fn bash_completes_commands_flags_and_their_values() {
    let shell = Shell::new();
    let complete = |words: &str| {
        let script = format!(
            "source <(indexlog completions bash); COMP_WORDS=(indexlog {words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
             _indexlog indexlog ${{COMP_WORDS[COMP_CWORD]}} ${{COMP_WORDS[COMP_CWORD - 1]}}; echo ${{COMPREPLY[@]}}"
        );
        let output = shell.write("complete", script).script("bash complete").output().unwrap();
        String::from_utf8(output.stdout).unwrap()
    };
    let completed = ["publ", "levels --kno", "levels --format j"].map(complete);
    assert_eq!(completed, ["publish\n", "--known-at\n", "json\n"]);
    for other in ["zsh", "fish", "powershell", "elvish"] {
        assert_has(shell.ok(&format!("completions {other}")), "audit-pack");
    }
}
