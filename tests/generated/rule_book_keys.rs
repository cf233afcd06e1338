//! The reference of a rule book's keys, from its schema.

use indexlog_model::rulebook::RuleBook;
use serde_json::Value;

use super::{NOTICE, assert_current};

pub(super) struct Key {
    pub(super) path: String,
    /// The words that it can be, if it is one of a list.
    pub(super) words: Vec<String>,
    forms: Vec<String>,
    is_required: bool,
    meaning: String,
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

/// Adds the forms that a key's value can take, and returns the keys under it.
fn describe(root: &Value, schema: &Value, key: &mut Key, path: &str, around: &str) -> Vec<Key> {
    let mut form = |text: &str| key.forms.push(around.replace("{}", text));
    if let Some(name) = schema["$ref"].as_str().and_then(|path| path.strip_prefix("#/$defs/")) {
        return match &root["$defs"][name] {
            plain if plain["type"] != "object" && plain["description"].is_string() => {
                form(&name.to_lowercase());
                Vec::new()
            }
            other => describe(root, other, key, path, around),
        };
    }
    if let Some(choices) = schema["anyOf"].as_array() {
        // A table and a list of such tables have the same keys.
        let mut seen = std::collections::BTreeSet::new();
        let below = choices.iter().flat_map(|choice| describe(root, choice, key, path, around));
        return below.filter(|key| seen.insert(key.path.clone())).collect();
    }
    if let Some(words) = schema["enum"].as_array() {
        let words: Vec<String> =
            words.iter().map(|word| word.as_str().map_or_else(|| word.to_string(), Into::into)).collect();
        form(&format!("`{}`", words.join("`, `")));
        key.words.extend(words);
    } else if let Some(properties) = schema["properties"].as_object() {
        form("table");
        let each = |(name, own): (&String, &Value)| {
            let mut key = Key {
                path: format!("{path}.{name}").trim_start_matches('.').into(),
                words: Vec::new(),
                forms: Vec::new(),
                is_required: list(&schema["required"]).contains(&name.as_str().into()),
                meaning: own["description"].as_str().unwrap_or_default().replace('\n', " "),
            };
            let path = key.path.clone();
            let below = describe(root, own, &mut key, &path, "{}");
            std::iter::once(key).chain(below)
        };
        return properties.iter().flat_map(each).collect();
    } else if schema["items"].is_object() {
        return describe(root, &schema["items"], key, path, &around.replace("{}", "list of {}"));
    } else if schema["additionalProperties"].is_object() {
        let (path, around) = (format!("{path}.NAME"), around.replace("{}", "{}, by name"));
        return describe(root, &schema["additionalProperties"], key, &path, &around);
    } else {
        list(&schema["type"]).iter().filter_map(Value::as_str).filter(|name| *name != "null").for_each(form);
    }
    Vec::new()
}

fn schema() -> Value {
    schemars::schema_for!(RuleBook).to_value()
}

pub(super) fn keys() -> Vec<Key> {
    let (path, meaning) = Default::default();
    let mut top = Key { path, words: Vec::new(), forms: Vec::new(), is_required: true, meaning };
    describe(&schema(), &schema(), &mut top, "", "{}")
}

#[test]
fn the_reference_of_rule_book_keys_is_current() {
    let mut page = format!(
        "# Rule book keys\n\n{NOTICE} [The guide](../writing-a-rulebook.md) has examples. A key in bold is required in its table.\n\n\
         | Key | Value | Meaning |\n|---|---|---|\n"
    );
    for Key { path, forms, is_required, meaning, .. } in keys() {
        let stress = if is_required { "**" } else { "" };
        page += &format!("| {stress}`{path}`{stress} | {} | {meaning} |\n", forms.join("; "));
    }
    page += "\n| Value | Is |\n|---|---|\n";
    for (name, plain) in schema()["$defs"].as_object().unwrap() {
        if let Some(meaning) = plain["description"].as_str().filter(|_| plain["type"] != "object") {
            page += &format!("| {} | {meaning} |\n", name.to_lowercase());
        }
    }
    assert_current("docs/reference/rulebook-keys.md", &page);
}
