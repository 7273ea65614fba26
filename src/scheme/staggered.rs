//! The paper's scheme as an [`Integrator`].

use std::time::Duration;

use super::stored::origin;
use super::{
    Archive, Bed, BedState, Clock, Conditions, Integrator, Measures, Pressure, Record, Scheme,
    Start, Variable, stored_ranges,
};
use crate::error::Result;
use crate::fem::{Domain, Polynomials, Spanwise};
use crate::mesh::Span;
use crate::solver::{Effort, Settings};

impl Integrator for Scheme<'_> {
    fn domain(&self) -> &Domain {
        self.domain
    }

    fn spanwise(&self) -> Spanwise {
        Spanwise::FLAT
    }

    fn bed(&self) -> &Bed {
        &self.bed
    }

    fn clock(&self) -> Clock {
        let (step, size) = (self.state.step, self.physics.step);
        Clock { step, time: self.origin + step as f64 * size, size }
    }

    fn ranges(&self) -> &[Span] {
        &self.ranges
    }

    fn begin(&mut self, start: Start, conditions: &Conditions, settings: &Settings) -> Result<()> {
        self.begin_at(start, conditions, settings)
    }

    fn restore(&mut self, archive: &dyn Archive, conditions: &Conditions) -> Result<()> {
        let domain = self.domain;
        self.state.restore(domain, archive)?;
        self.bed.restore(archive)?;
        self.bed.lay(domain, &conditions.beds)?;
        self.origin = origin(archive)?;
        self.ranges = stored_ranges(domain, archive, conditions)?;
        self.take_velocity();
        Ok(())
    }

    fn step(&mut self, _: f64) -> Result<()> {
        self.advance()
    }

    fn is_suspect(&self) -> bool {
        self.zigzags()
    }

    fn measure(&mut self) -> Result<Measures> {
        self.measure_flow()
    }

    fn fields(&self, wanted: &[Variable], cells: &[usize]) -> Vec<Polynomials> {
        let (domain, state) = (self.domain, &self.state);
        let scalar =
            |field| Polynomials::flat_on(domain, cells, |cell| domain.scalar_modes(cell, field));
        let field = |variable: &Variable| match *variable {
            Variable::Species(index) => scalar(&state.concentrations[index]),
            Variable::Vorticity(2) => scalar(&state.vorticity),
            Variable::Velocity(axis @ ..2) => Polynomials::flat_on(domain, cells, |cell| {
                domain.velocity_modes(cell, self.velocity())[axis]
            }),
            Variable::Pressure => {
                let pressure = Pressure::new(self);
                Polynomials::flat_on(domain, cells, |cell| pressure.modes(cell))
            }
            _ => Polynomials::zero(domain, Spanwise::FLAT, cells.len()),
        };
        wanted.iter().map(field).collect()
    }

    fn along_bed(&self) -> BedState {
        let points = self.bed.points(self.domain);
        let stresses = points.clone().map(|point| point.shear_stress(self.physics, &self.state));
        let masses = |class| points.clone().map(|point| self.bed_mass(point, class)).collect();
        BedState {
            shear_stress: vec![stresses.collect()],
            masses: (0..self.physics.classes()).map(masses).collect(),
        }
    }

    fn save(&self) -> Result<Record> {
        let mut record = self.state.record(self.domain);
        record.add_ranges(&self.ranges);
        if self.origin != 0.0 {
            record.version = 2;
            record.numbers.push(("origin".into(), self.origin));
            self.bed.add_history(&mut record);
        }
        Ok(record)
    }

    fn efforts(&self) -> Vec<(&'static str, Duration, Effort)> {
        let steps = ["curl", "transport", "vorticity", "momentum"].into_iter().zip(self.costs());
        steps.map(|(name, (time, effort))| (name, time, effort)).collect()
    }
}
