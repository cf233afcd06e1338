//! What a derived index needs of its underlying.

use indexlog_model::did_you_mean;
use indexlog_projections::{Error, Index, Known};

/// Each fault of a rule book against the log, with its key. `known` has the rule book, unless that is on trial.
pub(super) fn misfits(known: &Known, index: &Index) -> Result<Vec<(&'static str, String)>, Error> {
    let (rules, mut faults) = (index.original(), Vec::new());
    let Some(underlying) = &rules.underlying else { return Ok(faults) };
    let (id, ours) = (&underlying.index, known.underlying_of(index)?);
    if let Err(cause @ Error::Impossible(_)) = known.sources(index) {
        return Ok(vec![("underlying.index", cause.to_string())]);
    }
    let variants = match ours {
        Some(ours) => ours.original().variants.clone(),
        None => known.history(id)?.iter().map(|level| level.variant).collect(),
    };
    if variants.is_empty() {
        let hint = did_you_mean(id, known.indices()?.ids().map(|id| &**id));
        return Ok(vec![(
            "underlying.index",
            format!("there is no index {id}{hint}; define it, or import its history, first"),
        )]);
    }
    let absent = rules.variants.iter().filter(|own| !variants.contains(own));
    faults.extend(absent.map(|variant| ("variants", format!("{id} has no variant {variant}"))));
    let currency = ours.map(|ours| ours.original().currency);
    if let Some((theirs, stated)) =
        currency.zip(underlying.currency).filter(|(theirs, stated)| theirs != stated)
    {
        faults.push(("underlying.currency", format!("{id} is in {theirs}, and not in {stated}")));
    }
    if rules.dividend_points.is_some()
        && ours.is_none_or(|ours| ours.underlying().is_some() || currency != Some(rules.currency))
    {
        faults.push((
            "underlying.index",
            format!("dividend points need one of our indices that holds stocks and is in {}", rules.currency),
        ));
    }
    if let Some(ours) = ours.filter(|ours| ours.last_date() < rules.base_date) {
        faults.push(("base_date", format!("{id} was terminated after {}", ours.last_date())));
    }
    Ok(faults)
}
