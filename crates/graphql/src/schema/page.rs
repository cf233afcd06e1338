//! Relay connections. Some cursors are only a place in their list, so a client pages through one position with `knownAt`.

use async_graphql::OutputType;
use async_graphql::connection::{Connection, Edge};

use crate::fault::{BAD_REQUEST, Fault, LIMIT_EXCEEDED, Result};
use crate::limits::MAX_PAGE;

object! {
    /// What a connection knows beyond its page.
    Total {
        total_count: Option<usize> = "The items on all pages. Null where counting them would mean reading them all.",
    }
}

pub(crate) type Page<T> = Connection<String, T, Total>;

pub(crate) struct Window {
    first: usize,
    after: Option<String>,
}

impl Window {
    pub(crate) fn new(first: usize, after: Option<String>) -> Result<Self> {
        match first > MAX_PAGE {
            true => {
                Err(Fault::new(LIMIT_EXCEEDED, format!("a page of {first} is over the limit of {MAX_PAGE}")))
            }
            false => Ok(Self { first, after }),
        }
    }

    pub(crate) fn after(&self) -> Option<&str> {
        self.after.as_deref()
    }

    pub(crate) fn unknown_cursor() -> Fault {
        Fault::new(
            BAD_REQUEST,
            "the cursor names nothing in this list; to page through one position, give knownAt",
        )
    }

    /// A page of a list. `key` is given an item's place too, for lists that have no better key.
    pub(crate) fn of<I, T: OutputType>(
        self,
        items: impl IntoIterator<Item = I>,
        key: impl Fn(usize, &I) -> String,
        node: impl Fn(I) -> T,
    ) -> Result<Page<T>> {
        let items: Vec<I> = items.into_iter().collect();
        let find = |after: &str| {
            items
                .iter()
                .enumerate()
                .position(|(slot, item)| key(slot, item) == after)
                .ok_or_else(Self::unknown_cursor)
        };
        let (start, total) = (self.after().map(find).transpose()?.map_or(0, |slot| slot + 1), items.len());
        let mut page = self.from(
            items.into_iter().enumerate().skip(start).map(|(slot, item)| Ok((key(slot, &item), node(item)))),
        )?;
        page.additional_fields.total_count = Some(total);
        Ok(page)
    }

    /// A page of what follows the cursor, each item with its own.
    pub(crate) fn from<T: OutputType>(
        &self,
        rest: impl Iterator<Item = Result<(String, T)>>,
    ) -> Result<Page<T>> {
        let mut items = rest.take(self.first + 1).collect::<Result<Vec<_>>>()?;
        let mut page = Connection::with_additional_fields(
            self.after.is_some(),
            items.len() > self.first,
            Total { total_count: None },
        );
        items.truncate(self.first);
        page.edges.extend(items.into_iter().map(|(cursor, node)| Edge::new(cursor, node)));
        Ok(page)
    }
}

/// The key of an item that has only its place.
pub(crate) fn slot<I>(slot: usize, _: &I) -> String {
    slot.to_string()
}
