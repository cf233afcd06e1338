//! Publication, its checks, and corrections.

mod corrections;
mod findings;
mod publish;
