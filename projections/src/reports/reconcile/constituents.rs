//! Compares members, shares, weights, prices and rates.

use std::collections::{BTreeMap, BTreeSet};

use indexlog_model::rulebook::Variant;
use indexlog_model::{Date, Decimal, Figure, FigureType, Id, Num, counted, num};

use super::{Mismatch, Parting, Reconciliation, about, is_near, listing};
use crate::definition::Index;
use crate::reports::{At, Composition, composition};
use crate::{Error, Known, Result};

/// An event this many days from a difference may be the same one on another date.
const NEAR_DAYS: i32 = 7;

/// Only the dates that their figures name are compared. `variant` is that of the figures which name none.
pub fn constituents(
    known: &Known,
    index: &Index,
    (figures, variant): (&[Figure], Option<Variant>),
    at: At,
    tolerance_bp: Decimal,
) -> Result<Reconciliation> {
    let (usual, mut days) = (index.variants(variant)?[0], BTreeMap::<_, Vec<Figure>>::new());
    for figure in
        figures.iter().filter(|own| own.variant.zip(variant).is_none_or(|(own, wanted)| own == wanted))
    {
        let variant = figure.variant.unwrap_or(usual);
        days.entry((figure.date, variant))
            .or_default()
            .push(Figure { variant: Some(variant), ..figure.clone() });
    }
    let (mut all, mut partings, mut seen) = (Reconciliation::default(), Vec::new(), BTreeSet::new());
    for ((date, variant), mut theirs) in days {
        let ours = match composition(known, index, date, at, Some(variant)) {
            Err(damaged @ Error::Damaged(_)) => return Err(damaged),
            Ok(ours) if !ours.is_calculation_day => {
                Err(format!("{date} is no calculation day of {}", index.id()))
            }
            ours => ours.map_err(|error| error.to_string()),
        };
        let first = all.mismatches.len();
        match &ours {
            Ok(ours) => compare_day(&mut all, ours, as_fractions(&mut theirs), tolerance_bp),
            Err(_) => {
                let day = Figure {
                    date,
                    variant: Some(variant),
                    id: None,
                    r#type: FigureType::Day,
                    value: Some(Decimal::ONE),
                };
                all.compare(&day, None, tolerance_bp);
            }
        }
        // What has differed on an earlier day has had its explanation. Weights follow from everything else.
        let today = &all.mismatches[first..];
        let has_others = today.iter().any(|own| own.field != FigureType::Weight);
        let is_new = |own: &&Mismatch| {
            !(has_others && own.field == FigureType::Weight) && seen.insert((own.id.clone(), own.field))
        };
        let new: Vec<&Mismatch> = today.iter().filter(is_new).collect();
        match ours {
            _ if new.is_empty() => {}
            Ok(ours) => partings.push(Parting {
                date,
                what: summary(today),
                causes: Explainer { known, index, ours: &ours, new }.causes()?,
            }),
            Err(why) => partings.push(Parting {
                date,
                what: "Only they have a composition for this day.".into(),
                causes: vec![format!("{why}.")],
            }),
        }
    }
    Ok(all.finish(partings))
}

/// Weights that add up to more than 2 are percentages.
fn as_fractions(figures: &mut [Figure]) -> &[Figure] {
    let is_weight = |figure: &Figure| figure.r#type == FigureType::Weight;
    let total: Num = figures.iter().filter(|own| is_weight(own)).filter_map(|own| own.value).sum();
    if total.get().is_ok_and(|total| total > Decimal::TWO) {
        for weight in figures.iter_mut().filter(|own| is_weight(own)).filter_map(|own| own.value.as_mut()) {
            *weight = Decimal::try_from_i128_with_scale(weight.mantissa(), weight.scale() + 2)
                .unwrap_or(*weight / Decimal::ONE_HUNDRED);
        }
    }
    figures
}

fn compare_day(all: &mut Reconciliation, ours: &Composition, theirs: &[Figure], tolerance_bp: Decimal) {
    let held: BTreeMap<&Id, _> = ours.constituents.iter().map(|member| (&member.id, member)).collect();
    for figure in theirs {
        let member = figure.id.as_ref().and_then(|id| held.get(id));
        let own = match (figure.r#type, member) {
            (FigureType::Member, _) => {
                all.compare(
                    &Figure { value: Some(Decimal::ONE), ..figure.clone() },
                    member.map(|_| Decimal::ONE),
                    Decimal::ZERO,
                );
                continue;
            }
            (FigureType::Shares, Some(member)) => member.shares,
            (FigureType::Weight, Some(member)) => member.weight,
            (FigureType::Price, Some(member)) => member.price,
            (FigureType::Fx, Some(member)) => member.fx,
            _ => continue,
        };
        all.compare(figure, Some(own), tolerance_bp);
    }
    let listed: BTreeSet<&Id> = theirs.iter().filter_map(|figure| figure.id.as_ref()).collect();
    for id in held.into_keys().filter(|id| !listed.contains(id)) {
        all.lacks(
            &Figure { id: Some(id.clone()), r#type: FigureType::Member, ..theirs[0].clone() },
            Decimal::ONE,
        );
    }
}

/// Such as `2 members and 30 weights differ.`
fn summary(mismatches: &[Mismatch]) -> String {
    use FigureType::{Fx, Member, Price, Shares, Weight};
    let nouns =
        [(Member, "member"), (Shares, "share count"), (Price, "price"), (Fx, "rate"), (Weight, "weight")];
    let count = |(field, noun)| {
        Some(mismatches.iter().filter(|own| own.field == field).count())
            .filter(|count| *count > 0)
            .map(|count| counted(count, noun))
    };
    format!("What differs: {}.", listing(nouns.into_iter().filter_map(count)))
}

struct Explainer<'a> {
    known: &'a Known,
    index: &'a Index,
    ours: &'a Composition,
    /// The differences that no earlier day had.
    new: Vec<&'a Mismatch>,
}

impl Explainer<'_> {
    fn of(&self, field: FigureType) -> Vec<&Mismatch> {
        self.new.iter().copied().filter(|own| own.field == field).collect()
    }

    fn causes(&self) -> Result<Vec<String>> {
        let mut causes = Vec::new();
        for (is_ours, who) in [(true, "we"), (false, "they")] {
            let mut members = self.of(FigureType::Member);
            members.retain(|own| own.ours.is_some() == is_ours);
            let names = members.iter().map(|own| name(own).to_string());
            causes.extend((!members.is_empty()).then(|| format!("Only {who} hold {}.", listing(names))));
        }
        causes.extend(self.shares());
        causes.extend(self.prices());
        causes.extend(self.rates());
        let mut weights = self.of(FigureType::Weight);
        weights.sort_by_key(|own| std::cmp::Reverse(own.gap().map(|gap| gap.abs())));
        if !weights.is_empty() {
            causes.push(format!(
                "Likely cause: a share count or a close of the first of these, whose weights differ most: {}. A file with shares and prices would show which.",
                each(&weights[..weights.len().min(3)])
            ));
        }
        causes.extend(self.events(weights.first().copied())?);
        Ok(causes)
    }

    fn shares(&self) -> Vec<String> {
        let (mut all, mut causes) = (self.of(FigureType::Shares), Vec::new());
        let mut factors: Vec<Decimal> =
            all.iter().filter_map(|own| own.gap()?.checked_add(Decimal::ONE)).collect();
        factors.sort();
        let factor = factors.get(factors.len() / 2).copied().unwrap_or(Decimal::ONE);
        let is_scaled =
            |own: &&Mismatch| own.gap().is_some_and(|gap| is_near(num(gap) + 1, factor, Decimal::new(1, 3)));
        let count = all.iter().copied().filter(is_scaled).count();
        if count > 1 && 2 * count > self.ours.constituents.len() {
            causes.push(format!(
                "Their shares are {} times ours for {}. That is another scale, as with another divisor or a fund's own holdings, and changes no weight.",
                about(num(factor)),
                counted(count, "member")
            ));
            all.retain(|own| !is_scaled(own));
        }
        causes.extend(
            (!all.is_empty()).then(|| {
                format!("Likely cause: a share count, or an action that changes it: {}.", each(&all))
            }),
        );
        causes
    }

    fn prices(&self) -> Option<String> {
        let all = self.of(FigureType::Price);
        let is_minor =
            |own: &&Mismatch| own.gap().is_some_and(|gap| is_near(num(gap) + 1, 100, Decimal::new(1, 2)));
        match &all[..] {
            [] => None,
            _ if all.iter().all(is_minor) => Some(format!(
                "Their prices seem to be in a minor unit, and ours are in the major currency: {}. A column currency with GBp or the like says so.",
                each(&all)
            )),
            _ => Some(format!("Likely cause: a close: {}.", each(&all))),
        }
    }

    /// One for each currency.
    fn rates(&self) -> Vec<String> {
        let currency = |own: &Mismatch| {
            self.ours
                .constituents
                .iter()
                .find(|member| Some(&member.id) == own.id.as_ref())
                .map(|member| member.currency)
        };
        let by_currency: BTreeMap<_, _> =
            self.of(FigureType::Fx).into_iter().filter_map(|own| Some((currency(own)?, own))).collect();
        let cause = |(currency, own): (_, &Mismatch)| {
            let is_inverse = own
                .ours
                .zip(own.theirs)
                .is_some_and(|(ours, theirs)| is_near(num(ours) * theirs, 1, Decimal::new(1, 3)));
            let hint = if is_inverse {
                " Theirs is the inverse of ours, which is the index currency for one unit."
            } else {
                ""
            };
            format!("Likely cause: the rate of {currency}: {}.{hint}", own.both())
        };
        by_currency.into_iter().map(cause).collect()
    }

    /// Our actions, decisions and lists of about that date, for the stocks that differ.
    fn events(&self, heaviest: Option<&Mismatch>) -> Result<Vec<String>> {
        let (known, date) = (self.known.seen_by(self.index.recorded_as())?, self.ours.date);
        let (from, through): (Date, Date) = (date - NEAR_DAYS, date + NEAR_DAYS);
        let own = self
            .new
            .iter()
            .copied()
            .filter(|own| !matches!(own.field, FigureType::Weight | FigureType::Fx))
            .chain(heaviest);
        let (ids, mut events) = (own.filter_map(|own| own.id.as_ref()).collect::<BTreeSet<_>>(), Vec::new());
        for id in &ids {
            let Some(listing) = known.instruments().by_id(id) else {
                events.push(format!("The log has no instrument {id}."));
                continue;
            };
            let actions = known.actions().mornings(listing.number(), from, through)?.into_iter().flatten();
            events.extend(actions.map(|own| format!("We have {} ({}).", own.fact, known.cite(own.entry))));
        }
        for decision in self.index.decisions(from, through) {
            if decision.id.iter().chain(&decision.other_id).any(|id| ids.contains(id)) {
                events.push(format!("We have that {} ({}).", decision.fact, known.cite(decision.entry)));
            }
        }
        let more = events.split_off(events.len().min(6)).len();
        events.extend((more > 0).then(|| format!("There are {more} more such remarks.")));
        if let Some(list) =
            known.lists(self.index)?.on(date)?.filter(|_| date > self.index.original().base_date)
        {
            events.push(format!(
                "We have {} ({}), which takes over only after that close.",
                list.fact,
                known.cite(list.entry)
            ));
        }
        Ok(events)
    }
}

fn name(mismatch: &Mismatch) -> &str {
    mismatch.id.as_deref().unwrap_or_default()
}

fn each(mismatches: &[&Mismatch]) -> String {
    listing(mismatches.iter().map(|own| format!("{} ({})", name(own), own.both())))
}
