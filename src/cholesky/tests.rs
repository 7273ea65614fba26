//! The factors against dense solves. MPI starts once in a process, so each test starts this test
//! program again under `mpirun`, to run [`on_every_rank`].

use std::ops::Range;

use super::*;
use crate::element::Dense;
use crate::error::Error;
use crate::petsc::testing;
use crate::simd::{Pack, RightSides};

fn launch(ranks: usize) {
    testing::launch(ranks, "cholesky::tests::on_every_rank");
}

#[test]
fn one_rank_is_a_leaf_alone() {
    launch(1);
}

#[test]
fn two_ranks_share_a_node() {
    launch(2);
}

#[test]
fn five_ranks_make_a_tree_with_branches_of_two_lengths() {
    launch(5);
}

#[test]
#[ignore = "runs under mpirun, from the tests above"]
fn on_every_rank() {
    let (_universe, world) = testing::join();

    // Unknowns of a node are twins: fewer than fill a block, and more. The last grid has fewer rows
    // than there may be ranks.
    for (nodes, twins) in [([9, 7], 1), ([7, 6], 3), ([4, 5], 6), ([2, 2], 1)] {
        for is_shuffled in [false, true] {
            let [first, second] = [1, 2].map(|seed| Grid::new(nodes, twins, is_shuffled, seed));
            check_one_side::<f64>(world, &first, 1e-13);
            check_one_side::<f32>(world, &first, 1e-6);
            check_bundle::<f64, [Quad; 2]>(world, &[&first, &second, &first], 1e-13);
            check_braided::<[Quad; 2]>(world, [&first, &second]);
            check_braided::<Quad>(world, [&first, &second]);
            check_bundle::<f32, [Quad; 2]>(world, &[&second, &first], 1e-6);
            check_bundle::<f64, [Pack<f64>; 4]>(world, &[&first, &first], 1e-13);
            check_bundle::<f32, [Pack<f32>; 4]>(world, &[&first, &first], 1e-5);
        }
    }
    check_long_factor(world);
    check_refusal(world);
}

/// A symmetric positive definite matrix: a random block on each square of a grid. Every rank knows
/// all of it.
struct Grid {
    size: usize,
    blocks: Vec<(Vec<usize>, Dense)>,
}

fn noise(rows: usize, columns: usize, random: &mut fastrand::Rng) -> Dense {
    Dense::from_fn(rows, columns, |_, _| 2.0 * random.f64() - 1.0)
}

impl Grid {
    /// Ranks own stretches of rows. Those of a shuffled grid touch all the other ranks.
    fn new([columns, rows]: [usize; 2], twins: usize, is_shuffled: bool, seed: u64) -> Self {
        let mut numbers: Vec<usize> = (0..columns * rows).collect();
        if is_shuffled {
            fastrand::Rng::with_seed(0).shuffle(&mut numbers);
        }
        let (mut random, size) = (fastrand::Rng::with_seed(seed), 4 * twins);
        let firsts = (0..columns * (rows - 1)).filter(|node| node % columns + 1 < columns);
        let blocks = firsts.map(|first| {
            let corners = [0, 1, columns, columns + 1].map(|offset| numbers[first + offset]);
            let unknowns = corners.into_iter().flat_map(|node| twins * node..twins * (node + 1));
            let root = noise(size, size, &mut random);
            (unknowns.collect(), root.tr_mul(&root) + Dense::identity(size, size))
        });
        Self { size: columns * rows * twins, blocks: blocks.collect() }
    }

    fn own_rows(&self, world: World) -> Range<usize> {
        self.size * world.rank / world.size..self.size * (world.rank + 1) / world.size
    }

    fn assemble(&self, world: World) -> Matrix {
        // A row has entries from four blocks at most.
        let (own, longest) = (self.own_rows(world), 4 * self.blocks[0].0.len());
        let matrix = Matrix::assemble(&vec![[longest; 2]; own.len()], |add| {
            for (unknowns, block) in self.blocks.iter().filter(|block| own.contains(&block.0[0])) {
                add(&unknowns.iter().copied().map(Some).collect::<Vec<_>>(), block.as_slice())?;
            }
            Ok(())
        });
        matrix.unwrap()
    }

    fn multiply(&self, x: &Dense) -> Dense {
        let mut product = Dense::zeros(self.size, x.ncols());
        for (unknowns, block) in &self.blocks {
            for (share, &unknown) in (block * x.select_rows(unknowns)).row_iter().zip(unknowns) {
                let mut row = product.row_mut(unknown);
                row += share;
            }
        }
        product
    }

    fn solve_densely(&self, load: &Dense) -> Dense {
        self.multiply(&Dense::identity(self.size, self.size)).lu().solve(load).unwrap()
    }

    /// This rank's rows of `whole`, one after the other.
    fn share(&self, world: World, whole: &Dense) -> Vec<f64> {
        whole.rows_range(self.own_rows(world)).transpose().as_slice().into()
    }

    /// Collective. The largest error in any rank's share, relative to the largest value.
    fn error(&self, world: World, found: &[f64], expected: &Dense) -> f64 {
        assert!(found.iter().all(|value| value.is_finite()));
        let gaps = found.iter().zip(self.share(world, expected)).map(|(a, b)| (a - b).abs());
        world.max([gaps.fold(0.0, f64::max)])[0] / expected.amax()
    }

    /// Collective. The [`Self::error`] of one solve.
    fn error_of<T: Entry>(
        &self,
        world: World,
        factor: &mut Cholesky<T>,
        [load, expected]: [&Dense; 2],
    ) -> f64 {
        let mut solution = vec![f64::NAN; self.own_rows(world).len()];
        factor.apply(&self.share(world, load), &mut solution);
        self.error(world, &solution, expected)
    }
}

fn check_one_side<T: Entry>(world: World, grid: &Grid, tolerance: f64) {
    let mut factor = Cholesky::<T>::new(world, &grid.assemble(world), 0.0).unwrap();
    let mut random = fastrand::Rng::with_seed(3);
    // The second solve would see anything that the first had left behind.
    for _ in 0..2 {
        let load = noise(grid.size, 1, &mut random);
        let error = grid.error_of(world, &mut factor, [&load, &grid.solve_densely(&load)]);
        assert!(error < tolerance, "{} unknowns: {error:e}", grid.size);
    }
}

/// Each group has the matrix of its grid. The column before each group belongs to none.
fn check_bundle<T: Entry, S: RightSides<T>>(world: World, grids: &[&Grid], tolerance: f64) {
    let (grid, columns) = (grids[0], grids.len() * (S::COUNT + 1));
    let firsts = (1..).step_by(S::COUNT + 1);
    let mut leaves: Vec<(usize, Leaf<T>)> = Vec::new();
    for (first, &own) in firsts.clone().zip(grids) {
        // Groups with the same matrix share a factor.
        let earlier = grids.iter().zip(&leaves).find(|(other, _)| std::ptr::eq(**other, own));
        let leaf = match earlier {
            Some((_, (_, leaf))) => leaf.clone(),
            None => Leaf::new(world, &own.assemble(world), 0.0).unwrap(),
        };
        leaves.push((first, leaf));
    }
    let mut bundle = Bundle::<T, S>::new(world, leaves, 0.0).unwrap();

    let mut random = fastrand::Rng::with_seed(4);
    for _ in 0..2 {
        let [load, mut expected] = [(); 2].map(|()| noise(grid.size, columns, &mut random));
        let mut solution = grid.share(world, &expected);
        for (first, own) in firsts.clone().zip(grids) {
            let exact = own.solve_densely(&load.columns(first, S::COUNT).into_owned());
            expected.columns_mut(first, S::COUNT).copy_from(&exact);
        }
        bundle.solve(columns, &grid.share(world, &load), &mut solution).unwrap();
        let error = grid.error(world, &solution, &expected);
        assert!(error < tolerance, "{} unknowns, {} sides: {error:e}", grid.size, S::COUNT);
    }
}

/// Modes in two packs, with the two matrices in turn. The columns of no mode come out as zero.
fn check_braided<S: RightSides<f32>>(world: World, grids: [&Grid; 2]) {
    let (grid, modes) = (grids[0], 1..22 / S::COUNT);
    let leaves = modes.clone().map(|mode| {
        Ok((S::COUNT * mode, Leaf::new(world, &grids[mode % 2].assemble(world), 0.0)?))
    });
    let mut braided = Braided::<S>::new(world, leaves, 0.0).unwrap();
    let (load, mut expected) =
        (noise(grid.size, 32, &mut fastrand::Rng::with_seed(8)), Dense::zeros(grid.size, 32));
    for mode in modes {
        let exact =
            grids[mode % 2].solve_densely(&load.columns(S::COUNT * mode, S::COUNT).into_owned());
        expected.columns_mut(S::COUNT * mode, S::COUNT).copy_from(&exact);
    }
    let mut solution = grid.share(world, &load);
    braided.solve(32, &vec![f32::NAN; solution.len()], &mut solution).unwrap();
    braided.solve(32, &grid.share(world, &load), &mut solution).unwrap();
    let error = grid.error(world, &solution, &expected);
    assert!(error < 1e-5, "{} unknowns: {error:e}", grid.size);
}

/// On one rank its sweep spans several windows, and on any number its far entries are negligible.
fn check_long_factor(world: World) {
    let grid = Grid::new([40, 60], 2, false, 5);
    let exact = noise(grid.size, 1, &mut fastrand::Rng::with_seed(6));
    let (matrix, load) = (grid.assemble(world), grid.multiply(&exact));
    let [(whole, exact_error), (thinned, error)] = [0.0, 1e-5].map(|negligible| {
        let mut factor = Cholesky::<f64>::new(world, &matrix, negligible).unwrap();
        (factor.bytes(), grid.error_of(world, &mut factor, [&load, &exact]))
    });
    assert!(exact_error < 1e-13, "{exact_error:e}");
    assert!(thinned < whole && error < 1e-3, "{thinned} of {whole} bytes: {error:e}");
}

/// The fault is in the interior of rank 0, and every rank hears of it.
fn check_refusal(world: World) {
    let mut grid = Grid::new([4, 20], 1, false, 7);
    grid.blocks[0].1[(0, 0)] = -1.0;
    let matrix = grid.assemble(world);
    let errors = [
        Cholesky::<f64>::new(world, &matrix, 0.0).err(),
        Leaf::<f32>::new(world, &matrix, 0.0).err(),
    ];
    for error in errors {
        assert!(matches!(error, Some(Error::Failed(text)) if text.contains("positive definite")));
    }
}
