//! Commands that publish and correct levels.

pub(crate) mod corrections;
pub(crate) mod publish;
