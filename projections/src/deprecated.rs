//! Names that a release exported, and that have changed since. Each stays for the programs that use it.

#[deprecated(since = "0.2.0", note = "it is now called ExplainedHolding")]
pub type Holding = crate::audit::ExplainedHolding;

#[deprecated(since = "0.2.0", note = "it is now called StatusItem")]
pub type Item = crate::governance::StatusItem;

#[deprecated(since = "0.2.0", note = "it is now called FunnelStep")]
pub type Stage = crate::FunnelStep;
