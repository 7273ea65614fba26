//! Running means over time, and over a periodic span: of the velocity, of each concentration, and of
//! their products.
//!
//! They are summed at the points of a rule by the trapezoidal rule over every step. `averages.h5` has
//! the means, and the covariances projected on the polynomials of each cell.

use log::warn;

use super::context::{Context, LATEST_VERSION};
use super::folder;
use super::hdf5_file::SharedFile;
use super::snapshot::{self, Kind};
use crate::element::quadrature::Rule;
use crate::element::{Dense, modal};
use crate::error::Result;
use crate::fem::{Basis, Domain, Polynomials, Spanwise, Transform, add_product, row_product};
use crate::input::{CaseFile, Quantity};
use crate::integrator::{Archive, Array, Clock, Integrator, Record, Rows, Variable};
use crate::simd;

/// The share of a step by which a time may be short of `average_from`, for rounding.
const SLACK: f64 = 1e-4;

/// A mean, or a covariance.
pub(crate) struct Statistic {
    /// Its name for users, and in HDF5.
    pub name: String,
    pub dataset: String,
    pub words: String,
    /// For a covariance, the places of the two means among all statistics.
    pub pair: Option<[usize; 2]>,
    /// Its unit is the product of theirs.
    pub quantities: Vec<Quantity>,
    /// Whether it changes its sign across a free-slip side wall.
    pub basis: Basis,
}

impl Statistic {
    /// What measures it, but for a factor of the unit of concentration.
    pub fn quantity(&self) -> Quantity {
        match self.quantities[..] {
            [Quantity::Velocity, Quantity::Velocity] => Quantity::Enstrophy,
            ref all => all[0],
        }
    }
}

/// The fields that are averaged after the velocity.
fn scalars(case: &CaseFile) -> impl Iterator<Item = snapshot::Field> {
    let has_particles = !case.particles.is_empty();
    snapshot::fields_of(case).into_iter().filter(move |field| {
        matches!(field.kind, Kind::Species(_)) || field.kind == Kind::Concentration && has_particles
    })
}

/// Those of a case: the means of the velocity and the scalars, the Reynolds stresses, and the fluxes.
pub(crate) fn statistics(case: &CaseFile) -> Vec<Statistic> {
    let axes = &["x", "y", "z"][..if case.span.is_some() { 3 } else { 2 }];
    let mean = |name: &str, dataset: &str, quantity, basis| Statistic {
        name: format!("mean_{name}"),
        dataset: format!("mean_{dataset}"),
        words: format!("running mean of {}", name.replace('_', " ")),
        pair: None,
        quantities: vec![quantity],
        basis,
    };
    let velocities = axes.iter().map(|axis| format!("velocity_{axis}")).enumerate();
    let mut all: Vec<Statistic> = velocities
        .map(|(axis, name)| mean(&name, &name, Quantity::Velocity, Basis::of_velocity(axis)))
        .collect();
    let fields: Vec<snapshot::Field> = scalars(case).collect();
    all.extend(
        fields.iter().map(|field| mean(&field.name, &field.dataset, field.quantity, Basis::Own)),
    );
    for second in 0..axes.len() + fields.len() {
        for (first, axis) in axes.iter().enumerate().take(second + 1) {
            let ([name, dataset], words) =
                match second.checked_sub(axes.len()).map(|at| &fields[at]) {
                    None => (
                        [0; 2].map(|_| format!("reynolds_stress_{axis}{}", axes[second])),
                        format!("covariance of the velocities along {axis} and {}", axes[second]),
                    ),
                    Some(field) => (
                        [&field.name, &field.dataset].map(|own| {
                            format!(
                                "turbulent_flux_{axis}{}",
                                own.strip_prefix("concentration")
                                    .map_or(format!("_{own}"), String::from)
                            )
                        }),
                        format!("covariance of the velocity along {axis} and {}", field.name),
                    ),
                };
            let basis =
                if all[first].basis == all[second].basis { Basis::Own } else { Basis::Partner };
            let quantities = vec![Quantity::Velocity, all[second].quantities[0]];
            all.push(Statistic {
                name,
                dataset,
                words,
                pair: Some([first, second]),
                quantities,
                basis,
            });
        }
    }
    all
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
    /// Between side walls, to the layers of a snapshot, which are each averaged alone.
    transform: Option<Transform>,
    layers: usize,
    /// By cell, statistic, point and layer: the integrals over time, and the last sample.
    sums: Vec<f64>,
    last: Vec<f64>,
}

impl Averages {
    /// `None` unless the case asks for them.
    pub fn new(context: &Context, domain: &Domain) -> Option<Self> {
        let (problem, spanwise) = (&context.problem, context.problem.physics.spanwise);
        let rule = Rule::symmetric(2 * domain.degree() + 2);
        Some(Self {
            wanted: problem.case.output.average_from? / problem.duration(),
            covered: None,
            statistics: statistics(&problem.case),
            table: modal::tabulate(domain.degree(), &rule.points),
            transform: spanwise.has_walls().then(|| Transform::on_layers(spanwise)),
            layers: if spanwise.has_walls() { spanwise.layer_count() } else { 1 },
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
        if time + SLACK * size < self.wanted {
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
        record.arrays.push(Array {
            name: "averages".into(),
            rows: Rows::Cells,
            width,
            values: self.sums.clone(),
        });
    }

    /// Goes on with the sums of a checkpoint at `time`, if they were asked for from the same time.
    pub fn restore(&mut self, context: &Context, archive: &dyn Archive, time: f64) -> Result<()> {
        let moment = |time: f64| context.problem.moment(time);
        if archive.has("averages") && archive.number("average_wanted")? == self.wanted {
            self.covered =
                Some([archive.number("average_from")?, archive.number("average_until")?]);
            self.sums =
                archive.array("averages", Rows::Cells, self.each() * self.statistics.len())?;
        } else if context.world.is_root() && archive.has("averages") {
            warn!(
                "output.average_from has changed, so the running means start again, at t = {}",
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
        let points = domain.functions() * self.layers;
        let bytes = 8 * points * self.statistics.len() * context.cells.total();
        let file = SharedFile::create(
            context,
            folder::AVERAGES,
            LATEST_VERSION,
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
                        (layer..each).step_by(self.layers).map(|at| factor * value(at)),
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
