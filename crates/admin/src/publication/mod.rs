//! Commands that announce reviews and publish levels.

pub(crate) mod acceptance;
pub(crate) mod announce;
pub(crate) mod publish;
pub(crate) mod sign_off;
