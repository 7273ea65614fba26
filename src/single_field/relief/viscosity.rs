//! Viscosity, −ν⟨curl ω, v⟩. On the reference mesh, curl ω is curl spin − ∂O/∂z in the plane and div O along z,
//! for the tilt O. It follows the map of a velocity.

use super::super::lean::{Lean, add_multiple};
use super::super::site::Site;
use super::super::spaces::Spaces;
use super::super::tables::{Tables, Vector};
use crate::element::EDGE_SIGNS;
use crate::element::modal::CONSTANT_MODE;
use crate::simd::{self, Pack, Real};

pub(in crate::single_field) struct Viscosity<R: Real> {
    /// The power that it has taken on the slabs so far.
    pub loss: Pack<f64>,
    /// −curl ω in the plane and along z.
    planar: Vector<R>,
    spanwise: Vec<Pack<R>>,
    work: Vec<Pack<R>>,
    /// Each plane's share of the span.
    shares: Vec<Pack<R>>,
}

impl<R: Real> Viscosity<R> {
    pub fn new(spaces: &Spaces, tables: &Tables<R>) -> Self {
        Self {
            loss: Pack::zero(),
            planar: Vector::new(tables, tables.vector_modes),
            spanwise: Pack::zeros(spaces.lows),
            work: Pack::zeros(tables.vector_modes),
            shares: spaces.by_plane(|_, share| share),
        }
    }

    /// Adds to the tests of a force against the true velocities. `curl` has the modes of the spin's.
    pub fn add(
        &mut self,
        (site, lean): (Site<R>, &Lean<R>),
        curl: &[Pack<R>],
        [planar, spanwise]: [&mut [Pack<R>]; 2],
    ) {
        let Site { spaces, physics, tables, tile, slab, shape, motion, .. } = site;
        let (Vector { modes, lowered, .. }, tilt) = (&mut self.planar, tile.tilt(slab));
        tables.vector.forth.apply(tile.tilt_slope(slab), modes);
        for (modes, curl) in
            modes.chunks_exact_mut(tables.vector_modes).zip(curl.chunks_exact(tables.low_modes))
        {
            add_multiple(&Pack::splat(-1.0), curl, modes);
        }
        let scale = -spaces.determinants[slab.group].recip();
        simd::vectorised(
            #[inline(always)]
            || {
                let net =
                    tilt[0] * EDGE_SIGNS[0] + tilt[1] * EDGE_SIGNS[1] + tilt[2] * EDGE_SIGNS[2];
                self.spanwise[0] = net * (scale * CONSTANT_MODE);
                for (mode, bubble) in
                    self.spanwise[1..].iter_mut().zip(&tilt[spaces.domain.functions()..])
                {
                    *mode = *bubble * scale;
                }
            },
        );
        lean.push(&tables.linear, [modes, &mut self.spanwise], &mut self.work);
        shape.lower_modes(modes, lowered);
        let viscosity = Pack::splat(physics.viscosity);
        add_multiple(&viscosity, lowered, planar);
        simd::vectorised(
            #[inline(always)]
            || {
                for (sum, mode) in spanwise.iter_mut().zip(&self.spanwise) {
                    *sum += viscosity * shape.jacobian * *mode;
                }
                let work = Pack::dot(lowered, &motion.planar.modes)
                    + Pack::dot(&self.spanwise, site.spanwise) * shape.jacobian;
                self.loss.accumulate(-work * viscosity * self.shares[slab.offset / R::WIDTH]);
            },
        );
    }
}
