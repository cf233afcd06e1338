//! Finds the weights that are nearest to given ones, add up to 1, and keep some averages from being negative.
//!
//! It minimises Σ (w − w⁰)² / w⁰. With one multiplier for the total and one for each average, the best weights are
//! `w⁰ × (1 + Σ multiplier × margin)`, held between their limits. Newton's method finds the multipliers, and the answer
//! counts only once the optimality conditions hold: each constraint is met, exactly so where its multiplier is not zero.

use indexlog_model::{Decimal, Num, OutOfRange, num, round};

type Result<T> = std::result::Result<T, OutOfRange>;

const DECIMALS: u32 = 12;
const MAX_ITERATIONS: usize = 300;
/// How nearly the optimality conditions must hold.
const TOLERANCE: Decimal = Decimal::from_parts(1, 0, 0, false, 20);
/// It keeps Newton's equations solvable where two targets say the same, or few weights can move.
const DAMPING: Decimal = Decimal::from_parts(1, 0, 0, false, 14);

/// One stock's weight before the targets, and its limits.
#[derive(Debug, Clone, Copy)]
pub(super) struct Position {
    pub(super) start: Decimal,
    pub(super) floor: Decimal,
    pub(super) cap: Decimal,
}

impl Position {
    /// A weight of zero cannot grow.
    pub(super) fn highest(&self) -> Decimal {
        if self.start.is_zero() { self.floor } else { self.cap }
    }
}

/// `margins` has one number for each stock and target. `None` if no weights meet them all.
pub(super) fn solve(positions: &[Position], margins: &[Vec<Decimal>]) -> Option<Vec<Decimal>> {
    // The multipliers leave the range of a decimal only where they grow without end.
    let weights = Problem::new(positions, margins).and_then(Problem::solve).ok()??;
    Some(rounded(positions, weights))
}

struct Problem<'a> {
    positions: &'a [Position],
    /// The first is all ones, for the total. The others are scaled to at most 1.
    rows: Vec<Vec<Decimal>>,
}

fn dot(left: &[Decimal], right: &[Decimal]) -> Num {
    left.iter().zip(right).map(|(left, right)| num(*left) * *right).sum()
}

/// The same proportions, with the largest at 1 or −1.
fn scaled(values: &[Decimal]) -> Result<Vec<Decimal>> {
    let largest = values.iter().map(Decimal::abs).max().filter(|largest| !largest.is_zero());
    values.iter().map(|value| (num(*value) / largest.unwrap_or(Decimal::ONE)).get()).collect()
}

impl<'a> Problem<'a> {
    fn new(positions: &'a [Position], margins: &[Vec<Decimal>]) -> Result<Self> {
        let total = std::iter::once(Ok(vec![Decimal::ONE; positions.len()]));
        Ok(Self {
            positions,
            rows: total.chain(margins.iter().map(|row| scaled(row))).collect::<Result<_>>()?,
        })
    }

    fn solve(self) -> Result<Option<Vec<Decimal>>> {
        let mut multipliers = vec![Decimal::ZERO; self.rows.len()];
        for _ in 0..MAX_ITERATIONS {
            let tilts = self.combine(&multipliers)?;
            let unheld =
                self.positions.iter().zip(&tilts).map(|(own, tilt)| ((num(*tilt) + 1) * own.start).get());
            let unheld = unheld.collect::<Result<Vec<_>>>()?;
            let weights: Vec<Decimal> = self
                .positions
                .iter()
                .zip(&unheld)
                .map(|(own, weight)| own.cap.min(own.floor.max(*weight)))
                .collect();
            let shortfall =
                |(slot, row): (usize, &Vec<Decimal>)| (num(u8::from(slot == 0)) - dot(row, &weights)).get();
            let shortfalls = self.rows.iter().enumerate().map(shortfall).collect::<Result<Vec<_>>>()?;
            let is_active = |slot: &usize| {
                *slot == 0 || multipliers[*slot] > Decimal::ZERO || shortfalls[*slot] > TOLERANCE
            };
            let active: Vec<usize> = (0..self.rows.len()).filter(is_active).collect();
            if active.iter().all(|slot| shortfalls[*slot].abs() <= TOLERANCE) {
                return Ok(Some(weights));
            }
            if self.proves_impossible(&multipliers, &tilts)? {
                return Ok(None);
            }
            let is_free: Vec<bool> =
                unheld.iter().zip(&weights).map(|(unheld, held)| unheld == held).collect();
            let direction = self.direction(active, &multipliers, &shortfalls, &is_free)?;
            let falling = || (1..self.rows.len()).filter(|slot| direction[*slot] < Decimal::ZERO);
            let to_zero = |slot: usize| (num(multipliers[slot]) / -direction[slot]).get().ok();
            let best = self.best_step(&unheld, &self.combine(&direction)?, dot(&direction, &shortfalls))?;
            let Some(step) = falling().filter_map(to_zero).chain(best).min() else { return Ok(None) };
            let next = |slot: usize| match falling().any(|own| own == slot) && to_zero(slot) == Some(step) {
                true => Ok(Decimal::ZERO),
                false => (num(direction[slot]) * step + multipliers[slot]).get(),
            };
            multipliers = (0..self.rows.len()).map(next).collect::<Result<_>>()?;
            multipliers[1..].iter_mut().for_each(|own| *own = Decimal::ZERO.max(*own));
        }
        Ok(None)
    }

    /// For each stock, the sum of its margins times these factors.
    fn combine(&self, factors: &[Decimal]) -> Result<Vec<Decimal>> {
        let used = || self.rows.iter().zip(factors).filter(|(_, factor)| !factor.is_zero());
        (0..self.positions.len())
            .map(|stock| used().map(|(row, factor)| num(row[stock]) * *factor).sum::<Num>().get())
            .collect()
    }

    /// Weights that met every constraint would also meet their sum under these multipliers. This tells that none do.
    fn proves_impossible(&self, multipliers: &[Decimal], tilts: &[Decimal]) -> Result<bool> {
        let best = |(own, tilt): (&Position, &Decimal)| {
            num(*tilt) * if tilt.is_sign_positive() { own.highest() } else { own.floor }
        };
        let gap = (num(multipliers[0]) - self.positions.iter().zip(tilts).map(best).sum::<Num>()).get()?;
        Ok(gap > multipliers.iter().map(Decimal::abs).fold(Decimal::ONE, Decimal::max) * TOLERANCE)
    }

    /// Newton's direction for the active multipliers. One that is at zero and would fall is left out.
    fn direction(
        &self,
        mut active: Vec<usize>,
        multipliers: &[Decimal],
        shortfalls: &[Decimal],
        is_free: &[bool],
    ) -> Result<Vec<Decimal>> {
        let mut curvature = vec![vec![Decimal::ZERO; self.rows.len()]; self.rows.len()];
        for (place, row) in active.iter().copied().enumerate() {
            let weighted = self.rows[row].iter().zip(self.positions).zip(is_free);
            let weighted =
                weighted.map(
                    |((margin, own), is_free)| {
                        if *is_free { (num(*margin) * own.start).get() } else { Ok(Decimal::ZERO) }
                    },
                );
            let weighted = weighted.collect::<Result<Vec<_>>>()?;
            for column in active[..=place].iter().copied() {
                let value = (dot(&weighted, &self.rows[column])
                    + if row == column { DAMPING } else { Decimal::ZERO })
                .get()?;
                (curvature[row][column], curvature[column][row]) = (value, value);
            }
        }
        loop {
            let wanted = scaled(&active.iter().map(|slot| shortfalls[*slot]).collect::<Vec<_>>())?;
            let equation = |(row, wanted): (&usize, Decimal)| {
                active.iter().map(|column| curvature[*row][*column]).chain([wanted]).collect()
            };
            let mut direction = vec![Decimal::ZERO; self.rows.len()];
            for (slot, value) in
                active.iter().zip(scaled(&eliminate(active.iter().zip(wanted).map(equation).collect())?)?)
            {
                direction[*slot] = value;
            }
            let count = active.len();
            active.retain(|slot| {
                *slot == 0 || !multipliers[*slot].is_zero() || direction[*slot] >= Decimal::ZERO
            });
            if active.len() == count {
                return Ok(direction);
            }
        }
    }

    /// How far to go in a direction until the shortfall along it is zero. `None` if it never is.
    ///
    /// The shortfall falls in straight pieces, which bend where a weight leaves a limit or meets one.
    fn best_step(
        &self,
        unheld: &[Decimal],
        tilts: &[Decimal],
        mut shortfall: Num,
    ) -> Result<Option<Decimal>> {
        let mut bends = Vec::new();
        for ((own, weight), tilt) in self.positions.iter().zip(unheld).zip(tilts) {
            let speed = num(own.start) * *tilt;
            let [Ok(one), Ok(other)] =
                [own.floor, own.cap].map(|limit| ((num(limit) - *weight) / speed).get())
            else {
                continue;
            };
            let (from, to, slope) =
                (one.min(other).max(Decimal::ZERO), one.max(other), (speed * *tilt).get()?);
            if from < to {
                bends.extend([(from, slope), (to, -slope)]);
            }
        }
        bends.sort_unstable();
        let (mut at, mut slope) = (Decimal::ZERO, num(0));
        for (bend, change) in bends {
            let then = shortfall - slope * (num(bend) - at);
            if then.get()? <= Decimal::ZERO {
                return Ok(Some((shortfall / slope + at).get().unwrap_or(bend).min(bend)));
            }
            (at, shortfall, slope) = (bend, then, slope + change);
        }
        Ok((shortfall.get()? <= TOLERANCE).then_some(at))
    }
}

/// Solves linear equations whose matrix is positive definite. Each row ends with its right-hand side.
fn eliminate(mut rows: Vec<Vec<Decimal>>) -> Result<Vec<Decimal>> {
    for pivot in 0..rows.len() {
        let own = rows[pivot].clone();
        for (_, row) in rows.iter_mut().enumerate().filter(|(slot, _)| *slot != pivot) {
            let factor = num(row[pivot]) / own[pivot];
            for (cell, own) in row.iter_mut().zip(&own).skip(pivot) {
                *cell = (num(*cell) - factor * *own).get()?;
            }
        }
    }
    rows.iter().enumerate().map(|(slot, row)| (num(row[rows.len()]) / row[slot]).get()).collect()
}

/// The remainder of the rounding goes to the largest weight that has room for it.
fn rounded(positions: &[Position], weights: Vec<Decimal>) -> Vec<Decimal> {
    let mut weights: Vec<Decimal> = weights.into_iter().map(|weight| round(weight, DECIMALS)).collect();
    let rest = Decimal::ONE - weights.iter().sum::<Decimal>();
    let has_room =
        |slot: &usize| (positions[*slot].floor..=positions[*slot].cap).contains(&(weights[*slot] + rest));
    if let Some(slot) = (0..weights.len()).rev().filter(has_room).max_by_key(|slot| weights[*slot]) {
        weights[slot] += rest;
    }
    weights
}
