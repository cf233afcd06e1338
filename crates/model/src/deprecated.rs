//! Names that a release exported, and that have changed since. Each stays for the programs that use it.

#[deprecated(since = "0.2.0", note = "it is now called SelectedStock")]
pub type Pick = crate::facts::SelectedStock;
