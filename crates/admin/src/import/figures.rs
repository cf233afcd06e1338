//! Reads someone else's files, to be compared with the log.

use std::collections::BTreeMap;

use indexlog_import::{FigureFile, Files, Report, read_figures};
use indexlog_model::Figure;
use indexlog_model::event::Kind;
use indexlog_projections::Known;

use super::{Names, skipped};
use crate::Refusal;

/// What some files say, with how they were read.
pub struct TheirFigures {
    /// Each is there once.
    pub figures: Vec<Figure>,
    pub reports: Vec<Report>,
    pub warnings: Vec<String>,
}

/// The files are read as an import reads them. Rows that name another index than `index` are skipped.
pub fn their_figures(
    known: &Known,
    kind: FigureFile,
    index: Option<&str>,
    files: Files<'_>,
) -> Result<TheirFigures, Refusal> {
    let mut faults = files.faults();
    let (mut rows, reports) = read_figures(kind, index, files, &Names::new(known), &mut faults);
    let mut seen = BTreeMap::new();
    rows.retain(|(place, figure)| {
        let Figure { date, variant, r#type, value, .. } = *figure;
        let (first, stated) =
            *seen.entry((date, variant, figure.id.clone(), r#type)).or_insert((*place, value));
        if stated != value {
            faults.add(
                *place,
                format!("it gives another {} for {date} than {} does", r#type, faults.name(first)),
            );
        }
        first == *place
    });
    if faults.count() > 0 {
        let kind = match kind {
            FigureFile::Levels => Kind::History,
            FigureFile::Constituents => Kind::Compositions,
            FigureFile::Prices => Kind::Prices,
        };
        return Err(Refusal::Faulty { kind, faults: faults.into(), reports });
    }
    if rows.is_empty() {
        return Refusal::invalid(format!(
            "there is no row to compare{}",
            index.map(|index| format!(" with {index}")).unwrap_or_default()
        ));
    }
    let figures = rows.into_iter().map(|(_, figure)| figure).collect();
    Ok(TheirFigures { figures, warnings: skipped::warnings(&reports), reports })
}
