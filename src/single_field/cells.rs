//! The one pass over cells and planes in which all terms on cells are summed.

use super::pace::Pace;
use super::rotation::Rotation;
use super::site::{Motion, Site};
use super::spaces::Spaces;
use super::state::{Fields, Loads};
use super::subgrid::Subgrid;
use super::tables::{Shape, Tables, Vector};
use super::transport::Transport;
use crate::fem::Block;
use crate::mesh::Span;
use crate::physics::Physics;
use crate::simd::{self, Lanes};

pub(super) struct Cells {
    pub tables: Tables,
    pub shapes: Vec<Shape>,
    motion: Motion,
    rotation: Rotation,
    transport: Transport,
    coefficients: Vec<Lanes>,
}

impl Cells {
    pub fn new(spaces: &Spaces) -> Self {
        let tables = Tables::new(spaces);
        let along_z = |count: usize| vec![Lanes::ZERO; if spaces.is_flat() { 0 } else { count }];
        Self {
            shapes: Shape::all(spaces),
            motion: Motion {
                planar: Vector::new(&tables, tables.vector_modes),
                spanwise: along_z(tables.low_modes),
                spanwise_points: along_z(tables.points),
                speed: Lanes::ZERO,
            },
            rotation: Rotation::new(spaces, &tables),
            transport: Transport::new(spaces, &tables),
            coefficients: vec![Lanes::ZERO; spaces.vectors.per_cell],
            tables,
        }
    }

    /// Adds the terms on cells to the loads. The subgrid model takes its traces on the way, and
    /// `pace` its rates.
    pub fn add(
        &mut self,
        (spaces, physics, ranges): (&Spaces, &Physics, &[Span]),
        fields: &Fields,
        loads: &mut Loads,
        mut subgrid: Option<&mut Subgrid>,
        mut pace: Option<&mut Pace>,
    ) {
        for block in Block::all(spaces.domain, spaces.planes) {
            self.read_motion(spaces, block, fields);
            let (tables, shape, motion) = (&self.tables, &self.shapes[block.group], &self.motion);
            let site = Site { spaces, physics, tables, block, shape, motion };
            if let Some(subgrid) = &mut subgrid {
                subgrid.trace_velocity(site);
            }
            let (transport, mut layering) = (&mut self.transport, Lanes::ZERO);
            transport.buoyancy.fill(Lanes::ZERO);
            for (index, species) in physics.species.iter().enumerate() {
                let slope = transport.read(site, &fields.species[index]);
                let extra = subgrid
                    .as_mut()
                    .map(|model| model.treat(site, index, ranges[index], transport));
                transport.add(
                    site,
                    species,
                    extra,
                    &mut loads.species[index],
                    &mut loads.carried[index],
                );
                if pace.is_some() {
                    layering += (slope * shape.inverse_jacobian).root() * species.weight.abs();
                }
            }
            self.rotation.add(site, fields, &transport.buoyancy, loads);
            if let Some(pace) = &mut pace {
                pace.note(site, layering, subgrid.is_some());
            }
        }
    }

    fn read_motion(&mut self, spaces: &Spaces, block: Block, fields: &Fields) {
        let (tables, shape) = (&self.tables, &self.shapes[block.group]);
        let Motion { planar, spanwise, spanwise_points, speed } = &mut self.motion;
        block.gather(spaces.vectors.table(), &fields.velocity, &mut self.coefficients);
        tables.vector.forth.apply(&self.coefficients, &mut planar.modes);
        planar.evaluate(&tables.vector_points);
        let square = shape.lower_modes(&planar.modes, &mut planar.lowered);
        if !spaces.is_flat() {
            block.gather(&spaces.low_places, &fields.spanwise, spanwise);
            tables.low_points.forth.apply(spanwise, spanwise_points);
        }
        simd::vectorised(
            #[inline(always)]
            || {
                *speed = ((square * shape.inverse_jacobian + Lanes::dot(spanwise, spanwise)) * 2.0)
                    .root()
            },
        );
    }
}
