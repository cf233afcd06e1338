mod desk;
mod mornings;
mod server;
mod shell;
mod table;
mod world;

pub(crate) use mornings::Mornings;
pub(crate) use server::Server;
pub(crate) use shell::Shell;
pub(crate) use table::{check, scenario};
pub(crate) use world::{World, basket, date};

#[track_caller]
pub(crate) fn assert_has(text: impl AsRef<str>, part: &str) {
    let text = text.as_ref();
    assert!(text.contains(part), "expected {part:?} in:\n{text}");
}

pub(crate) fn project_root() -> std::path::PathBuf {
    env!("CARGO_MANIFEST_DIR").into()
}
