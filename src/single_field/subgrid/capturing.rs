//! Capturing: what holds a concentration within the range of the values that it was given.
//!
//! It acts only on a cell and plane where φ is outside that range at a point of the lattice, and it
//! keeps mass. What it does to the potential energy counts as subgrid loss. With the rate
//! r = (N + 1)² (|u| + u_s)/h, it has three parts:
//!
//! - A push against the excess at each point, by the smallest change in L² that keeps the cell's
//!   mean. It costs no accuracy, but alone it lets a front that is far too thin overshoot by 15%.
//! - Relaxation, −σ θ ⟨φ − φ̄, ζ⟩, towards the cell's mean φ̄. θ follows the share of φ − φ̄ that Zhang
//!   and Shu's limiter would remove. It is as strong on a cell's slope as on its ripples, which no
//!   diffusivity is at a stable step.
//! - Diffusion, which lets the neighbours take what a cell cannot hold.
//!
//! The last two smear a front, so they fade where the species' own diffusion nearly resolves it.

use super::super::site::Site;
use super::super::spaces::Spaces;
use super::super::transport::{Extra, Transport};
use crate::element::modal::CONSTANT_MODE;
use crate::element::{Dense, smallest_height};
use crate::fem::linear_modes;
use crate::mesh::Interval;
use crate::physics::Physics;
use crate::simd::{self, Operator, Pack, Real};

/// The push and σ, in units of r. All points together push 2.3 times as fast as one, which is then
/// no faster than the velocity's jumps decay.
const PUSH: f64 = 0.2;
const RELAXATION: f64 = 0.5;
/// θ is this many times the limiter's share, up to 1.
const GAIN: f64 = 3.0;
/// Ripples below this share of the range are relaxed in proportion, which keeps θ smooth.
const RIPPLE: f64 = 0.01;
/// The largest diffusivity, in units of (|u| + u_s) h/N², and the excess that has it, as a share of
/// the range.
const DIFFUSION: f64 = 0.3;
const SLACK: f64 = 0.02;
/// The Péclet number (|u| + u_s) h/(N κ) at which relaxation and diffusion have half their strength.
const PECLET: f64 = 600.0;

/// It keeps 0/0 out of still water, in either precision.
const TINY: f64 = 1e-30;

pub(super) struct Capturing<R: Real> {
    /// The rate at which it has added potential energy in this stage, summed over slabs.
    pub gain: Pack<f64>,
    /// From CG coefficients to the mean and the two linear modes, then the values on the lattice.
    sampling: Operator<R>,
    /// From the excesses on the lattice to the load of the push, then its two linear modes.
    push: Operator<R>,
    /// ∫ (s − s̄) ξ
    fluctuation: Operator<R>,
    /// For each slab, h, and the two linear modes of the height.
    heights: Vec<[Pack<R>; 3]>,
    /// Each plane's share of the span.
    shares: Vec<Pack<R>>,
    piles_up: Vec<bool>,
    values: Vec<Pack<R>>,
}

/// How far a slab is out of range.
#[derive(Default)]
struct Excess<R: Real> {
    /// θ
    share: Pack<R>,
    /// The largest on the lattice.
    size: Pack<R>,
}

impl<R: Real> Capturing<R> {
    /// Collective.
    pub fn new(spaces: &Spaces, physics: &Physics) -> Self {
        let (domain, modes) = (spaces.domain, &spaces.domain.reference.scalar.modes);
        let (lattice, size) = (&domain.reference.lattice * modes, domain.functions());
        let sampling = Dense::from_fn(3 + size, size, |row, function| match row {
            0 => CONSTANT_MODE * modes[(0, function)],
            1 | 2 => modes[(row, function)],
            _ => lattice[(row - 3, function)],
        });
        // For each point, the modes of the smallest polynomial without a mean that is 1 there.
        let mut bumps = domain.reference.lattice.columns(1, size - 1).transpose();
        bumps.column_iter_mut().for_each(|mut bump| bump /= bump.norm_squared());
        let waves = modes.rows(1, size - 1);
        let loads = waves.tr_mul(&bumps);
        let push = Dense::from_fn(size + 2, size, |row, point| match row.checked_sub(size) {
            None => loads[(row, point)],
            Some(mode) => bumps[(mode, point)],
        });
        let [h, first, second] = [0, 1, 2].map(|mode| {
            spaces.by_slab(|cell, plane| match mode {
                0 => smallest_height(spaces.corners(cell, plane)),
                _ => linear_modes(spaces.corners(cell, plane), |point| physics.height(point))[mode],
            })
        });
        Self {
            gain: Pack::zero(),
            sampling: Operator::new(&sampling),
            push: Operator::new(&push),
            fluctuation: Operator::new(&waves.tr_mul(&waves)),
            heights: (0..h.len()).map(|group| [h[group], first[group], second[group]]).collect(),
            shares: spaces.by_plane(|_, share| share),
            piles_up: physics.piles_up(domain),
            values: Pack::zeros(3 + size),
        }
    }

    /// Turns the values on the lattice into their excesses over these `bounds`.
    fn find_excess(&mut self, bounds: [f64; 2], ripple: f64) -> Excess<R> {
        let (mean, lattice, mut excess) =
            (self.values[0], &mut self.values[3..], Excess::default());
        simd::vectorised(
            #[inline(always)]
            || {
                let [low, high, ripple] =
                    [Pack::splat(bounds[0]), Pack::splat(bounds[1]), Pack::splat(ripple)];
                let (mut least, mut most) = (mean, mean);
                for value in lattice {
                    (least, most) = (least.at_most(*value), most.at_least(*value));
                    *value -= value.at_least(low).at_most(high);
                }
                let (under, over) =
                    ((low - least).at_least(Pack::zero()), (most - high).at_least(Pack::zero()));
                let share =
                    (under / (mean - least + ripple)).at_least(over / (most - mean + ripple));
                excess = Excess {
                    share: (share * GAIN).at_most(Pack::splat(1.0)),
                    size: under.at_least(over),
                };
            },
        );
        excess
    }

    /// The terms on a slab for the species that `transport` has read, which was given this `range`.
    pub fn treat(
        &mut self,
        site: Site<R>,
        index: usize,
        range: Interval,
        transport: &mut Transport<R>,
    ) -> Extra<R> {
        let Site { spaces, physics, tables, tile, slab, shape, motion, .. } = site;
        let (species, degree) = (&physics.species[index], spaces.domain.degree() as f64);
        let (range, mut extra) = (species.reach(range), Extra::default());
        if range.length() <= 0.0 {
            return extra;
        }
        self.sampling.apply(tile.species(slab, index), &mut self.values);
        let high = if self.piles_up[index] { f32::MAX.into() } else { range.high };
        let excess = self.find_excess([range.low, high], RIPPLE * range.length() + TINY);
        if excess.size.largest() <= R::EPSILON.max(1e-12) * range.length() {
            return extra;
        }

        let ([height, first, second], load) =
            (self.heights[site.place()], &mut transport.extra_load);
        let (mut push, mut relaxation) = (Pack::zero(), Pack::zero());
        let half = (PECLET * degree * species.diffusivity).powi(2) + TINY;
        simd::vectorised(
            #[inline(always)]
            || {
                let speed = motion.speed + Pack::splat(species.settling_velocity);
                let (rate, stirring) =
                    (speed * shape.inverse_height * (degree + 1.0).powi(2), speed * height);
                let strength = stirring * stirring / (stirring * stirring + Pack::splat(half));
                let fill =
                    (excess.size * (SLACK * range.length()).recip()).at_most(Pack::splat(1.0));
                push = rate * shape.jacobian * -PUSH;
                relaxation = rate * shape.jacobian * strength * excess.share * -RELAXATION;
                extra.diffusivity = stirring * strength * fill * (DIFFUSION / (degree * degree));
            },
        );
        self.push.set(&push, &self.values[3..], load);
        self.fluctuation.add_to(&relaxation, tile.species(slab, index), load);
        extra.has_load = true;

        // Each term tested with the height, whose gradient is −g.
        let (pushed, weight) =
            (&load[spaces.domain.functions()..], f64::from(physics.has_potential) * species.weight);
        simd::vectorised(
            #[inline(always)]
            || {
                let (gravity, slope) = (shape.fall, &transport.slope.modes);
                let fall = (gravity[1] * slope[0] - gravity[0] * slope[tables.low_modes])
                    * CONSTANT_MODE.recip();
                let lift = first * (pushed[0] + relaxation * self.values[1])
                    + second * (pushed[1] + relaxation * self.values[2]);
                self.gain.accumulate(
                    (extra.diffusivity * fall + lift)
                        * weight
                        * self.shares[slab.offset / R::WIDTH],
                );
            },
        );
        extra
    }
}
