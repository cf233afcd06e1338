//! `verify`, audit packs, and the acknowledgement of what `verify` finds.

pub(crate) mod acknowledge;
pub(crate) mod pack;
pub(crate) mod verify;
