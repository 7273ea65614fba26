//! Running means over time, and over a periodic span: of the velocity, of each concentration, and of
//! their products.
//!
//! They are summed at the points of a rule by the trapezoidal rule over every step. `averages.h5` has
//! the means, and the covariances projected on the polynomials of each cell.

use log::warn;

use super::context::Context;
use super::folder;
use super::hdf5_file::SharedFile;
use super::snapshot::Kind;
use super::statistics::{Statistic, scalars, statistics};
use crate::element::quadrature::Rule;
use crate::element::{Dense, modal};
use crate::error::Result;
use crate::fem::{Basis, Domain, Polynomials, Spanwise, Transform, add_product, row_product};
use crate::input::{Integration, Problem};
use crate::integrator::{Archive, Array, Clock, Integrator, Record, Rows, Variable};
use crate::physics::Physics;
use crate::simd;

/// The earliest version of the format that has them.
const FIRST_VERSION: u64 = 3;

/// The rule at whose points they are summed, and the transform to the layers that are each averaged alone:
/// all of a snapshot, unless the span is periodic over a bed that does not vary along it.
fn places(degree: usize, physics: &Physics) -> (Rule, Option<Transform>, usize) {
    let has_layers = physics.spanwise.has_walls() || physics.relief.is_some();
    let transform = has_layers.then(|| Transform::on_layers(physics.spanwise));
    let layers = transform.as_ref().map_or(1, |transform| transform.planes().count());
    (Rule::symmetric(2 * degree + 2), transform, layers)
}

/// The bytes that they take for each cell: the sums, the last sample, and a checkpoint's copy.
pub(crate) fn memory_of_means(Problem { case, physics, .. }: &Problem) -> usize {
    let (rule, _, layers) = places(case.mesh.degree.0, physics);
    let count = case.output.average_from.map_or(0, |_| statistics(case).len());
    3 * size_of::<f64>() * count * rule.points.len() * layers
}

/// Methods that take a context are collective.
pub(super) struct Averages {
    /// When they are to begin.
    wanted: f64,
    /// The times that the sums cover, once they have begun.
    covered: Option<[f64; 2]>,
    statistics: Vec<Statistic>,
    rule: Rule,
    /// The modes at its points.
    table: Dense,
    /// See [`places`].
    transform: Option<Transform>,
    layers: usize,
    /// By cell, statistic, point and layer: the integrals over time, and the last sample.
    sums: Vec<f64>,
    last: Vec<f64>,
    /// A staggered checkpoint lacks the velocity at its own time, so it holds that sample too.
    stores_last: bool,
}

impl Averages {
    /// `None` unless the case asks for them.
    pub fn new(context: &Context, domain: &Domain) -> Option<Self> {
        let problem = &context.problem;
        let (rule, transform, layers) = places(domain.degree(), &problem.physics);
        Some(Self {
            wanted: problem.case.output.average_from? / problem.duration(),
            covered: None,
            statistics: statistics(&problem.case),
            table: modal::tabulate(domain.degree(), &rule.points),
            transform,
            stores_last: problem.case.integration() == Integration::Staggered,
            layers,
            sums: Vec::new(),
            last: Vec::new(),
            rule,
        })
    }

    /// The values of one statistic on a cell.
    fn each(&self) -> usize {
        self.rule.points.len() * self.layers
    }

    /// The fields whose means are the first statistics.
    fn fields(context: &Context, integrator: &dyn Integrator) -> Vec<Polynomials> {
        let (case, physics) = (&context.problem.case, &context.problem.physics);
        let axes: Vec<Variable> =
            (0..if case.span.is_some() { 3 } else { 2 }).map(Variable::Velocity).collect();
        let (mut fields, species) = (
            integrator.fields(&axes, &integrator.domain().all_cells()),
            integrator.concentrations(physics.species.len()),
        );
        fields.extend(scalars(case).map(|field| match field.kind {
            Kind::Species(index) => species[index].clone(),
            _ => species[1..physics.classes()].iter().fold(species[0].clone(), |mut sum, class| {
                sum.add(1.0, class);
                sum
            }),
        }));
        fields
    }

    /// Takes in the integrator's state, if it is time to.
    pub fn sample(&mut self, context: &Context, integrator: &dyn Integrator) {
        let (Clock { time, size, .. }, spanwise) =
            (integrator.clock(), context.problem.physics.spanwise);
        let is_known =
            !self.last.is_empty() && self.covered.is_some_and(|[_, until]| until >= time);
        if time + Clock::SLACK * size < self.wanted || is_known {
            return;
        }
        let [from, before] = self.covered.unwrap_or([time; 2]);
        self.covered = Some([from, time]);
        let (fields, each, cells) =
            (Self::fields(context, integrator), self.each(), integrator.domain().part.cells.len());
        let (width, half) = (each * self.statistics.len(), 0.5 * (time - before));
        self.sums.resize(cells * width, 0.0);
        self.last.resize(cells * width, 0.0);
        let mut values = vec![vec![0.0; self.rule.points.len() * spanwise.columns()]; fields.len()];
        let mut layers = vec![vec![0.0; each]; fields.len()];
        for (cell, (sums, sample)) in
            self.sums.chunks_mut(width).zip(self.last.chunks_mut(width)).enumerate()
        {
            for ((field, values), layers) in fields.iter().zip(&mut values).zip(&mut layers) {
                values.fill(0.0);
                row_product(&self.table, field.on(cell), values);
                match &mut self.transform {
                    Some(transform) => transform.evaluate(field.basis, values, layers),
                    None => put_means(spanwise, field.basis, values, layers),
                }
            }
            let corners = &integrator.domain().part.cells[cell].corners;
            let relief =
                context.problem.physics.relief.as_ref().filter(|relief| !relief.is_level(corners));
            if let Some((relief, transform)) = relief.zip(self.transform.as_ref()) {
                for (layer, &z) in transform.planes().positions.iter().enumerate() {
                    let section = relief.section(corners, z);
                    for (at, &point) in (layer..).step_by(self.layers).zip(&self.rule.points) {
                        let velocity =
                            section.frame(point).velocity([0, 1, 2].map(|axis| layers[axis][at]));
                        layers.iter_mut().zip(velocity).for_each(|(part, speed)| part[at] = speed);
                    }
                }
            }
            simd::update(sums, 1.0, half, sample);
            for (index, (statistic, sample)) in
                self.statistics.iter().zip(sample.chunks_mut(each)).enumerate()
            {
                match statistic.pair {
                    None => sample.copy_from_slice(&layers[index]),
                    Some([a, b]) if self.transform.is_some() => {
                        (0..each).for_each(|at| sample[at] = layers[a][at] * layers[b][at])
                    }
                    Some([a, b]) => simd::row_dots(&values[a], &values[b], sample),
                }
            }
            simd::update(sums, 1.0, half, sample);
        }
    }

    pub fn add_to(&self, record: &mut Record) {
        let Some([from, until]) = self.covered else { return };
        let times =
            [("average_wanted", self.wanted), ("average_from", from), ("average_until", until)];
        record.numbers.extend(times.map(|(name, time)| (name.into(), time)));
        let width = self.each() * self.statistics.len();
        let arrays = [("averages", &self.sums), ("average_last", &self.last)];
        for (name, values) in arrays.into_iter().take(1 + usize::from(self.stores_last)) {
            record.arrays.push(Array {
                name: name.into(),
                rows: Rows::Cells,
                width,
                values: values.clone(),
            });
        }
    }

    /// Goes on with the sums of a checkpoint at `time`, if they were asked for from the same time.
    pub fn restore(&mut self, context: &Context, archive: &dyn Archive, time: f64) -> Result<()> {
        let moment = |time: f64| context.problem.moment(time);
        if archive.has("averages") && archive.number("average_wanted")? == self.wanted {
            self.covered =
                Some([archive.number("average_from")?, archive.number("average_until")?]);
            let width = self.each() * self.statistics.len();
            self.sums = archive.array("averages", Rows::Cells, width)?;
            if self.stores_last {
                self.last = archive.array("average_last", Rows::Cells, width)?;
            }
        } else if context.world.is_root() && archive.has("averages") {
            warn!(
                "output.average_from has changed, so the running means start again, at t = {}; until then averages.h5 keeps the old ones",
                moment(self.wanted.max(time))
            );
        } else if context.world.is_root() && self.wanted < time * (1.0 - 1e-9) {
            warn!(
                "output.average_from: the run had no running means before its checkpoint, so they start there, at t = {}",
                moment(time)
            );
        }
        Ok(())
    }

    /// Replaces `averages.h5`, once the sums cover some time.
    pub fn write(&self, context: &Context, integrator: &dyn Integrator) -> Result<()> {
        let Some([from, until]) = self.covered.filter(|[from, until]| until > from) else {
            return Ok(());
        };
        let (domain, units, each) = (integrator.domain(), &context.units, self.each());
        let to_lattice =
            &domain.reference.lattice * self.rule.weigh(self.table.clone()).transpose();
        // On a periodic span, the last layer is the first again.
        let layers = if self.transform.is_some() {
            context.problem.physics.spanwise.layer_count()
        } else {
            1
        };
        let points = domain.functions() * layers;
        let bytes = 8 * points * self.statistics.len() * context.cells.total();
        let file = SharedFile::create(
            context,
            folder::AVERAGES,
            context.version().max(FIRST_VERSION),
            integrator.clock().step,
            bytes,
        )?;
        file.set_attribute("from", units.time(from))?;
        file.set_attribute("until", units.time(until))?;
        for (index, statistic) in self.statistics.iter().enumerate() {
            let factor: f64 =
                statistic.quantities.iter().map(|&quantity| units.factor(quantity)).product();
            let mut rows = vec![0.0; domain.part.cells.len() * points];
            for (rows, sums) in
                rows.chunks_mut(points).zip(self.sums.chunks(each * self.statistics.len()))
            {
                let mean =
                    |statistic: usize, at: usize| sums[statistic * each + at] / (until - from);
                let value = |at: usize| {
                    mean(index, at) - statistic.pair.map_or(0.0, |[a, b]| mean(a, at) * mean(b, at))
                };
                for (layer, row) in rows.chunks_mut(domain.functions()).enumerate() {
                    add_product(
                        &to_lattice,
                        (layer % self.layers..each)
                            .step_by(self.layers)
                            .map(|at| factor * value(at)),
                        row,
                    );
                }
            }
            file.write(
                &statistic.dataset,
                &context.cells,
                [points, 1],
                &rows,
                units.label(statistic.quantity()),
            )?;
        }
        file.finish()
    }
}

/// Puts `rows` of columns on a periodic span on one basis, and sets their `means`.
fn put_means(spanwise: Spanwise, basis: Basis, rows: &mut [f64], means: &mut [f64]) {
    for (row, mean) in rows.chunks_exact_mut(spanwise.columns()).zip(means) {
        if basis == Basis::Partner {
            spanwise.rebase(Basis::Own, row);
        }
        *mean = row[0];
    }
}
