//! The read-only GraphQL API, and the web console that is built on it.

mod cache;
mod fault;
mod http;
mod limits;
mod replica;
mod schema;
mod view;

pub use http::{Access, Server, Settings};

/// The schema, in GraphQL's own language.
pub fn sdl() -> String {
    schema::builder().finish().sdl()
}
