//! The one pass over cells and planes in which all terms on cells are summed.

use super::buoyancy::Buoyancy;
use super::hindering::Hindering;
use super::pace::Pace;
use super::rotation::Rotation;
use super::site::{Motion, Site};
use super::spaces::Spaces;
use super::state::{Fields, Loads};
use super::subgrid::Subgrid;
use super::tables::{Geometry, Vector};
use super::tile::Tile;
use super::transport::Transport;
use crate::fem::Slab;
use crate::mesh::Interval;
use crate::physics::Physics;
use crate::simd::{self, Pack, Real};

pub(super) struct Cells<R: Real> {
    pub geometry: Geometry<R>,
    pub hindering: Option<Hindering<R>>,
    tile: Tile<R>,
    motion: Motion<R>,
    /// The modes of the true w, and room for a product with the slope.
    spanwise: [Vec<Pack<R>>; 2],
    buoyancy: Buoyancy<R>,
    pub rotation: Rotation<R>,
    transport: Transport<R>,
}

impl<R: Real> Cells<R> {
    pub fn new(spaces: &Spaces, physics: &Physics) -> Self {
        let geometry = Geometry::new(spaces, physics);
        let tables = &geometry.tables;
        Self {
            spanwise: [spaces.lows, tables.vector_modes].map(Pack::zeros),
            hindering: Hindering::new(spaces, physics, tables),
            tile: Tile::new(spaces, physics.species.len()),
            motion: Motion {
                planar: Vector::new(tables, tables.vector_modes),
                spanwise_points: Pack::zeros(if spaces.is_flat() { 0 } else { tables.points }),
                speed: Pack::zero(),
                fluxes: Pack::zeros(2 * tables.vector_modes),
                slopes: Pack::zeros(tables.points),
            },
            buoyancy: Buoyancy::new(spaces, tables),
            rotation: Rotation::new(spaces, tables),
            transport: Transport::new(spaces, tables),
            geometry,
        }
    }

    /// Adds the terms on cells to the loads. The subgrid model takes its traces on the way, and
    /// `pace` its rates.
    pub fn add(
        &mut self,
        (spaces, physics, ranges): (&Spaces, &Physics, &[Interval]),
        fields: Fields<R>,
        loads: &mut Loads<R>,
        mut subgrid: Option<&mut Subgrid<R>>,
        mut pace: Option<&mut Pace<R>>,
    ) {
        for slab in Slab::all::<R>(spaces.domain, spaces.product_planes) {
            if slab.offset == 0 {
                self.tile.read(spaces, slab, fields);
            }
            let place = spaces.place::<R>(slab);
            self.find_motion(slab, place);
            let Self {
                geometry: Geometry { tables, shapes, leans },
                tile,
                motion,
                transport,
                hindering,
                ..
            } = self;
            let (shape, lean) = (&shapes[place], leans.get(place));
            let spanwise = if lean.is_some() { &self.spanwise[0] } else { tile.spanwise(slab) };
            let site = Site { spaces, physics, tables, tile, slab, shape, lean, spanwise, motion };
            if let Some(subgrid) = &mut subgrid {
                subgrid.trace_velocity(site, &mut loads.velocity);
            }
            hindering.iter_mut().for_each(|hindering| hindering.read(site));
            for (index, species) in physics.species.iter().enumerate() {
                let slope = transport.read(site, index);
                let extra = subgrid
                    .as_mut()
                    .map(|model| model.treat(site, index, ranges[index], transport));
                let hindered =
                    hindering.as_mut().filter(|_| species.is_particle).map(|hindering| {
                        hindering.note(site, index, &transport.values);
                        &hindering.factors[..]
                    });
                transport.add(
                    site,
                    (index, hindered),
                    extra,
                    &mut loads.species[index],
                    &mut loads.carried[index],
                );
                if let Some(pace) = &mut pace {
                    pace.note_slope(site, species, slope);
                }
            }
            self.rotation.add(site, self.buoyancy.modes(site), loads);
            if let Some(pace) = &mut pace {
                pace.note(site);
            }
        }
        self.buoyancy.add_mean(spaces, physics, fields, &mut loads.mean);
    }

    /// Turns the loads from rows of planes into rows of columns.
    pub fn expand(&mut self, spaces: &Spaces, loads: &mut Loads<R>) {
        let Some(transform) = &mut self.tile.transform else { return };
        loads.arrays().for_each(|(basis, load)| transform.expand(basis, load));
        for (carried, load) in loads.carried.iter().zip(&mut loads.species) {
            spaces.add_to_waves(
                -1.0,
                &spaces.wavenumbers,
                &carried[..spaces.scalar_length()],
                load,
            );
        }
    }

    fn find_motion(&mut self, slab: Slab, place: usize) {
        let Geometry { tables, shapes, leans } = &self.geometry;
        let (shape, mut spanwise) = (&shapes[place], self.tile.spanwise(slab));
        let Motion { planar, spanwise_points, speed, fluxes, slopes } = &mut self.motion;
        tables.vector.forth.apply(self.tile.velocity(slab), &mut planar.modes);
        if let Some(lean) = leans.get(place) {
            let [own, work] = &mut self.spanwise;
            fluxes.copy_from_slice(&planar.modes);
            own.copy_from_slice(spanwise);
            lean.push(&tables.linear, [&mut planar.modes, own], work);
            tables.linear.points.apply(&lean.slope, slopes);
            spanwise = own;
        }
        planar.evaluate(&tables.vector_points);
        let square = shape.lower_modes(&planar.modes, &mut planar.lowered);
        if !spanwise.is_empty() {
            tables.low_points.forth.apply(spanwise, spanwise_points);
        }
        simd::vectorised(
            #[inline(always)]
            || {
                *speed =
                    ((square * shape.inverse_jacobian + Pack::dot(spanwise, spanwise)) * 2.0).root()
            },
        );
    }
}
