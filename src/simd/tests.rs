//! Each kernel: the portable code against plain loops or dense algebra, and every other instruction
//! set of this processor against the portable code.

use nalgebra::Matrix4;

mod packs;

use super::*;
use crate::element::Dense;

/// Numbers in [−1, 1), the same in every run.
struct Noise(fastrand::Rng);

impl Noise {
    fn new() -> Self {
        Self(fastrand::Rng::with_seed(1))
    }

    fn number(&mut self) -> f64 {
        2.0 * self.0.f64() - 1.0
    }

    fn vector(&mut self, length: usize) -> Vec<f64> {
        (0..length).map(|_| self.number()).collect()
    }

    fn matrix(&mut self, rows: usize, columns: usize) -> Dense {
        Dense::from_fn(rows, columns, |_, _| self.number())
    }

    fn lanes(&mut self) -> Lanes {
        Lanes(std::array::from_fn(|_| self.number()))
    }
}

/// A matrix with a column for each lane, as a batch.
fn batch(matrix: &Dense) -> Vec<Lanes> {
    matrix.row_iter().map(|row| Lanes(std::array::from_fn(|lane| row[lane]))).collect()
}

fn flat(batch: &[Lanes]) -> Vec<f64> {
    Lanes::arrays(batch).as_flattened().to_vec()
}

/// What `kernel` returns with each instruction set, the portable one first.
fn with_each_set<T>(kernel: impl Fn() -> T) -> Vec<(&'static str, T)> {
    let run = |set: (Instructions, &'static str)| {
        TRIED.set(Some(set));
        let result = kernel();
        TRIED.set(None);
        (set.1, result)
    };
    available().into_iter().map(run).collect()
}

#[track_caller]
fn check(what: &str, expected: &[f64], kernel: impl Fn() -> Vec<f64>) {
    check_in::<f64>(what, expected, kernel);
}

/// The same for arithmetic in the precision `R`.
#[track_caller]
fn check_in<R: Real>(what: &str, expected: &[f64], kernel: impl Fn() -> Vec<f64>) {
    let results = with_each_set(kernel);
    // Only the order and the rounding of sums may differ.
    let tolerance =
        45.0 * R::EPSILON * expected.iter().fold(1.0, |size, value| value.abs().max(size));
    for (index, (set, result)) in results.iter().enumerate() {
        let standard = if index == 0 { expected } else { &results[0].1 };
        assert_eq!(result.len(), standard.len(), "{what} with {set}");
        for (at, (a, b)) in result.iter().zip(standard).enumerate() {
            assert!((a - b).abs() <= tolerance, "{what} with {set}: entry {at} is {a}, not {b}");
        }
    }
}

#[test]
fn each_set_runs_its_own_code() {
    for (set, (name, operations)) in with_each_set(|| (instruction_set(), peak_flops(1))) {
        assert_eq!((name, operations), (set, if set == "avx512" { 192.0 } else { 96.0 }));
    }
}

#[test]
fn multiply_adds_are_fused_wherever_the_target_can() {
    // The product is 1 − ε², which rounds to 1 unless 1 is subtracted first.
    let small = 0.5_f64.powi(30);
    let kernel = || {
        let mut sums = [1.0; LANES];
        update(&mut sums, -1.0, 1.0 + small, &[1.0 - small; LANES]);
        let [mut target, block, multiplier] =
            [1.0, 1.0 + small, 1.0 - small].map(|value| [Matrix4::identity() * value]);
        subtract_products(&mut target, 0..1, &block, &multiplier[0]);
        [-sums[0], target[0][(0, 0)]]
    };
    for (set, remainders) in with_each_set(kernel) {
        let fuses = set != "portable" || cfg!(any(target_arch = "aarch64", target_feature = "fma"));
        assert_eq!(remainders, [if fuses { small * small } else { 0.0 }; 2], "{set}");
    }
}

#[test]
fn long_vectors_of_every_remainder() {
    let mut noise = Noise::new();
    for length in 0..=70 {
        // The others are longer than the one that sets the length.
        let (a, b, c) = (noise.vector(length), noise.vector(length + 40), noise.vector(length + 3));
        let each = |term: &dyn Fn(usize) -> f64| (0..length).map(term).collect::<Vec<_>>();

        let product = each(&|i| a[i] * b[i]).iter().sum();
        check("dot", &[product; 2], || vec![dot(&a, &b), dot(&b, &a)]);
        let product = each(&|i| a[i] * b[i] * c[i]).iter().sum();
        check("weighted_dot", &[product], || vec![weighted_dot(&a, &b, &c)]);
        check("update", &each(&|i| 0.3 * a[i] - 1.7 * b[i]), || {
            let mut y = a.clone();
            update(&mut y, 0.3, -1.7, &b);
            y
        });
        let terms = [(0.3, &a[..]), (-1.7, &b[..]), (0.9, &c[..])];
        for terms in (0..=3).map(|count| &terms[..count]) {
            check("combine", &each(&|i| terms.iter().map(|(w, x)| w * x[i]).sum()), || {
                let mut result = vec![f64::NAN; length];
                combine(terms, &mut result);
                result
            });
        }
    }
}

#[test]
fn small_matrices_of_every_height() {
    let mut noise = Noise::new();
    // The kernel holds 48 weights at a time.
    for (rows, columns) in (1..=37).flat_map(|rows| [1, 7, 48, 49].map(|columns| (rows, columns))) {
        let matrix = noise.matrix(rows, columns);
        let (weights, start) = (noise.matrix(columns, 1), noise.matrix(rows, 1));
        check("add_columns", (&start + &matrix * &weights).as_slice(), || {
            let mut result = start.as_slice().to_vec();
            add_columns(matrix.as_slice(), weights.iter().copied(), &mut result);
            result
        });
    }
}

#[test]
fn tables_of_every_height_of_panel() {
    let mut noise = Noise::new();
    for (rows, columns) in (1..=26).chain([45]).flat_map(|rows| [(rows, 1), (rows, 15)]) {
        let (matrix, weight) = (noise.matrix(rows, columns), noise.lanes());
        let (x, y) = (noise.matrix(columns, LANES), noise.matrix(rows, LANES));
        let plain = &matrix * &x;
        let weighted = Dense::from_fn(rows, LANES, |row, lane| weight[lane] * plain[(row, lane)]);
        let expected = [&weighted, &(&y + &weighted)].map(|own| flat(&batch(own)));
        check("Table", &expected.concat(), || {
            // The packing depends on the instruction set.
            let (table, x) = (Table::new(&matrix), batch(&x));
            let mut results = [&y; 2].map(batch);

            table.set(&weight, &x, &mut results[0]);
            table.add_to(&weight, &x, &mut results[1]);
            flat(&results.concat())
        });
    }
}

#[test]
fn pairs_with_each_kind_of_skew_part() {
    let mut noise = Noise::new();
    for size in [1, 2, 6, 15] {
        let symmetric = [(); 4].map(|()| noise.matrix(size, size)).map(|m| m.transpose() + m);
        let skew = [(); 2].map(|()| noise.matrix(size, size)).map(|m| m.transpose() - m);
        let pairs = Pairs::new(&symmetric, &skew);
        let (weights, drift) = ([(); 4].map(|()| noise.lanes()), [(); 2].map(|()| noise.lanes()));
        let single: Vec<_> =
            Pairs::places(size).map(|_| noise.lanes().map(|entry| entry as f32)).collect();
        let double: Vec<_> = single.iter().map(|entry| Lanes(entry.map(f64::from))).collect();
        let (x, y) = (noise.matrix(size, LANES), noise.matrix(size, LANES));

        let kinds = [SkewEntries::None, SkewEntries::Double(&double), SkewEntries::Single(&single)];
        for (entries, drift) in kinds.into_iter().flat_map(|own| [(own, None), (own, Some(drift))])
        {
            let mut expected = y.clone();
            for lane in 0..LANES {
                let parts = symmetric.iter().zip(&weights);
                let parts = parts.chain(skew.iter().zip(drift.iter().flatten()));
                let mut matrix: Dense = parts.map(|(part, weight)| part * weight[lane]).sum();
                if !matches!(entries, SkewEntries::None) {
                    for ((a, b), entry) in Pairs::places(size).zip(&double) {
                        matrix[(a, b)] += entry[lane];
                        matrix[(b, a)] -= entry[lane];
                    }
                }
                expected.set_column(lane, &(y.column(lane) + matrix * x.column(lane)));
            }
            let input = PairsInput { symmetric: weights, drift, skew: entries };
            check("Pairs", &flat(&batch(&expected)), || {
                let mut y = batch(&y);
                pairs.add_to(&input, &batch(&x), &mut y);
                flat(&y)
            });
        }
    }
}

const FUNCTIONS: usize = 3;
const UNKNOWNS: usize = 11;

/// Two batches, with so few unknowns that the lanes of one function share some.
fn places(noise: &mut Noise) -> (Vec<[u32; LANES]>, Places) {
    let list = (0..2 * FUNCTIONS).map(|_| [(); LANES].map(|()| noise.0.u32(..UNKNOWNS as u32)));
    let list: Vec<_> = list.collect();
    (list.clone(), Places::new(list, FUNCTIONS))
}

#[test]
fn a_batch_is_gathered_and_drained() {
    let mut noise = Noise::new();
    let ((list, places), values) = (places(&mut noise), noise.vector(UNKNOWNS));
    let y = batch(&noise.matrix(FUNCTIONS, LANES));
    for (index, own) in list.chunks(FUNCTIONS).map(<[_]>::as_flattened).enumerate() {
        let expected: Vec<f64> = own.iter().map(|&place| -2.0 * values[place as usize]).collect();
        check("gather", &expected, || {
            let mut x = y.clone();
            places.gather(index, -2.0, &values, &mut x);
            flat(&x)
        });
        let mut sums = values.clone();
        own.iter().zip(flat(&y)).for_each(|(&place, share)| sums[place as usize] += share);
        check("drain", &[sums, vec![0.0; own.len()]].concat(), || {
            let (mut y, mut values) = (y.clone(), values.clone());
            places.drain(index, &mut y, &mut values);
            [values, flat(&y)].concat()
        });
    }
}

/// This one check is all that stands before the unchecked reads and writes.
#[test]
fn an_array_that_lacks_a_place_is_not_touched() {
    let places = Places::new(vec![[0, 1, 2, 3, 4, 5, 6, 8]], 1);
    let outcomes = with_each_set(|| {
        let gather = || places.gather(0, 1.0, &[0.0; 8], &mut [Lanes::ZERO]);
        let drain = || places.drain(0, &mut [Lanes::ZERO], &mut [0.0; 8]);
        [std::panic::catch_unwind(gather).is_err(), std::panic::catch_unwind(drain).is_err()]
    });
    outcomes.into_iter().for_each(|(set, panics)| assert_eq!(panics, [true; 2], "{set}"));
}

#[test]
fn products_of_blocks_are_subtracted_at_their_places() {
    let mut noise = Noise::new();
    let mut block = |()| Matrix4::from_fn(|_, _| noise.number());
    let (start, blocks, multiplier) = ([(); 4].map(&mut block), [(); 3].map(&mut block), block(()));
    let (mut expected, places) = (start, [3, 0, 2]);
    places.iter().zip(&blocks).for_each(|(&place, block)| expected[place] -= block * multiplier);
    let entries = |blocks: [Matrix4<f64>; 4]| blocks.iter().flatten().copied().collect::<Vec<_>>();
    check("subtract_products", &entries(expected), || {
        let mut target = start;
        subtract_products(&mut target, places.into_iter(), &blocks, &multiplier);
        entries(target)
    });
}

/// The block rows of a [`factor`], of which the last two are not eliminated.
const BLOCKS: usize = 7;

/// A sweep, and the matrices of its forward and its backward pass.
fn factor<T: Entry + Into<f64>>(noise: &mut Noise) -> (Sweep<T>, [Dense; 2]) {
    let mut block = || Matrix4::from_fn(|_, _| 0.5 * noise.number());
    let stored = |block: Matrix4<f64>| block.map::<f64, _>(|entry| T::round(entry).into());
    let mut sweep = Sweep::default();
    let [mut lower, mut pivots] = [(); 2].map(|()| Dense::identity(4 * BLOCKS, 4 * BLOCKS));
    // Columns that do not depend on each other may come in any order, and one may be empty.
    let pattern = [(1, &[2, 4, 6][..]), (0, &[2, 3]), (2, &[3, 4, 5, 6]), (3, &[]), (4, &[5])];
    for (column, rows) in pattern {
        let half = block();
        let pivot = half + half.transpose();
        pivots.fixed_view_mut::<4, 4>(4 * column, 4 * column).copy_from(&stored(pivot));
        let below = rows.iter().map(|&row| {
            let own = block();
            lower.fixed_view_mut::<4, 4>(4 * row, 4 * column).copy_from(&stored(own));
            (row as u32, Block(own.into()))
        });
        sweep.push(column as u32, &Block(pivot.into()), below);
    }
    let forward = lower.solve_lower_triangular(&Dense::identity(4 * BLOCKS, 4 * BLOCKS)).unwrap();
    let backward = forward.transpose() * pivots;
    (sweep, [forward, backward])
}

fn check_one_side<T: Entry + Into<f64>>() {
    let mut noise = Noise::new();
    let ((sweep, matrices), x) = (factor::<T>(&mut noise), noise.matrix(4 * BLOCKS, 1));
    for (matrix, pass) in matrices.iter().zip([Sweep::forward, Sweep::backward]) {
        check("Sweep", (matrix * &x).as_slice(), || {
            let mut x: Vec<Quad> = x.as_slice().as_chunks().0.iter().copied().map(Quad).collect();
            pass(&sweep, &mut x);
            x.iter().flat_map(|quad| quad.0).collect()
        });
    }
}

#[test]
fn sweeps_of_one_right_side_in_both_precisions() {
    check_one_side::<f32>();
    check_one_side::<f64>();
}

fn check_wide<T: Entry + Into<f64>, S: RightSides<T>, R: Real>() {
    let mut noise = Noise::new();
    // A column holds one unknown of every right side.
    let ((sweep, matrices), x) = (factor::<T>(&mut noise), noise.matrix(S::COUNT, 4 * BLOCKS));
    for (matrix, pass) in matrices.iter().zip([S::forward, S::backward]) {
        check_in::<R>("RightSides", (&x * matrix.transpose()).as_slice(), || {
            let mut sides = [S::default(); BLOCKS];
            for (unknown, values) in x.as_slice().chunks(S::COUNT).enumerate() {
                sides[unknown / 4].set(unknown % 4, values);
            }
            pass(&sweep, &mut sides);
            let mut result = vec![f64::NAN; x.len()];
            for (unknown, values) in result.chunks_mut(S::COUNT).enumerate() {
                sides[unknown / 4].get(unknown % 4, values);
            }
            result
        });
    }
}

#[test]
fn wide_sweeps_of_two_and_of_a_pack_of_right_sides() {
    check_wide::<f32, [Quad; 2], f64>();
    check_wide::<f64, [Quad; 2], f64>();
    check_wide::<f64, [Pack<f64>; 4], f64>();
    check_wide::<f32, [Pack<f32>; 4], f32>();
}

#[test]
fn a_braid_sweeps_each_factor_in_its_own_lanes() {
    let mut noise = Noise::new();
    let factors = [(); 3].map(|()| factor::<f32>(&mut noise));
    let (lanes, x) = ([2, 4, 14], noise.matrix(f32::WIDTH, 4 * BLOCKS));
    let braid = Braid::new(&[0, 1, 2].map(|which| (lanes[which], &factors[which].0)), 2);
    for (index, pass) in [Braid::forward, Braid::backward].into_iter().enumerate() {
        let each = lanes
            .iter()
            .zip(&factors)
            .map(|(&lane, own)| x.rows(lane, 2) * own.1[index].transpose());
        check_in::<f32>(
            "Braid",
            &each.flat_map(|own| own.as_slice().to_vec()).collect::<Vec<_>>(),
            || {
                let mut packs: Vec<Pack<f32>> =
                    x.as_slice().chunks(f32::WIDTH).map(Pack::load).collect();
                pass(&braid, packs.as_chunks_mut().0);
                let pairs = lanes
                    .iter()
                    .flat_map(|&lane| packs.iter().flat_map(move |pack| &pack[lane..lane + 2]));
                pairs.map(|&value| f64::from(value)).collect()
            },
        );
    }
}

#[test]
fn the_released_operators_of_lanes_work_lane_by_lane() {
    let (a, b) = (Lanes(std::array::from_fn(|lane| lane as f64)), Lanes::splat(2.0));
    let mut result = -((a + b) * a - b) / b * 4.0;
    result += a;
    result -= b;
    assert_eq!(result.0, a.0.map(|a| -2.0 * ((a + 2.0) * a - 2.0) + a - 2.0));
}
