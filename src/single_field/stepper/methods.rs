//! The two methods of order 4. Both have positive weights, so that a limit on each stage's flux
//! holds for the step.

use super::Stepper;
use super::equations::{Equations, Purpose, Stage, Verdict};
use crate::error::Result;
use crate::simd;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::single_field) enum Tableau {
    /// Four stages, and the best for waves.
    Classical,
    /// The five stages of Carpenter and Kennedy (1994). For each stage it is stable a third farther
    /// along the real axis, where the subgrid model and viscosity are.
    FiveStages,
}

impl Tableau {
    pub const ALL: [Self; 2] = [Self::Classical, Self::FiveStages];

    pub fn stages(self) -> f64 {
        [4.0, 5.0][self as usize]
    }

    /// The half axes, for waves and for decay, of an ellipse that its region of stability holds.
    pub fn reach(self) -> [f64; 2] {
        [[2.6, 2.6], [2.9, 4.5]][self as usize]
    }
}

/// Stage i of the five sets d = A d + k, and adds Δt B d to the state. It is at the share C of the step.
const A: [f64; 5] = [
    0.0,
    -567301805773.0 / 1357537059087.0,
    -2404267990393.0 / 2016746695238.0,
    -3550918686646.0 / 2091501179385.0,
    -1275806237668.0 / 842570457699.0,
];
const B: [f64; 5] = [
    1432997174477.0 / 9575080441755.0,
    5161836677717.0 / 13612068292357.0,
    1720146321549.0 / 2090206949498.0,
    3134564353537.0 / 4481467310338.0,
    2277821191437.0 / 14882151754819.0,
];
const C: [f64; 5] = [
    0.0,
    1432997174477.0 / 9575080441755.0,
    2526269341429.0 / 6820363962896.0,
    2006345519317.0 / 3224310063776.0,
    2802321613138.0 / 2924317926251.0,
];
/// The weights of k₁, the fourth d, k₄ and k₅ that give the rate at the result to order 3.
const FORETOLD: [f64; 4] =
    [-0.09397193097275408, 4.0446737239705595, -1.8309846928975442, 0.9818354095062999];
/// With this share of the step, the estimate for y′ = λ y is the classical one's, (λ Δt)⁴/72.
const ERROR_SHARE: f64 = 0.21740347243506497;

/// The parts of a vector that stay in the first cache from one sum to the next.
fn stretches(length: usize) -> impl Iterator<Item = std::ops::Range<usize>> {
    const STRETCH: usize = 512;
    (0..length).step_by(STRETCH).map(move |first| first..length.min(first + STRETCH))
}

impl Stepper {
    /// Tries a step, and returns its relative error and the verdict on its result.
    pub(super) fn attempt(
        &mut self,
        equations: &mut impl Equations,
        method: Tableau,
        size: f64,
        end: f64,
    ) -> Result<(f64, Verdict)> {
        // The stages leave the result in `sum`, and what they foretell of its rate in `foretold`.
        let [mut rate, mut foretold, mut sum, mut spare] = std::mem::take(&mut self.work);
        let share = match method {
            Tableau::Classical => {
                self.four_stages(equations, [size, end], [&mut rate, &mut foretold, &mut sum])?
            }
            Tableau::FiveStages => {
                self.five_stages(equations, size, [&mut rate, &mut foretold, &mut sum, &mut spare])?
            }
        };
        equations.settle(end, &mut sum)?;
        equations.rates(self.result(end, size, &sum), &mut rate)?;
        let verdict = equations.assess(&sum, [&foretold, &rate]);
        self.work = [rate, foretold, sum, spare];
        Ok((share * size * verdict.difference, verdict))
    }

    /// Returns the share of the step by which a difference of rates is an error.
    fn four_stages(
        &mut self,
        equations: &mut impl Equations,
        [size, end]: [f64; 2],
        [between, rate, sum]: [&mut [f64]; 3],
    ) -> Result<f64> {
        let start = &self.state[..];
        let (time, half) = (self.clock.time, 0.5 * size);
        let (middle, purpose) = (time + half, Purpose::Inner);
        let first = Stage {
            time,
            state: start,
            start,
            size,
            base: start,
            weight: half,
            target: middle,
            purpose,
        };
        if equations.depends_on_step() {
            equations.rates(first, &mut self.rates)?;
        }
        simd::combine(&[(1.0, start), (half, &self.rates)], between);
        equations.rates(Stage { time: middle, state: between, ..first }, rate)?;

        for part in stretches(start.len()) {
            let (start, first, second) =
                (&start[part.clone()], &self.rates[part.clone()], &rate[part.clone()]);
            simd::combine(
                &[(1.0, start), (size / 6.0, first), (size / 3.0, second)],
                &mut sum[part.clone()],
            );
            simd::combine(&[(1.0, start), (half, second)], &mut between[part]);
        }
        let third = Stage { time: middle, state: between, weight: size, target: end, ..first };
        equations.rates(third, rate)?;

        for part in stretches(start.len()) {
            simd::update(&mut sum[part.clone()], 1.0, size / 3.0, &rate[part.clone()]);
            simd::combine(
                &[(1.0, &start[part.clone()]), (size, &rate[part.clone()])],
                &mut between[part],
            );
        }
        let (weight, purpose) = (size / 6.0, Purpose::Closing);
        let last =
            Stage { time: end, state: between, base: sum, weight, target: end, purpose, ..first };
        equations.rates(last, rate)?;

        simd::update(sum, 1.0, weight, rate);
        Ok(1.0 / 6.0)
    }

    /// The same for equations that nothing drives, whose inner stages need no base.
    fn five_stages(
        &mut self,
        equations: &mut impl Equations,
        size: f64,
        [between, foretold, sum, rate]: [&mut [f64]; 4],
    ) -> Result<f64> {
        let (start, time) = (&self.state[..], self.clock.time);
        let stage = |index: usize, purpose| Stage {
            time: time + C[index] * size,
            state: start,
            start,
            size,
            base: start,
            weight: B[index] * size,
            target: time + size,
            purpose,
        };
        if equations.depends_on_step() {
            equations.rates(stage(0, Purpose::Inner), &mut self.rates)?;
        }
        simd::combine(&[(1.0, start), (B[0] * size, &self.rates)], between);
        // `sum` holds d until the last stage.
        for index in 1..4 {
            equations.rates(Stage { state: between, ..stage(index, Purpose::Inner) }, rate)?;
            for part in stretches(start.len()) {
                let (first, own) = (&self.rates[part.clone()], &rate[part.clone()]);
                let (d, state) = (&mut sum[part.clone()], &mut between[part.clone()]);
                match index {
                    1 => simd::combine(&[(A[index], first), (1.0, own)], d),
                    _ => simd::update(d, A[index], 1.0, own),
                }
                simd::update(state, 1.0, B[index] * size, d);
                if index == 3 {
                    simd::combine(
                        &[(FORETOLD[0], first), (FORETOLD[1], d), (FORETOLD[2], own)],
                        &mut foretold[part],
                    );
                    simd::update(d, B[4] * A[4] * size, 1.0, state);
                }
            }
        }
        equations.rates(Stage { state: between, base: sum, ..stage(4, Purpose::Closing) }, rate)?;
        for part in stretches(start.len()) {
            simd::update(&mut sum[part.clone()], 1.0, B[4] * size, &rate[part.clone()]);
            simd::update(&mut foretold[part.clone()], 1.0, FORETOLD[3], &rate[part]);
        }
        Ok(ERROR_SHARE)
    }
}
