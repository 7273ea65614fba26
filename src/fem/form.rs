//! The bilinear forms of the scheme: applied cell by cell, or assembled into a PETSc matrix.

use super::{Domain, Skew, Space, Triplets, Work};
use crate::element::{Dense, EDGE_SIGNS, Point};
use crate::error::Result;
use crate::petsc::Matrix;
use crate::simd::{LANES, Lanes, PairsInput, SkewEntries};

/// The constants of a bilinear form.
#[derive(Clone, Copy)]
pub enum Coefficients {
    /// ⟨s, ξ⟩ + diffusion ⟨∇s, ∇ξ⟩ + ½ ⟨drift·∇s, ξ⟩ − ½ ⟨s, drift·∇ξ⟩ on CG_N.
    Scalar {
        /// The weight of the stiffness matrix.
        diffusion: f64,
        /// A constant velocity.
        drift: Point,
    },
    /// ⟨u, v⟩ − ⟨p, div v⟩ + ⟨div u, q⟩ on the flow space. With this sign, both Schur
    /// complements are positive, which Cholesky and multigrid need.
    SaddlePoint,
}

impl Coefficients {
    /// The CG mass matrix.
    pub const MASS: Self = Self::Scalar { diffusion: 0.0, drift: [0.0; 2] };
}

/// The part of a form that is the same in every time step.
pub struct Form {
    /// Its integrals over cells.
    pub coefficients: Coefficients,
    /// Its integrals over walls.
    pub walls: Triplets,
    /// The places, ascending, where the solution is zero and there is no equation.
    pub fixed: Vec<usize>,
}

impl Domain {
    /// y += ⟨s, ξ⟩ on a batch of cells.
    pub fn add_mass(&self, batch: usize, s: &[Lanes], y: &mut [Lanes]) {
        self.reference.mass.add_to(&self.batches[batch].jacobian, s, y);
    }

    /// y += ⟨direction·∇s, ξ⟩ on a batch of cells.
    pub fn add_derivative(&self, batch: usize, direction: Point, s: &[Lanes], y: &mut [Lanes]) {
        let weights = self.batches[batch].derivative_along(direction);
        for (table, weight) in self.reference.gradient.iter().zip(&weights) {
            table.add_to(weight, s, y);
        }
    }

    /// y += ⟨s direction, v⟩ on a batch of cells.
    pub fn add_force(&self, batch: usize, direction: Point, s: &[Lanes], y: &mut [Lanes]) {
        let weights = self.batches[batch].force_along(direction);
        for (table, weight) in self.reference.force.iter().zip(&weights) {
            table.add_to(weight, s, y);
        }
    }

    /// y += ⟨u, v⟩ on a batch of cells, plus a skew matrix times u.
    pub fn add_velocity_mass(&self, batch: usize, skew: SkewEntries, u: &[Lanes], y: &mut [Lanes]) {
        let [a, b, c] = self.batches[batch].metric;
        let input = PairsInput { symmetric: [Lanes::ZERO, a, b, c], drift: None, skew };
        self.reference.velocity_pairs.add_to(&input, u, y);
    }

    /// ∫ div u on each cell of a batch.
    pub fn outflow(&self, batch: usize, u: &[Lanes]) -> Lanes {
        let (weight, [a, b, c]) = (&self.batches[batch].orientation, EDGE_SIGNS);
        Lanes(std::array::from_fn(|lane| {
            weight[lane] * (a * u[0][lane] + b * u[1][lane] + c * u[2][lane])
        }))
    }
}

impl Form {
    /// A form without wall terms or constraints.
    pub fn new(coefficients: Coefficients) -> Self {
        Self { coefficients, walls: Triplets::default(), fixed: Vec::new() }
    }

    /// The space of its trial and test functions.
    pub fn space<'a>(&self, domain: &'a Domain) -> &'a Space {
        match self.coefficients {
            Coefficients::Scalar { .. } => &domain.scalars,
            Coefficients::SaddlePoint => &domain.flow,
        }
    }

    /// This rank's share of (A + skew) x.
    pub fn apply(&self, domain: &Domain, skew: Skew, x: &[f64], result: &mut [f64]) {
        self.sweep(domain, (skew, false), (1.0, x), result, &mut |_, _| {});
    }

    /// This rank's share of b − (A + skew) x, where `load` adds b on each batch of cells. With
    /// `keep`, the skew matrices are stored for [`Skew::Kept`].
    pub fn residual(
        &self,
        domain: &Domain,
        skew: Skew,
        keep: bool,
        x: &[f64],
        result: &mut [f64],
        load: &mut dyn FnMut(usize, &mut [Lanes]),
    ) {
        self.sweep(domain, (skew, keep), (-1.0, x), result, load);
    }

    fn sweep(
        &self,
        domain: &Domain,
        (skew, keep): (Skew, bool),
        (factor, x): (f64, &[f64]),
        result: &mut [f64],
        more: &mut dyn FnMut(usize, &mut [Lanes]),
    ) {
        let (space, mut work) = (self.space(domain), Work::default());
        let store = &mut *domain.skew_store.borrow_mut();
        space.assemble(result, |batch, y| {
            let skew = skew.on_batch(domain, batch, keep, &mut work, store);
            space.gather_scaled(batch, factor, x, &mut work);
            self.add_to(domain, batch, skew, &work, y);
            more(batch, y);
        });
        self.walls.add_to(factor, x, result);
    }

    /// Collective. Sums the ranks' shares on their owners, and clears the fixed places.
    pub fn finish(&self, domain: &Domain, shares: &mut [f64]) -> Result<()> {
        self.space(domain).halo.accumulate(shares)?;
        self.fixed.iter().for_each(|&place| shares[place] = 0.0);
        Ok(())
    }

    /// y += (A + skew) x on a batch of cells.
    fn add_to(
        &self,
        domain: &Domain,
        batch: usize,
        skew: SkewEntries,
        x: &[Lanes],
        y: &mut [Lanes],
    ) {
        let cells = &domain.batches[batch];
        match self.coefficients {
            Coefficients::Scalar { diffusion: 0.0, drift: [0.0, 0.0] }
                if matches!(skew, SkewEntries::None) =>
            {
                domain.add_mass(batch, x, y);
            }
            Coefficients::Scalar { diffusion, drift } => {
                let [a, b, c] = cells.metric.map(|entry| entry * diffusion);
                let input = PairsInput {
                    symmetric: [cells.jacobian, a, b, c],
                    drift: (drift != [0.0; 2]).then(|| cells.derivative_along(drift)),
                    skew,
                };
                domain.reference.scalar_pairs.add_to(&input, x, y);
            }
            Coefficients::SaddlePoint => {
                domain.add_velocity_mass(batch, skew, x, y);
                let (pressure, outflow) = (domain.functions(), domain.outflow(batch, x));
                for lane in 0..LANES {
                    y[pressure][lane] += domain.constraint * outflow[lane];
                    let push = domain.constraint * cells.orientation[lane] * x[pressure][lane];
                    for (y, sign) in y.iter_mut().zip(EDGE_SIGNS) {
                        y[lane] -= sign * push;
                    }
                }
            }
        }
    }

    /// Collective. Assembles the symmetric part over this rank's cells into a distributed matrix.
    ///
    /// The wall terms are left out, as they can be negative. Fixed places get the row and column
    /// of the identity. A saddle point keeps its coupling whole, and gets `penalty` times the area
    /// on the diagonal of its pressure block.
    pub fn assemble(&self, domain: &Domain, penalty: f64) -> Result<Matrix> {
        let space = self.space(domain);
        let size = space.per_cell;
        // The pressure couples to the three fluxes only, so it is added as a block of its own.
        let blocks: Vec<Vec<usize>> = match size > domain.functions() {
            true => vec![(0..size - 1).collect(), vec![0, 1, 2, size - 1]],
            false => vec![(0..size).collect()],
        };
        space.sum_blocks(domain, &self.fixed, |add| {
            let mut entries = vec![Lanes::ZERO; size * size];
            let mut values = Vec::new();
            for batch in 0..domain.batches.len() {
                self.cell_matrices(domain, batch, &mut entries);
                for cell in (batch * LANES..domain.part.cells.len()).take(LANES) {
                    let entry = |a: usize, b: usize| entries[a * size + b][cell % LANES];
                    for (index, functions) in blocks.iter().enumerate() {
                        let value = |a: usize, b: usize| match (index, a == size - 1, b == size - 1)
                        {
                            (1, true, true) => penalty * domain.cell_area(cell),
                            (1, false, false) => 0.0,
                            (1, ..) => entry(b, a),
                            _ => 0.5 * (entry(a, b) + entry(b, a)),
                        };
                        values.clear();
                        for &a in functions {
                            values.extend(functions.iter().map(|&b| value(a, b)));
                        }
                        add(cell, functions, &values)?;
                    }
                }
            }
            Ok(())
        })
    }

    /// The matrices of a batch of cells, column by column.
    fn cell_matrices(&self, domain: &Domain, batch: usize, entries: &mut [Lanes]) {
        let mut unit = Work::default();
        entries.fill(Lanes::ZERO);
        let columns = entries.chunks_exact_mut(self.space(domain).per_cell);
        for (function, column) in columns.enumerate() {
            unit[function] = Lanes::splat(1.0);
            self.add_to(domain, batch, SkewEntries::None, &unit, column);
            unit[function] = Lanes::ZERO;
        }
    }
}

/// Takes a cell, some of its functions, and their matrix row by row.
type AddCellBlock<'a> = dyn FnMut(usize, &[usize], &[f64]) -> Result<()> + 'a;

impl Space {
    /// Collective. Sums the `blocks` of each cell, each some of its functions and their matrix, into
    /// a distributed matrix. The `fixed` places, ascending, get the row and column of the identity.
    pub(crate) fn matrix(
        &self,
        domain: &Domain,
        fixed: &[usize],
        blocks: impl Fn(usize) -> Vec<(Vec<usize>, Dense)>,
    ) -> Result<Matrix> {
        self.sum_blocks(domain, fixed, |add| {
            for cell in 0..domain.part.cells.len() {
                for (functions, block) in blocks(cell) {
                    add(cell, &functions, block.transpose().as_slice())?;
                }
            }
            Ok(())
        })
    }

    /// Collective. As [`Self::matrix`], for the blocks that `fill` adds.
    fn sum_blocks(
        &self,
        domain: &Domain,
        fixed: &[usize],
        fill: impl Fn(&mut AddCellBlock) -> Result<()>,
    ) -> Result<Matrix> {
        let row = |place| self.row(place).filter(|_| fixed.binary_search(&place).is_err());
        Matrix::assemble(&row_lengths(domain, self)?, |add| {
            let (mut all, mut rows) = (Vec::new(), Vec::new());
            fill(&mut |cell, functions, values| {
                all.clear();
                all.extend(self.places(cell));
                rows.clear();
                rows.extend(functions.iter().map(|&a| row(all[a])));
                add(&rows, values)
            })?;
            let mut owned = fixed.iter().filter(|&&place| place < self.owned);
            owned.try_for_each(|&place| add(&[self.row(place)], &[1.0]))
        })
    }
}

/// Collective. For each owned row, bounds on its entries in this rank's columns and in others.
fn row_lengths(domain: &Domain, space: &Space) -> Result<Vec<[usize; 2]>> {
    let (mut own, mut other) = (space.zeros(), space.zeros());
    for cell in 0..domain.part.cells.len() {
        let is_ghost = |place: &usize| (space.owned..space.spare()).contains(place);
        let ghosts = space.places(cell).filter(is_ghost).count();
        for place in space.places(cell) {
            own[place] += space.per_cell as f64;
            other[place] += if is_ghost(&place) { space.per_cell } else { ghosts } as f64;
        }
    }
    space.halo.accumulate(&mut own)?;
    space.halo.accumulate(&mut other)?;
    Ok((0..space.owned).map(|row| [own[row] as usize, other[row] as usize]).collect())
}
