//! The types of the API. They are not the stored types, so that either can change without the other.

// A resolver takes one argument for each of its field's.
#![allow(clippy::too_many_arguments)]

/// An object of plain fields, none of which can go without its description.
macro_rules! object {
    ($(#[$meta:meta])+ $name:ident { $($field:ident: $type:ty = $description:tt,)+ }) => {
        $(#[$meta])+
        #[derive(async_graphql::SimpleObject)]
        pub(crate) struct $name {
            $(#[doc = $description] pub(crate) $field: $type,)+
        }
    };
}

mod audit;
mod contributions;
mod entries;
mod governance;
mod holdings;
mod index;
mod instruments;
mod levels;
mod page;
mod query;
mod reviews;
mod scalars;
mod subscription;
mod takeover;

use async_graphql::{EmptyMutation, SchemaBuilder};

pub(crate) type Schema = async_graphql::Schema<query::Query, EmptyMutation, subscription::Subscription>;

pub(crate) fn builder() -> SchemaBuilder<query::Query, EmptyMutation, subscription::Subscription> {
    Schema::build(query::Query, EmptyMutation, subscription::Subscription).limit_directives(4)
}
