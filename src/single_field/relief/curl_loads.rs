//! The right sides of the curl, from the velocity's moments. The curl of a test function is a velocity on the
//! reference mesh, so they see no more of the metric.

use super::super::spaces::{Eight, Spaces};
use super::iteration::{Both, slices, slices_mut, zeros};
use crate::fem::Mixer;
use crate::simd::{self, Buffer, Pack, Real};

pub(super) struct CurlLoads<R: Real> {
    pub loads: Both<R>,
    /// The RT coefficients of each CG function's curl: the two places, and the entry.
    entries: Vec<(usize, usize, f64)>,
    /// From u to the wall functions of its weak derivative, between no-slip walls.
    shear: Option<Mixer<R>>,
}

impl<R: Real> CurlLoads<R> {
    pub fn new(spaces: &Spaces) -> Self {
        let (domain, mut entries) = (spaces.domain, Vec::new());
        let curl = domain.reference.velocity.curl_of(&domain.reference.scalar);
        let mut is_seen = vec![false; spaces.vectors.spare()];
        for cell in 0..spaces.determinants.len() {
            for (vector, row) in spaces.vectors.places(cell).zip(curl.row_iter()) {
                if !std::mem::replace(&mut is_seen[vector], true) {
                    let own = domain
                        .scalars
                        .places(cell)
                        .zip(row.iter())
                        .filter(|(_, entry)| entry.abs() > 1e-11);
                    entries.extend(own.map(|(scalar, &entry)| (scalar, vector, entry)));
                }
            }
        }
        Self {
            loads: zeros([spaces.scalar_length(), spaces.vector_length()]),
            shear: spaces
                .spanwise
                .couplings()
                .map(|couplings| Mixer::new(&couplings.shear, spaces.columns)),
            entries,
        }
    }

    /// ⟨u, curl ξ⟩. For the tilt that is −⟨u, ∂ξ/∂z⟩ + ⟨w, div ξ⟩, where u and w are the covariant components.
    pub fn assemble(&mut self, spaces: &Spaces, momenta: &Both<R>) {
        self.loads.iter_mut().for_each(Buffer::clear);
        let ([spin, tilt], [planar, spanwise], columns) =
            (slices_mut(&mut self.loads), slices(momenta), spaces.columns);
        spaces.add_to_waves(-1.0, &spaces.wavenumbers, planar, tilt);
        if let Some(shear) = &mut self.shear {
            shear.add(1.0, planar, tilt, &[]);
        }
        simd::vectorised(
            #[inline(always)]
            || {
                for &(scalar, vector, entry) in &self.entries {
                    for column in (0..columns).step_by(R::WIDTH) {
                        let term = Pack::<R>::load(&planar[vector * columns + column..]) * entry;
                        term.add_into(&mut spin[scalar * columns + column..]);
                    }
                }
                for (cell, determinant) in spaces.determinants.iter().enumerate() {
                    let scale = determinant.abs().recip();
                    spaces.add_gradient(
                        cell,
                        tilt,
                        #[inline(always)]
                        |at, _| Eight::load(&spanwise[at..]) * scale,
                    );
                }
            },
        );
    }
}
