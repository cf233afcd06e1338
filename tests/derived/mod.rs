//! Indices that are derived from another.

mod controls;
mod formulas;

/// The rule book of a derived index that starts at 100 on 2024-01-02. `settings` take the place of the defaults.
fn derived(id: &str, underlying: &str, settings: &str) -> String {
    let level = if settings.contains("base_level") { "" } else { "base_level = 100" };
    let rules = crate::support::basket(
        &[],
        &format!("id = '{id}'; underlying.index = '{underlying}'; {level}; {settings}"),
    );
    rules.replace("weighting.method = 'equal'\n", "").replace("withholding.US = 0.3\n", "")
}
