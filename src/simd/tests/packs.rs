//! The kernels on packs, in both precisions.

use super::*;

/// A pack for each row of a matrix.
fn packs<R: Real>(matrix: &Dense) -> Vec<Pack<R>> {
    matrix.row_iter().map(|row| Pack::from_fn(|lane| R::round(row[lane]))).collect()
}

fn wide<R: Real>(values: &[R]) -> Vec<f64> {
    values.iter().map(|value| value.wide()).collect()
}

fn narrow<R: Real>(values: &[f64]) -> Vec<R> {
    values.iter().map(|&value| R::round(value)).collect()
}

fn by_rows(matrix: &Dense) -> Vec<f64> {
    matrix.transpose().as_slice().into()
}

fn check_products<R: Real>() {
    let mut noise = Noise::new();
    for rows in (1..=26).chain([45]) {
        let (matrix, weight) = (noise.matrix(rows, 15), noise.matrix(1, R::WIDTH));
        let (x, y) = (noise.matrix(15, R::WIDTH), noise.matrix(rows, R::WIDTH));
        let plain = &matrix * &x;
        let weighted =
            Dense::from_fn(rows, R::WIDTH, |row, lane| weight[lane] * plain[(row, lane)]);
        let expected = [&plain, &weighted, &(&y + &weighted)].map(by_rows);
        check_in::<R>("Operator", &expected.concat(), || {
            let (operator, x, weight) = (Operator::<R>::new(&matrix), packs(&x), packs(&weight)[0]);
            let mut results = [&y; 3].map(packs);
            operator.apply(&x, &mut results[0]);
            operator.set(&weight, &x, &mut results[1]);
            operator.add_to(&weight, &x, &mut results[2]);
            wide(Pack::flat(&results.concat()))
        });
    }
    let (rows, matrix) = (noise.matrix(2 * MIXED, 19), noise.matrix(16, R::WIDTH));
    check_in::<R>("mix", &by_rows(&(rows.columns(0, 16) * &matrix)), || {
        let mut result = Pack::zeros(2 * MIXED);
        mix(&narrow::<R>(&by_rows(&rows)), 19, &packs(&matrix), &mut result);
        wide(Pack::flat(&result))
    });
}

#[test]
fn products_of_every_height() {
    check_products::<f32>();
    check_products::<f64>();
    let mut noise = Noise::new();
    for height in [3, 8, 21] {
        let (matrix, rows) = (noise.matrix(height, 7), noise.matrix(7, 24));
        check("multiply_rows", &by_rows(&(&matrix * &rows)), || {
            let mut result = vec![f64::NAN; height * 24];
            multiply_rows(&matrix, 24, &by_rows(&rows), &mut result);
            result
        });
    }
}

fn check_moves<R: Real>() {
    let (mut noise, columns) = (Noise::new(), 2 * R::WIDTH + 3);
    let ((list, places), values) = (places(&mut noise), noise.vector(UNKNOWNS * columns));
    let y = packs::<R>(&noise.matrix(FUNCTIONS, R::WIDTH));
    for cell in 0..2 * LANES {
        let functions = list[cell / LANES * FUNCTIONS..][..FUNCTIONS].iter();
        let starts = functions.map(|own| own[cell % LANES] as usize * columns);
        let own = starts.clone().flat_map(|start| &values[start..start + 2 * R::WIDTH]);
        check_in::<R>("gather_rows", &own.copied().collect::<Vec<_>>(), || {
            let mut x = Pack::<R>::zeros(2 * FUNCTIONS);
            places.gather_rows(cell, [columns, 2], &values, &mut x);
            wide(Pack::flat(&x))
        });
        let (mut sums, own) = (values.clone(), starts.flat_map(|start| start..start + R::WIDTH));
        own.zip(Pack::flat(&y)).for_each(|(at, share)| sums[at] += share.wide());
        check_in::<R>("scatter_rows", &sums, || {
            let mut values = narrow::<R>(&values);
            places.scatter_rows(cell, columns, &y, &mut values);
            wide(&values)
        });
    }
    let own = list[FUNCTIONS..2 * FUNCTIONS].as_flattened();
    let (mut doubled, expected) = (values.clone(), own.iter().map(|&at| values[at as usize]));
    own.iter().for_each(|&at| doubled[at as usize] += values[at as usize]);
    check_in::<R>("cells", &expected.chain(doubled).collect::<Vec<_>>(), || {
        let (mut x, mut sums) = (Pack::<R>::zeros(FUNCTIONS), narrow::<R>(&values));
        places.gather_cells(1, &values, &mut x);
        places.scatter_cells(1, &x, &mut sums);
        x.iter().flat_map(|pack| wide(&pack[..LANES])).chain(wide(&sums)).collect()
    });
}

#[test]
fn rows_and_cells_are_gathered_and_scattered() {
    check_moves::<f32>();
    check_moves::<f64>();
}

fn check_arithmetic<R: Real>() {
    let numbers = Noise::new().matrix(3, R::WIDTH).map(|number| R::round(number).wide());
    let formulas: [fn(f64, f64, f64) -> f64; 7] = [
        |a, b, c| (a + b) * c - a / b,
        |a, _, _| -a * 3.0,
        |a, b, c| a.max(b).min(c),
        |a, _, _| a.max(0.0).sqrt(),
        |a, b, c| a * b + b * c,
        |a, b, c| a + b - c,
        |a, _, _| a,
    ];
    let expected =
        formulas.iter().flat_map(|own| numbers.column_iter().map(|at| own(at[0], at[1], at[2])));
    let [a, b, c] = [0, 1, 2].map(|row| packs::<R>(&numbers)[row]);
    check_in::<R>("Pack", &expected.collect::<Vec<_>>(), || {
        let (mut results, unknown) = ([Pack::zero(); 7], Pack::splat(f64::NAN));
        vectorised(
            #[inline(always)]
            || {
                let mut sum = a;
                sum += b;
                sum -= c;
                let (dot, kept) =
                    (Pack::dot(&[a, b], &[b, c]), unknown.at_least(unknown.at_most(a)));
                results = [
                    (a + b) * c - a / b,
                    -a * 3.0,
                    a.at_least(b).at_most(c),
                    a.root(),
                    dot,
                    sum,
                    kept,
                ];
            },
        );
        wide(Pack::flat(&results))
    });
    let (ramp, mut sum) = (Pack::from_fn(|lane| R::round(lane as f64 - 2.0)), Pack::zero());
    sum.accumulate(ramp);
    let (count, negative) = (R::WIDTH as f64, Pack::<R>::splat(-1.0));
    assert_eq!([ramp.total(), sum.total()], [0.5 * count * (count - 5.0); 2]);
    assert_eq!([ramp.largest(), negative.largest()], [count - 3.0, 0.0]);
}

#[test]
fn arithmetic_is_lane_by_lane() {
    check_arithmetic::<f32>();
    check_arithmetic::<f64>();
}

#[test]
fn rows_of_two_precisions() {
    let (mut noise, columns) = (Noise::new(), 2 * LANES);
    let (factors, a) = (noise.vector(columns), noise.vector(5 * columns));
    let b = narrow::<f32>(&noise.vector(5 * columns));
    let terms = || (0..a.len()).map(|at| (factors[at % columns], a[at], b[at].wide()));
    let sums =
        [terms().skip(1).map(|(_, a, b)| a * b).sum(), terms().map(|(k, a, b)| k * a * b).sum()];
    check("dots", &sums, || vec![mixed_dot(&a[1..], &b[1..]), dot_by_column(&factors, &a, &b)]);
    check("add_by_column", &terms().map(|(k, a, b)| a - 3.0 * k * b).collect::<Vec<_>>(), || {
        let mut y = a.clone();
        add_by_column(-3.0, &factors, &b, &mut y);
        y
    });
    for (columns, length) in [(1, 77), (columns, 80)] {
        let [weights, state, a, b] = [(); 4].map(|()| noise.vector(length));
        let sum = |of: &dyn Fn(usize) -> f64| {
            (0..length).map(|at| weights[at / columns] * of(at).powi(2)).sum()
        };
        let expected = [sum(&|at| a[at] - b[at]), sum(&|at| state[at])];
        check("weighted_squares", &expected, || {
            weighted_squares(&weights, columns, [&state, &a, &b]).into()
        });
    }
}

#[test]
#[cfg(target_arch = "x86_64")]
fn numbers_below_the_normal_range_are_flushed_only_for_a_while() {
    let half = || std::hint::black_box(std::hint::black_box(f32::MIN_POSITIVE) * 0.5).to_bits();
    let flushing = Flushing::begin();
    assert_eq!(half(), 0);
    drop(flushing);
    assert_ne!(half(), 0);
}
