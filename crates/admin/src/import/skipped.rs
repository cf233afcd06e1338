//! What was left out of a command's files: for the log, and for the user.

use indexlog_import::Report;
use indexlog_model::event::{Draft, Event, Scope, Skipped, SkippedRows};
use indexlog_model::{Invalid, counted};

/// Ranges of lines in one event. A reason counts by its length.
const RANGES: usize = 4000;

pub(crate) fn drafts(reports: &[Report]) -> Result<Vec<Draft>, Invalid> {
    let mut events: Vec<(usize, Vec<Skipped>)> = Vec::new();
    for all in reports.iter().flat_map(Report::skipped) {
        for lines in all.lines.chunks(RANGES) {
            let size = lines.len() + (all.file.len() + all.reason.len()) / 8 + 4;
            let part = Skipped { file: all.file.clone(), reason: all.reason.clone(), lines: lines.to_vec() };
            match events.last_mut().filter(|(held, _)| held + size <= RANGES) {
                Some((held, parts)) => {
                    *held += size;
                    parts.push(part);
                }
                None => events.push((size, vec![part])),
            }
        }
    }
    events.into_iter().map(|(_, skipped)| SkippedRows { skipped }.draft(Scope::default())).collect()
}

/// Each file's own warnings, and what of it was skipped. `--dry-run` shows all reasons.
pub(crate) fn warnings(reports: &[Report]) -> Vec<String> {
    const REASONS: usize = 8;
    let mut warnings = Vec::new();
    for report in reports {
        let (name, skipped) = (&report.name, report.skipped());
        warnings.extend(report.warnings.iter().map(|warning| format!("{name}: {warning}")));
        warnings.extend(
            skipped
                .iter()
                .take(REASONS)
                .map(|each| format!("{name}, {}: skipped, since {}", each.listing(5), each.reason)),
        );
        let more = skipped.iter().skip(REASONS).map(Skipped::count).sum::<u64>() as usize;
        warnings.extend(
            (more > 0)
                .then(|| format!("{name}: {} skipped; --dry-run lists them", counted(more, "more row"))),
        );
    }
    warnings
}
