//! Each layer of a crate uses only the layers before it.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::support::project_root;

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

/// A file without its comments and its unit tests.
fn code(file: &Path) -> String {
    let text = std::fs::read_to_string(file).unwrap();
    let lines = text
        .lines()
        .take_while(|line| *line != "#[cfg(test)]")
        .filter(|line| !line.trim_start().starts_with("//"));
    lines.collect::<Vec<_>>().join("\n")
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The first name of each path that starts at the crate's root, also of each one in braces.
fn root_names(code: &str) -> Vec<&str> {
    let paths = code.split("crate::").skip(1);
    let own = |path| match str::strip_prefix(path, '{') {
        Some(list) => words(list.split(';').next().unwrap()).collect(),
        None => words(path).take(1).collect::<Vec<_>>(),
    };
    paths.flat_map(own).collect()
}

/// The methods that a file adds to `Known`.
fn methods_of_known(code: &str) -> Vec<&str> {
    let blocks = code.split("\nimpl Known {").skip(1).map(|block| block.split("\n}").next().unwrap());
    blocks.flat_map(|block| block.split(" fn ").skip(1).filter_map(|rest| words(rest).next())).collect()
}

/// Each use of a later layer: by its path, through a name that the crate's root exports, or through a method of `Known`.
fn breaches(root: &Path, layers: &[&str]) -> Vec<String> {
    let lib = code(&root.join("lib.rs"));
    let (mut names, mut methods, mut files) = (BTreeMap::new(), BTreeMap::new(), Vec::new());
    for (rank, layer) in layers.iter().enumerate() {
        let start = format!("pub use {layer}::");
        let exports = lib.split(&start).skip(1).map(|rest| rest.split(';').next().unwrap());
        let exported = exports
            .flat_map(|path| words(path.rsplit("::").next().unwrap()))
            .filter(|name| !layers.contains(name));
        names.extend(exported.chain([*layer]).map(|name| (name.to_string(), rank)).collect::<Vec<_>>());
        for file in sources(&root.join(layer)) {
            let code = code(&file);
            methods.extend(methods_of_known(&code).into_iter().map(|name| (format!("known.{name}("), rank)));
            files.push((rank, file, code));
        }
    }
    let mut found = Vec::new();
    for (rank, file, code) in files {
        let compact: String = code.split_whitespace().collect();
        let by_name = root_names(&code).into_iter().filter(|name| names.get(*name) > Some(&rank));
        let by_method = methods
            .iter()
            .filter(|(call, of)| **of > rank && compact.contains(*call))
            .map(|(call, _)| &**call);
        found.extend(
            by_name
                .chain(by_method)
                .map(|name| format!("{} uses {name}", file.strip_prefix(root).unwrap().display())),
        );
    }
    found
}

#[track_caller]
fn assert_layered(folder: &str, layers: &[&str], loose: &[&str]) {
    let root = project_root().join(folder);
    assert_eq!(breaches(&root, layers), [""; 0]);
    for entry in root.read_dir().unwrap() {
        let name = entry.unwrap().file_name().into_string().unwrap();
        assert!(layers.contains(&&*name) || loose.contains(&&*name), "{name} belongs to no layer");
    }
    // The search must be able to find something, as it does with the layers the wrong way round.
    let reversed: Vec<&str> = layers.iter().copied().rev().collect();
    assert!(breaches(&root, &reversed).len() > 50);
}

#[test]
fn projections_has_nine_layers() {
    let layers = [
        "state",
        "market",
        "definition",
        "review",
        "calculation",
        "publication",
        "governance",
        "reports",
        "audit",
    ];
    assert_layered("projections/src", &layers, &["lib.rs", "error.rs", "known.rs", "deprecated.rs"]);
}

#[test]
fn the_commands_have_layers_too() {
    let layers =
        ["state", "import", "definition", "publication", "correction", "governance", "rules", "audit"];
    assert_layered("crates/admin/src", &layers, &["lib.rs", "desk.rs", "refusal.rs"]);
}
