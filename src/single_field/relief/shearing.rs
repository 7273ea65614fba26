//! The true ∂u/∂z of the velocity in the plane within a cell, which a stream takes for its tilt.
//!
//! In the Piola components of the true cell, with σ = ∂c/∂y and ũ = û + c w t, it is
//!
//! ∂û/∂z − σ û + t (∇c·û/det J + w ∂c/∂z + c ∂w/∂z) − c ∂ũ/∂y,  ∂w/∂z = (∂ŵ/∂z)/j − σ w,
//!
//! where the derivatives along z follow the mesh.

use super::super::lean::{Lean, Ramp, add_multiple, component};
use super::super::site::Site;
use super::super::spaces::Spaces;
use super::super::tables::Tables;
use crate::simd::{self, Operator, Pack, Real};

pub(in crate::single_field) struct Shearing<R: Real> {
    /// ∂c/∂z on each slab.
    bends: Vec<Ramp<R>>,
    /// From the modes of a component to those of its derivative along each reference axis.
    gradient: [Operator<R>; 2],
    /// Room for the modes of w, and twice for those of a component.
    low: Vec<Pack<R>>,
    high: [Vec<Pack<R>>; 2],
}

impl<R: Real> Shearing<R> {
    pub fn new(spaces: &Spaces, tables: &Tables<R>) -> Self {
        let [first, second, third] = [0, 1, 2].map(|part| {
            spaces.by_slab(|cell, plane| {
                spaces.section(cell, plane).map_or(0.0, |section| section.bend[part])
            })
        });
        let derivatives = spaces.domain.reference.derivatives.each_ref();
        Self {
            bends: (0..first.len()).map(|at| [first[at], second[at], third[at]]).collect(),
            gradient: derivatives.map(|along| Operator::new(&along.rows(0, spaces.lows).into())),
            low: Pack::zeros(spaces.lows),
            high: [0; 2].map(|_| Pack::zeros(tables.vector_modes)),
        }
    }

    /// Sets the `modes` of its two components.
    pub fn find(&mut self, (site, lean): (Site<R>, &Lean<R>), modes: &mut [Pack<R>]) {
        let Site { tables, tile, slab, shape, motion, spanwise, .. } = site;
        let ([planar, along_z], [sum, term]) = (tile.velocity_slopes(slab), &mut self.high);
        let (mut downwards, mut slopes, mut shrinking) =
            ([Pack::zero(); 2], [Pack::zero(); 2], Pack::zero());
        simd::vectorised(
            #[inline(always)]
            || {
                let inverse = shape.orientation * shape.inverse_jacobian;
                downwards = [-lean.up[0] * inverse, -lean.up[1] * inverse];
                slopes = [lean.slope[1] * inverse, lean.slope[2] * inverse];
                shrinking = -Pack::dot(&lean.up, &slopes);
                for (own, (slope, w)) in self.low.iter_mut().zip(along_z.iter().zip(spanwise)) {
                    *own = *slope * lean.squeeze + shrinking * *w;
                }
            },
        );
        tables.vector.forth.apply(planar, modes);
        add_multiple(&shrinking, &motion.fluxes, modes);

        let one = Pack::splat(1.0);
        component(&slopes, &motion.fluxes, sum);
        for (ramp, factor) in [(&self.bends[site.place()], spanwise), (&lean.slope, &self.low)] {
            tables.linear.multiply(ramp, factor, term);
            add_multiple(&one, term, sum);
        }
        let velocities = motion.planar.modes.chunks_exact(tables.vector_modes);
        for ((modes, velocity), up) in
            modes.chunks_exact_mut(tables.vector_modes).zip(velocities).zip(&lean.up)
        {
            add_multiple(up, sum, modes);
            self.gradient[0].set(&downwards[0], velocity, &mut self.low);
            self.gradient[1].add_to(&downwards[1], velocity, &mut self.low);
            tables.linear.multiply(&lean.slope, &self.low, term);
            add_multiple(&one, term, modes);
        }
    }
}
