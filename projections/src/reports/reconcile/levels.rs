//! Compares levels and divisors, and finds the days on which the gap between the two sides changes.

use std::collections::BTreeMap;

use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, Figure, FigureType, counted, fixed, num, significant};

use super::level_causes::{Course, Gap, causes};
use super::{EXPLAINED, Mismatch, Parting, Reconciliation, span};
use crate::definition::Index;
use crate::reports::{HistorySoFar, LevelQuery, LevelStatus, level_statuses};
use crate::{Known, Result};

/// Our side is the official level where there is one, and otherwise the calculated or inherited level.
/// `variant` is that of the figures which name none, by default the index's first.
pub fn levels(
    known: &Known,
    index: &Index,
    (figures, variant): (&[Figure], Option<Variant>),
    tolerance_bp: Decimal,
) -> Result<Reconciliation> {
    let (usual, (from, to)) = (index.variants(variant)?[0], span(figures).unzip());
    let so_far = HistorySoFar::new(known, index, None)?;
    let query = LevelQuery { from, to, variant: None };
    let ours = level_statuses(index, &so_far.history.levels, &known.publication(index.id())?, query)?;
    let mut ours: BTreeMap<_, _> = ours.iter().map(|own| ((own.variant, own.date), own)).collect();
    let figures = figures.iter().map(|own| Figure { variant: own.variant.or(Some(usual)), ..own.clone() });
    let mut figures: Vec<Figure> =
        figures.filter(|own| variant.is_none() || own.variant == variant).collect();
    figures.sort_by_key(|own| (own.variant, own.date, own.r#type));

    let (mut all, mut gaps) = (Reconciliation::default(), BTreeMap::<Variant, Vec<Gap>>::new());
    for day in figures.chunk_by(|a, b| (a.variant, a.date) == (b.variant, b.date)) {
        let variant = day[0].variant.unwrap_or(usual);
        let own = ours.remove(&(variant, day[0].date));
        let gap = compare_day(&mut all, day, own, tolerance_bp);
        let earlier = gaps.entry(variant).or_default();
        let before = earlier.last().map_or(Decimal::ZERO, |last| last.size);
        earlier.extend(gap.map(|gap| Gap {
            step: ((num(1) + gap.size) / (num(1) + before) - 1).get().unwrap_or(gap.size),
            ..gap
        }));
    }
    for own in ours.values().filter(|own| gaps.contains_key(&own.variant)) {
        let (date, variant) = (own.date, Some(own.variant));
        all.lacks(&Figure { date, variant, id: None, r#type: FigureType::Level, value: None }, own.value);
    }

    all.mismatches.sort_by_key(|own| own.date);
    let mut partings = one_sided(index, &so_far, &all.mismatches);
    partings.extend(divisors_alone(&all.mismatches));
    let mut steps: BTreeMap<Date, Vec<(Variant, &[Gap])>> = BTreeMap::new();
    let mut last_digits = Vec::new();
    for (variant, gaps) in &gaps {
        for own in steps_of(gaps) {
            match own.iter().all(|gap| gap.agrees || gap.is_last_digit()) {
                true => last_digits.extend(own.iter().filter(|gap| !gap.agrees).map(|gap| (*variant, gap))),
                false => steps.entry(own[0].date).or_default().push((*variant, own)),
            }
        }
    }
    partings.extend(rounding(&last_digits));
    all.further_partings = steps.len().saturating_sub(EXPLAINED);
    for (date, own) in steps.into_iter().take(EXPLAINED) {
        let has_day = |variant: &&Variant| gaps[*variant].iter().any(|gap| gap.date == date);
        let unaffected: Vec<Variant> = gaps
            .keys()
            .filter(has_day)
            .filter(|variant| own.iter().all(|(of, _)| of != *variant))
            .copied()
            .collect();
        let what = own.iter().map(|(variant, gaps)| describe(*variant, gaps)).collect::<Vec<_>>().join(" ");
        partings.push(Parting { date, what, causes: causes(known, index, own[0], &unaffected)? });
    }
    Ok(all.finish(partings))
}

/// Compares one variant's level and divisor of one day. There is a gap where both sides have the level.
fn compare_day(
    all: &mut Reconciliation,
    day: &[Figure],
    ours: Option<&LevelStatus>,
    tolerance_bp: Decimal,
) -> Option<Gap> {
    let mut gap = None;
    for figure in day {
        let (Some(ours), Some(theirs)) = (ours, figure.value) else {
            (figure.r#type == FigureType::Level).then(|| all.compare(figure, None, tolerance_bp));
            continue;
        };
        let calculated = ours.calculated.filter(|_| !ours.differs());
        if figure.r#type == FigureType::Divisor {
            all.compare(figure, calculated.map_or(ours.divisor, |level| level.divisor), tolerance_bp);
            continue;
        }
        // They may show more decimals than our rule book does, and those may be digits or only zeros.
        let exact = calculated.map_or(ours.value, |level| level.value);
        let agrees =
            all.compare(figure, Some(if ours.value == theirs { theirs } else { exact }), tolerance_bp);
        let noise = (num(Decimal::new(1, theirs.scale())) / exact + num(tolerance_bp) / 10_000).get();
        gap = (num(theirs) / exact - 1).get().ok().zip(noise.ok()).map(|(size, noise)| Gap {
            date: figure.date,
            ours: fixed(exact, theirs.scale()),
            theirs,
            size,
            noise,
            agrees,
            step: size,
        });
    }
    gap
}

/// Cuts a variant's gaps where a new cause seems to set in. Each part starts with that day, and ends with the
/// first day on which the two sides agree again, if there is one before the next cause.
fn steps_of(gaps: &[Gap]) -> Vec<&[Gap]> {
    let (mut parts, mut start) = (Vec::new(), None::<usize>);
    for (slot, gap) in gaps.iter().enumerate() {
        match start {
            Some(first) if gap.agrees => {
                parts.push(&gaps[first..=slot]);
                start = None;
            }
            Some(first) if is_new_cause(&gaps[first..slot], gap, gaps.get(slot + 1)) => {
                parts.push(&gaps[first..slot]);
                start = Some(slot);
            }
            // A gap that drifts can pass through zero, and that is no new cause.
            None if !gap.agrees && !is_drifting_on(parts.last().copied(), gap) => start = Some(slot),
            _ => {}
        }
    }
    parts.extend(start.map(|first| &gaps[first..]));
    parts
}

/// A step is a new cause if it is far larger than the steps since the last cause, and does not only undo that cause.
fn is_new_cause(so_far: &[Gap], gap: &Gap, next: Option<&Gap>) -> bool {
    let usual = so_far[1..].iter().chain(next.filter(|_| so_far.len() < 3)).map(|own| own.step.abs()).max();
    let undoes = gap.step.saturating_add(so_far[0].step).abs() <= gap.noise.saturating_mul(2.into());
    !undoes && gap.step.abs() > usual.unwrap_or_default().max(gap.noise).saturating_mul(5.into())
}

fn is_drifting_on(earlier: Option<&[Gap]>, gap: &Gap) -> bool {
    earlier
        .filter(|earlier| Course::of(earlier) == Course::Drifts)
        .is_some_and(|earlier| !is_new_cause(earlier, gap, None))
}

fn describe(variant: Variant, gaps: &[Gap]) -> String {
    let (first, last) = (&gaps[0], &gaps[gaps.len() - 1]);
    let bp = |fraction: Decimal| significant(fraction.saturating_mul(10_000.into()), 3).normalize();
    let course = match Course::of(gaps) {
        Course::Unknown => String::new(),
        Course::Closes => format!(" The gap is gone on {}.", last.date),
        Course::Stays => format!(" The gap then stays the same through {}.", last.date),
        Course::Drifts => {
            format!(" The gap then changes from day to day, and is {} bp on {}.", bp(last.size), last.date)
        }
    };
    format!(
        "{variant}: ours {}, theirs {}, a gap of {} bp.{course}",
        first.ours,
        first.theirs,
        bp(first.size)
    )
}

/// One parting for all the levels that differ by no more than 1 in their last digit.
fn rounding(gaps: &[(Variant, &Gap)]) -> Option<Parting> {
    let (variant, first) = gaps.iter().min_by_key(|(_, gap)| gap.date)?;
    let largest = gaps.iter().map(|(_, gap)| gap.noise).max()?;
    let enough = significant(largest.saturating_mul(20_000.into()), 1).normalize();
    Some(Parting {
        date: first.date,
        what: format!(
            "{variant}: ours {}, theirs {}. In all, the last digit alone differs in {}.",
            first.ours,
            first.theirs,
            counted(gaps.len(), "level")
        ),
        causes: vec![format!(
            "Likely cause: rounding, such as that of a divisor or a price. --tolerance-bp {enough} would allow for it."
        )],
    })
}

/// One parting for all the days that only we have, and one for each reason why only they have a day.
fn one_sided(index: &Index, so_far: &HistorySoFar, mismatches: &[Mismatch]) -> Vec<Parting> {
    let (rules, last) = (index.original(), so_far.history.levels.last().map(|level| level.date));
    let mut groups: BTreeMap<(bool, String), Vec<Date>> = BTreeMap::new();
    for own in
        mismatches.iter().filter(|own| own.field == FigureType::Level && own.ours.zip(own.theirs).is_none())
    {
        let why = match (own.variant.filter(|variant| !rules.variants.contains(variant)), &so_far.stop) {
            _ if own.ours.is_some() => {
                "Their file may be incomplete, or their calendar may have a holiday that ours lacks.".into()
            }
            (Some(variant), _) => format!("Our index has no variant {variant}."),
            _ if own.date < rules.base_date => {
                format!("Our index starts on {}. Earlier levels can be imported as history.", rules.base_date)
            }
            (_, Some((date, error))) if own.date >= *date => format!("Our calculation stops: {error}."),
            _ if Some(own.date) > last => {
                "Our levels end before that, with the newest close or the end of the index.".into()
            }
            _ => {
                format!("Either that is no calculation day of {}, or our index is suspended.", rules.calendar)
            }
        };
        groups.entry((own.ours.is_some(), why)).or_default().push(own.date);
    }
    let parting = |((is_ours, why), mut dates): ((bool, String), Vec<Date>)| {
        dates.dedup();
        let (first, last, who) = (dates[0], dates[dates.len() - 1], if is_ours { "we" } else { "they" });
        let more = if dates.len() > 1 {
            format!(", and for {} through {last}", counted(dates.len() - 1, "more day"))
        } else {
            String::new()
        };
        Parting {
            date: first,
            what: format!("Only {who} have a level for this day{more}."),
            causes: vec![why],
        }
    };
    groups.into_iter().map(parting).collect()
}

/// The first day on which the divisors differ although the levels agree.
fn divisors_alone(mismatches: &[Mismatch]) -> Option<Parting> {
    let first = mismatches.iter().find(|own| own.field == FigureType::Divisor)?;
    let has_level = |own: &Mismatch| {
        own.field == FigureType::Level && (own.date, own.variant) == (first.date, first.variant)
    };
    let cause = "Their shares are on another scale, or they give the divisor of another moment; ours is that after the day's reinvestment. Compare the shares with: indexlog reconcile constituents FILE";
    (!mismatches.iter().any(has_level)).then(|| Parting {
        date: first.date,
        what: format!("The levels agree, but the divisors do not: {}.", first.both()),
        causes: vec![cause.into()],
    })
}
