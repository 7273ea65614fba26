//! A force on the fluid, ⟨f, v⟩: that of some formulas, or the uniform one that holds the mean
//! velocity along x.

use super::lookahead;
use super::spaces::Spaces;
use super::state::Loads;
use crate::element::quadrature::Rule;
use crate::element::{Dense, Point, displacement, map_to, modal};
use crate::error::Result;
use crate::fem::{Basis, Transform, row_product};
use crate::integrator::Force;
use crate::simd::{self, Real};

/// The most cells, evenly spread through the mesh's numbers, on which a force is looked at ahead.
const WATCHED: usize = 64;

/// The load of one component. Over a relief, a force along y acts along all three axes of the reference mesh.
struct Part {
    /// Its place among the forces, and the axis of the reference mesh that it acts along.
    force: usize,
    axis: usize,
    /// This rank's share. Its rows have every column, or for a force in the plane without z the mean.
    load: Vec<f64>,
    columns: usize,
    /// The time of the load. That of a uniform force is the load of 1, and serves all times.
    time: Option<f64>,
}

/// Tests a formula against the velocities, without allocating.
struct Tester {
    points: Vec<Point>,
    /// From values at those points to the two reference components of the RT functions, and to DG's.
    tests: [Dense; 3],
    transform: Transform,
    /// Rows for each point, of planes and of columns, and rows for each function.
    planes: Vec<f64>,
    rows: Vec<f64>,
    tested: Vec<f64>,
}

impl Tester {
    fn new(spaces: &Spaces) -> Self {
        let (degree, count) = (spaces.domain.degree(), spaces.boundary.count());
        let rule = Rule::symmetric(2 * degree + 4);
        let modes = rule.weigh(modal::tabulate(degree, &rule.points)).transpose();
        Self {
            tests: [
                spaces.basis[0].tr_mul(&modes),
                spaces.basis[1].tr_mul(&modes),
                modes.rows(0, spaces.lows).into(),
            ],
            transform: Transform::between(spaces.spanwise, spaces.columns, count),
            planes: vec![0.0; rule.points.len() * count],
            rows: vec![0.0; rule.points.len() * spaces.columns],
            tested: vec![0.0; spaces.vectors.per_cell * spaces.columns],
            points: rule.points,
        }
    }

    /// Sets a `load`, whose rows hold this many `columns`, to the part along an `axis` of that of
    /// a force along the `true_axis`.
    fn test(
        &mut self,
        spaces: &Spaces,
        [true_axis, axis]: [usize; 2],
        value: impl Fn(Point, f64) -> Result<f64>,
        (load, columns): (&mut [f64], usize),
    ) -> Result<()> {
        load.fill(0.0);
        let positions =
            &spaces.boundary.positions[..if columns == 1 { 1 } else { spaces.boundary.count() }];
        for (index, (cell, determinant)) in
            spaces.domain.part.cells.iter().zip(&spaces.determinants).enumerate()
        {
            let places = self
                .points
                .iter()
                .flat_map(|&at| positions.iter().map(move |&z| (map_to(&cell.corners, at), z)));
            for (own, (point, z)) in self.planes.iter_mut().zip(places) {
                *own = value(point, z)?;
            }
            if let Some(relief) = spaces.relief.as_ref().filter(|_| true_axis == 1) {
                for (plane, &z) in positions.iter().enumerate() {
                    let section = relief.section(&cell.corners, z);
                    for (row, &point) in
                        self.planes.chunks_exact_mut(positions.len()).zip(&self.points)
                    {
                        row[plane] *= section.frame(point).load([0.0, 1.0, 0.0])[axis];
                    }
                }
            }
            if columns > 1 {
                self.transform.expand(Basis::of_velocity(axis), &self.planes, &mut self.rows);
            }
            let rows = if columns > 1 { &self.rows } else { &self.planes[..self.points.len()] };
            for (which, tests) in
                self.tests.iter().enumerate().filter(|tests| (tests.0 == 2) == (axis == 2))
            {
                let tested = &mut self.tested[..tests.nrows() * columns];
                tested.fill(0.0);
                row_product(tests, rows, tested);
                if axis == 2 {
                    simd::update(
                        &mut load[index * tested.len()..][..tested.len()],
                        1.0,
                        determinant.abs(),
                        tested,
                    );
                    continue;
                }
                let factor = determinant.signum()
                    * displacement(cell.corners[0], cell.corners[1 + which])[axis];
                for (place, row) in spaces.vectors.places(index).zip(tested.chunks_exact(columns)) {
                    load[place * columns..]
                        .iter_mut()
                        .zip(row)
                        .for_each(|(sum, more)| *sum += factor * more);
                }
            }
        }
        Ok(())
    }
}

/// What holds the mean velocity.
pub(super) struct Pump {
    /// The load of a force of 1 along x, which is also ⟨u_x, 1⟩ as a functional of the span mean.
    pub load: Vec<f64>,
    /// The rate that it gives the fluid, in the plane and along z, scaled so that its ⟨u_x, 1⟩ is 1, and the
    /// force that gives that. It is only the span mean, unless the bed varies along z.
    response: [Vec<f64>; 2],
    inertia: f64,
    /// The force of the last stage.
    pub force: f64,
}

/// The distance between the entries of a velocity that the pump moves.
fn stride(spaces: &Spaces) -> usize {
    if spaces.relief.is_some() { 1 } else { spaces.columns }
}

impl Pump {
    /// Collective. Takes the velocity that the projection has made of its load.
    pub fn calibrate(&mut self, spaces: &Spaces, [u, w]: [&[f64]; 2]) {
        self.inertia = spaces.domain.world.sum([spaces.of_mean(&self.load, u)])[0].recip();
        let parts = [u, if spaces.relief.is_some() { w } else { &[] }];
        self.response = parts.map(|part| {
            part.iter().step_by(stride(spaces)).map(|own| own * self.inertia).collect()
        });
    }

    /// Collective. Gives a velocity or its rate this `mean` along x, and returns the force that took.
    pub fn adjust(&self, spaces: &Spaces, mean: f64, [u, w]: [&mut [f64]; 2]) -> f64 {
        let lacking =
            mean * spaces.domain.area - spaces.domain.world.sum([spaces.of_mean(&self.load, u)])[0];
        for (part, response) in [u, w].into_iter().zip(&self.response) {
            part.iter_mut()
                .step_by(stride(spaces))
                .zip(response)
                .for_each(|(own, response)| *own += lacking * response);
        }
        lacking * self.inertia
    }
}

pub(super) struct Forcing<'a> {
    forces: Vec<Force<'a>>,
    parts: Vec<Part>,
    tester: Tester,
    pub pump: Option<Pump>,
    /// This rank's points at which a force is looked at ahead.
    watched: Vec<Point>,
}

impl<'a> Forcing<'a> {
    pub fn new(spaces: &Spaces, forces: Vec<Force<'a>>, has_pump: bool) -> Result<Self> {
        let (mut tester, part) = (Tester::new(spaces), &spaces.domain.part);
        let mut parts = Vec::new();
        for (index, force) in forces.iter().enumerate() {
            let formula = &force.formula;
            if force.is_uniform && !formula.uses_t && (formula.at)([0.0; 2], 0.0, 0.0)? == 0.0 {
                continue;
            }
            let is_turned = force.axis == 1 && spaces.relief.is_some();
            for axis in (0..3).filter(|&axis| axis == force.axis || is_turned) {
                let columns =
                    if formula.uses_z || axis == 2 || is_turned { spaces.columns } else { 1 };
                let length =
                    if axis == 2 { spaces.spanwise_length() } else { spaces.vector_length() };
                let mut load = vec![0.0; length / spaces.columns * columns];
                if force.is_uniform {
                    tester.test(
                        spaces,
                        [force.axis, axis],
                        |_, _| Ok(1.0),
                        (&mut load, columns),
                    )?;
                }
                parts.push(Part { force: index, axis, load, columns, time: None });
            }
        }
        let mut pump = has_pump.then(|| Pump {
            load: spaces.vectors.zeros(),
            response: Default::default(),
            inertia: 0.0,
            force: 0.0,
        });
        pump.iter_mut().try_for_each(|pump| {
            tester.test(spaces, [0; 2], |_, _| Ok(1.0), (&mut pump.load, 1))
        })?;
        let stride =
            part.counts.iter().map(|counts| counts.cells).sum::<usize>().div_ceil(WATCHED) | 1;
        let watched = part
            .cells
            .iter()
            .filter(|cell| cell.id % stride == 0)
            .map(|cell| map_to(&cell.corners, [1.0 / 3.0; 2]));
        Ok(Self { forces, parts, tester, pump, watched: watched.collect() })
    }

    pub fn changes(&self) -> bool {
        self.forces.iter().any(|force| force.formula.uses_t)
    }

    /// Collective. See `Equations::horizon`.
    pub fn horizon(&self, spaces: &Spaces, time: f64, size: f64) -> f64 {
        let forces = self.forces.iter().filter(|force| force.formula.uses_t);
        forces.fold(size, |size, Force { formula, is_uniform, .. }| {
            let (points, z) = (
                if *is_uniform { &[[0.0; 2]][..] } else { &self.watched },
                0.382 * spaces.spanwise.width,
            );
            lookahead::longest(size, |size| {
                let mut sums = [0.0; lookahead::INTEGRALS];
                for &point in points {
                    // A stage reports a formula that fails.
                    let value = |at| (formula.at)(point, z, time + at * size).unwrap_or(0.0);
                    simd::update(&mut sums, 1.0, 1.0, &lookahead::examine(value, size));
                }
                lookahead::follows(&spaces.domain.world.sum(sums), size)
            })
        })
    }

    /// Collective. Adds the force at a `time` to the loads, and returns this rank's share of its power.
    /// The pump's is still that of the last stage; see [`Self::hold`].
    pub fn add<R: Real>(
        &mut self,
        spaces: &Spaces,
        time: f64,
        [u, w]: [&[f64]; 2],
        loads: &mut Loads<R>,
    ) -> Result<f64> {
        let mut power = 0.0;
        for Part { force, axis, load, columns, time: tested } in &mut self.parts {
            let Force { axis: true_axis, formula, is_uniform } = &self.forces[*force];
            let factor = if *is_uniform { (formula.at)([0.0; 2], 0.0, time)? } else { 1.0 };
            if !*is_uniform && tested.is_none_or(|last| last != time && formula.uses_t) {
                let value = |point, z| (formula.at)(point, z, time);
                spaces.domain.world.agree(self.tester.test(
                    spaces,
                    [*true_axis, *axis],
                    value,
                    (load, *columns),
                ))?;
                *tested = Some(time);
            }
            if *axis < 2 && *columns == 1 {
                simd::update(&mut loads.mean, 1.0, factor, load);
                power += factor * spaces.of_mean(load, u);
            } else {
                let (sums, velocity) =
                    if *axis == 2 { (&mut loads.spanwise, w) } else { (&mut loads.velocity, u) };
                sums.iter_mut()
                    .zip(&*load)
                    .for_each(|(sum, more)| *sum = (sum.wide() + factor * more).to());
                power += factor * simd::dot(load, velocity);
            }
        }
        self.pump
            .iter()
            .for_each(|pump| simd::update(&mut loads.mean, 1.0, pump.force, &pump.load));
        Ok(power)
    }

    /// Collective. Corrects the pump's force, so that the `rate` of `u` keeps its mean. Returns this
    /// rank's share of the power of the whole of it.
    pub fn hold(&mut self, spaces: &Spaces, u: &[f64], rate: [&mut [f64]; 2]) -> f64 {
        let Some(pump) = &mut self.pump else { return 0.0 };
        pump.force += pump.adjust(spaces, 0.0, rate);
        pump.force * spaces.of_mean(&pump.load, u)
    }
}
