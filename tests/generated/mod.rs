//! What is generated from the code is current. `UPDATE=1 cargo test generated` writes it anew.

mod commands;
mod rule_book_keys;
mod schemas;
mod surface;

use crate::support::project_root;

const NOTICE: &str = "Generated from the code by `UPDATE=1 cargo test generated`.";

#[track_caller]
fn assert_current(path: &str, generated: &str) {
    let file = project_root().join(path);
    if std::env::var_os("UPDATE").is_some() {
        std::fs::write(&file, generated).unwrap();
    }
    assert!(
        std::fs::read_to_string(file).is_ok_and(|committed| committed == generated),
        "{path} is out of date: run UPDATE=1 cargo test generated"
    );
}
