//! What one request may cost. docs/api.md states these limits.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use async_graphql::async_trait::async_trait;
use async_graphql::extensions::{
    Extension, ExtensionContext, ExtensionFactory, NextExecute, NextParseQuery, NextPrepareRequest,
    NextSubscribe, NextValidation,
};
use async_graphql::parser::types::{ExecutableDocument, Selection, SelectionSet};
use async_graphql::{Request, Response, ServerError, ServerResult, ValidationResult, Variables};
use futures_util::StreamExt;
use futures_util::stream::BoxStream;
use tokio::sync::Semaphore;

use crate::fault::{BAD_REQUEST, Fault, LIMIT_EXCEEDED};
use crate::replica::Replica;
use crate::view::Visit;

pub(crate) const MAX_BODY: usize = 512 * 1024;
pub(crate) const MAX_PAGE: usize = 1000;
pub(crate) const MAX_POINTS: usize = 20_000;
pub(crate) const MAX_POSITIONS: usize = 4;
/// What a field that calculates counts for, beside those that it returns.
pub(crate) const CALCULATION: usize = 100;
/// Likewise one that goes through every index, or through the whole log.
pub(crate) const SWEEP: usize = 20_000;
const MAX_COMPLEXITY: usize = 100_000;
const MAX_QUERY: usize = 32 * 1024;
const MAX_DEPTH: usize = 16;
const MAX_BRACKETS: usize = 32;
const MAX_FIELDS: usize = 1000;
const MAX_STREAMS: usize = 1024;

#[derive(Clone)]
pub(crate) struct Limits {
    replica: Arc<Replica>,
    time: Duration,
    streams: Arc<Semaphore>,
}

impl Limits {
    pub(crate) fn new(replica: Arc<Replica>, time: Duration) -> Self {
        Self { replica, time, streams: Arc::new(Semaphore::new(MAX_STREAMS)) }
    }
}

impl ExtensionFactory for Limits {
    fn create(&self) -> Arc<dyn Extension> {
        Arc::new(self.clone())
    }
}

fn over(what: impl std::fmt::Display, limit: usize) -> ServerError {
    Fault::new(LIMIT_EXCEEDED, format!("{what} is over the limit of {limit}")).into()
}

/// What the library refuses is the request's own fault.
fn coded(mut error: ServerError) -> ServerError {
    let extensions = error.extensions.get_or_insert_default();
    if extensions.get("code").is_none() {
        extensions.set("code", BAD_REQUEST);
    }
    error
}

pub(crate) fn with_codes(mut response: Response) -> Response {
    response.errors = response.errors.into_iter().map(coded).collect();
    response
}

#[async_trait]
impl Extension for Limits {
    async fn prepare_request(
        &self,
        context: &ExtensionContext<'_>,
        request: Request,
        next: NextPrepareRequest<'_>,
    ) -> ServerResult<Request> {
        next.run(context, request.data(Visit::begin(&self.replica)?)).await
    }

    async fn parse_query(
        &self,
        context: &ExtensionContext<'_>,
        query: &str,
        variables: &Variables,
        next: NextParseQuery<'_>,
    ) -> ServerResult<ExecutableDocument> {
        if query.len() > MAX_QUERY {
            return Err(over("the query's length in bytes", MAX_QUERY));
        }
        if brackets(query) > MAX_BRACKETS {
            return Err(over("the nesting of brackets", MAX_BRACKETS));
        }
        // The library unfolds fragments without a bound, so they are counted before it sees them.
        let document = async_graphql::parser::parse_query(query)?;
        let (mut count, sets) =
            (0, document.operations.iter().map(|(_, operation)| &operation.node.selection_set.node));
        let fragments: BTreeMap<&str, &SelectionSet> = document
            .fragments
            .iter()
            .map(|(name, fragment)| (name.as_str(), &fragment.node.selection_set.node))
            .collect();
        sets.chain(fragments.values().copied()).try_for_each(|set| unfold(set, &fragments, 0, &mut count))?;
        next.run(context, query, variables).await
    }

    async fn validation(
        &self,
        context: &ExtensionContext<'_>,
        next: NextValidation<'_>,
    ) -> Result<ValidationResult, Vec<ServerError>> {
        match next.run(context).await? {
            result if result.depth > MAX_DEPTH => {
                Err(vec![over(format_args!("the depth of {}", result.depth), MAX_DEPTH)])
            }
            result if result.complexity > MAX_COMPLEXITY => {
                Err(vec![over(format_args!("the complexity of {}", result.complexity), MAX_COMPLEXITY)])
            }
            result => Ok(result),
        }
    }

    async fn execute(
        &self,
        context: &ExtensionContext<'_>,
        operation: Option<&str>,
        next: NextExecute<'_>,
    ) -> Response {
        let late = |_| {
            Response::from_errors(vec![
                Fault::new("TIMEOUT", format!("the request took over {} ms", self.time.as_millis())).into(),
            ])
        };
        let response =
            tokio::time::timeout(self.time, next.run(context, operation)).await.unwrap_or_else(late);
        match context.data_opt::<Visit>() {
            Some(visit) => response.extension("position", visit.newest.known.position().0.into()),
            None => response,
        }
    }

    fn subscribe<'s>(
        &self,
        context: &ExtensionContext<'_>,
        stream: BoxStream<'s, Response>,
        next: NextSubscribe<'_>,
    ) -> BoxStream<'s, Response> {
        let Ok(turn) = self.streams.clone().try_acquire_owned() else {
            return futures_util::stream::iter([Response::from_errors(vec![over(
                "the number of open subscriptions",
                MAX_STREAMS,
            )])])
            .boxed();
        };
        next.run(context, stream).map(move |response| (&turn, with_codes(response)).1).boxed()
    }
}

/// The deepest nesting outside strings and comments. The parser recurses on it.
fn brackets(query: &str) -> usize {
    let (mut rest, mut depth, mut deepest) = (query.as_bytes(), 0usize, 0);
    // What ends the string or comment that it is in, and what does not although it looks like it.
    let mut within: Option<(&[u8], &[&[u8]])> = None;
    while let Some(byte) = rest.first() {
        let mut step = 1;
        match (within, byte) {
            (Some((end, escapes)), _) => match escapes.iter().find(|escape| rest.starts_with(escape)) {
                Some(escape) => step = escape.len(),
                None if rest.starts_with(end) => (within, step) = (None, end.len()),
                None if end.len() == 1 && b"\r\n".contains(byte) => within = None,
                None => {}
            },
            (None, b'"') if rest.starts_with(b"\"\"\"") => {
                within = Some((b"\"\"\"", &[b"\\\"\"\""]));
                step = 3;
            }
            (None, b'"') => within = Some((b"\"", &[b"\\\\", b"\\\""])),
            (None, b'#') => within = Some((b"\n", &[])),
            (None, b'{' | b'[' | b'(') => depth += 1,
            (None, b'}' | b']' | b')') => depth = depth.saturating_sub(1),
            (None, _) => {}
        }
        (rest, deepest) = (&rest[step..], deepest.max(depth));
    }
    // A block string that never ends may be read as an empty string and then a plain one, so every bracket counts.
    if within.is_some_and(|(end, _)| end.len() == 3) {
        query.matches(['{', '[', '(']).count()
    } else {
        deepest
    }
}

fn unfold(
    set: &SelectionSet,
    fragments: &BTreeMap<&str, &SelectionSet>,
    depth: usize,
    count: &mut usize,
) -> ServerResult<()> {
    *count += set.items.len();
    if *count > MAX_FIELDS || depth > MAX_BRACKETS {
        return Err(if depth > MAX_BRACKETS {
            over("the nesting of fragments", MAX_BRACKETS)
        } else {
            over("the number of fields", MAX_FIELDS)
        });
    }
    let inner = set.items.iter().filter_map(|item| match &item.node {
        Selection::Field(field) => Some(&field.node.selection_set.node),
        Selection::InlineFragment(fragment) => Some(&fragment.node.selection_set.node),
        Selection::FragmentSpread(spread) => fragments.get(spread.node.fragment_name.node.as_str()).copied(),
    });
    inner.into_iter().try_for_each(|inner| unfold(inner, fragments, depth + 1, count))
}

/// The complexity of a list. It is capped, so that nested lists cannot overflow their sum.
pub(crate) fn list(length: usize, each: usize) -> usize {
    (CALCULATION + length.min(MAX_PAGE).saturating_mul(each)).min(10 * MAX_COMPLEXITY)
}

#[cfg(test)]
mod tests {
    use super::brackets;

    #[test]
    fn brackets_in_strings_and_comments_neither_count_nor_hide_others() {
        for (query, depth) in [
            ("{ a(b: [[1]]) { c } }", 4),
            (r#"{ a(b: "[[[\"[[") }"#, 2),
            (r#"{ a(b: "]]]\\", c: [[1]]) }"#, 4),
            ("{ # }}} \"\r { { a } } }", 3),
            (r#"{ a(b: """ " ]]] \""" """, c: [1]) }"#, 3),
            (r#"{ a(b: [""" " [[[[ ]) }"#, 7),
        ] {
            assert_eq!(brackets(query), depth, "{query}");
        }
    }
}
