//! The true mass matrices of the velocity, the vorticity and φ, applied cell by cell.
//!
//! A cell that is the same on every plane is taken column by column, without a transform.

use super::super::lean::{Lean, Linear, add_multiple, component};
use super::super::spaces::Spaces;
use super::super::tables::{Geometry, Pair, Shape, Vector};
use crate::element::modal;
use crate::element::quadrature::Rule;
use crate::fem::{Basis, TileTransform};
use crate::physics::Physics;
use crate::simd::{self, Buffer, MIXED, Operator, Pack, Places, Real};

/// Which metric a product takes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Metric {
    True,
    Reference,
}

/// One of a matrix's two fields: that on c_j, then that on s_j.
struct Part<'a, Q, R> {
    places: &'a Places,
    field: &'a [Q],
    image: &'a mut [R],
}

/// A cell's rows of one field.
struct Rows<R: Real> {
    /// Row by row.
    columns: Vec<Pack<R>>,
    /// Slab by slab.
    planes: Vec<Pack<R>>,
    /// The result on a slab, and row by row on all planes.
    result: Vec<Pack<R>>,
    results: Buffer<R>,
}

/// The loop over cells.
struct Pass<R: Real> {
    rows: [Rows<R>; 2],
    transform: TileTransform<R>,
    /// The shape of each cell on the reference mesh, and whether it has that on all planes.
    reference: Vec<(Shape<R>, bool)>,
}

/// The coefficients of both fields on a slab, and room for their images.
type Operands<'a, R> = ([&'a [Pack<R>]; 2], [&'a mut [Pack<R>]; 2]);

impl<R: Real> Pass<R> {
    /// Sets the images of some `parts` to this rank's share of what a `kernel` gives on each slab.
    fn run<Q: Real>(
        &mut self,
        (spaces, geometry, metric): (&Spaces, &Geometry<R>, Metric),
        parts: &mut [Part<Q, R>],
        mut kernel: impl FnMut(&Shape<R>, Option<&Lean<R>>, Operands<R>),
    ) {
        let (columns, packs, slabs) =
            (spaces.columns, spaces.columns / R::WIDTH, spaces.product_planes / R::WIDTH);
        let counts = [0, 1].map(|at| {
            parts.get(at).map_or(0, |part| part.places.functions().next_multiple_of(MIXED))
        });
        parts.iter_mut().for_each(|part| part.image.fill(R::default()));
        for (cell, (shape, is_level)) in self.reference.iter().enumerate() {
            if *is_level || metric == Metric::Reference {
                for offset in (0..columns).step_by(R::WIDTH) {
                    for (part, rows) in parts.iter().zip(&mut self.rows) {
                        part.places.gather_rows(
                            cell,
                            [columns, 1],
                            &part.field[offset..],
                            &mut rows.planes,
                        );
                    }
                    let [a, b] = &mut self.rows;
                    kernel(shape, None, ([&a.planes, &b.planes], [&mut a.result, &mut b.result]));
                    for (part, rows) in parts.iter_mut().zip(&self.rows) {
                        part.places.scatter_rows(
                            cell,
                            columns,
                            &rows.result,
                            &mut part.image[offset..],
                        );
                    }
                }
                continue;
            }
            let bases = [Basis::Own, Basis::Partner].into_iter().zip(counts);
            for ((part, rows), (basis, count)) in
                parts.iter().zip(&mut self.rows).zip(bases.clone())
            {
                part.places.gather_rows(cell, [columns, packs], part.field, &mut rows.columns);
                self.transform.evaluate(
                    basis,
                    Pack::flat(&rows.columns[..count * packs]),
                    &mut rows.planes,
                );
            }
            for (slab, place) in (0..slabs).zip(cell * slabs..) {
                let [a, b] = &mut self.rows;
                let coefficients = [&a.planes[slab * counts[0]..], &b.planes[slab * counts[1]..]];
                kernel(
                    &geometry.shapes[place],
                    geometry.leans.get(place),
                    (coefficients, [&mut a.result, &mut b.result]),
                );
                for (part, Rows { result, results, .. }) in parts.iter().zip(&mut self.rows) {
                    let rows = results
                        .chunks_exact_mut(spaces.product_planes)
                        .zip(&result[..part.places.functions()]);
                    simd::vectorised(
                        #[inline(always)]
                        || {
                            for (row, pack) in rows {
                                pack.store(&mut row[slab * R::WIDTH..]);
                            }
                        },
                    );
                }
            }
            for ((part, rows), (basis, count)) in parts.iter_mut().zip(&mut self.rows).zip(bases) {
                self.transform.expand(basis, &mut rows.results[..count * spaces.product_planes]);
                part.places.add_rows(cell, columns, &rows.results, part.image);
            }
        }
    }
}

/// The spin's part of the vorticity's matrix: ⟨spin − c O_x, ξ − c Ξ_x⟩ for the tilt O, at the points of a rule.
struct Spin<R: Real> {
    scalar: Pair<R>,
    modes: Pair<R>,
    linear: Linear<R>,
    /// At the points: the spin, O_x and c.
    points: [Vec<Pack<R>>; 3],
}

pub(super) struct Masses<R: Real> {
    pass: Pass<R>,
    spin: Spin<R>,
    /// ∫ s ξ
    scalar: Operator<R>,
    vector: Vector<R>,
    /// Room for the modes of a component.
    work: Vec<Pack<R>>,
}

impl<R: Real> Masses<R> {
    pub fn new(spaces: &Spaces, physics: &Physics, geometry: &Geometry<R>) -> Self {
        let (domain, count) = (spaces.domain, spaces.vectors.per_cell.next_multiple_of(MIXED));
        let (scalar, degree) = (&domain.reference.scalar, domain.degree());
        let rows = || Rows {
            columns: Pack::zeros(count * spaces.columns / R::WIDTH),
            planes: Pack::zeros(count * spaces.product_planes / R::WIDTH),
            result: Pack::zeros(count),
            results: Buffer::zeros(count * spaces.product_planes),
        };
        let cells = domain.part.cells.iter();
        let are_level = cells
            .map(|cell| spaces.relief.as_ref().is_none_or(|relief| relief.is_level(&cell.corners)));
        // With the subgrid model, no product is exact in the slope's change over a cell.
        let rule = Rule::symmetric(2 * degree + if physics.has_subgrid { 0 } else { 2 });
        Self {
            pass: Pass {
                rows: [rows(), rows()],
                transform: TileTransform::new(
                    spaces.spanwise,
                    spaces.columns,
                    spaces.product_planes,
                ),
                reference: Shape::reference(spaces, physics).into_iter().zip(are_level).collect(),
            },
            spin: Spin {
                scalar: Pair::at_points(&rule, scalar.tabulate(&rule.points)),
                modes: Pair::at_points(&rule, modal::tabulate(degree, &rule.points)),
                linear: Linear::new(degree, &rule),
                points: [0; 3].map(|_| Pack::zeros(rule.points.len())),
            },
            scalar: Operator::new(&scalar.modes.tr_mul(&scalar.modes)),
            vector: Vector::new(&geometry.tables, geometry.tables.vector_modes),
            work: Pack::zeros(geometry.tables.vector_modes),
        }
    }

    /// ⟨φ, ζ⟩
    pub fn scalar<Q: Real>(
        &mut self,
        on: (&Spaces, &Geometry<R>, Metric),
        field: &[Q],
        image: &mut [R],
    ) {
        let parts = &mut [Part { places: on.0.domain.scalars.table(), field, image }];
        self.pass.run(on, parts, |shape, _, ([field, _], [image, _])| {
            self.scalar.set(&shape.jacobian, field, image)
        });
    }

    /// ⟨u, v⟩, in the plane and along z.
    pub fn velocity(
        &mut self,
        on: (&Spaces, &Geometry<R>, Metric),
        [u, w]: [&[f64]; 2],
        [planar, spanwise]: [&mut [R]; 2],
    ) {
        let (spaces, tables) = (on.0, &on.1.tables);
        let parts = &mut [
            Part { places: spaces.vectors.table(), field: u, image: planar },
            Part { places: &spaces.low_places, field: w, image: spanwise },
        ];
        let (Vector { modes, lowered, .. }, work) = (&mut self.vector, &mut self.work);
        self.pass.run(on, parts, |shape, lean, ([u, w], [planar, spanwise])| {
            let spanwise = &mut spanwise[..spaces.lows];
            tables.vector.forth.apply(u, modes);
            spanwise.copy_from_slice(&w[..spaces.lows]);
            lean.inspect(|lean| lean.push(&tables.linear, [modes, spanwise], work));
            shape.lower_modes(modes, lowered);
            simd::vectorised(
                #[inline(always)]
                || {
                    for mode in spanwise.iter_mut() {
                        *mode = *mode * shape.jacobian;
                    }
                },
            );
            lean.inspect(|lean| lean.pull(&tables.linear, (lowered, spanwise), work));
            tables.vector.back.apply(lowered, planar);
        });
    }

    /// ⟨ω, ξ⟩, for the spin and the tilt.
    pub fn vorticity(
        &mut self,
        on: (&Spaces, &Geometry<R>, Metric),
        [spin, tilt]: [&[R]; 2],
        [own, partner]: [&mut [R]; 2],
    ) {
        let (spaces, tables) = (on.0, &on.1.tables);
        let parts = &mut [
            Part { places: spaces.domain.scalars.table(), field: spin, image: own },
            Part { places: spaces.vectors.table(), field: tilt, image: partner },
        ];
        let (Vector { modes, lowered, .. }, work) = (&mut self.vector, &mut self.work);
        self.pass.run(on, parts, |shape, lean, ([spin, tilt], [own, partner])| {
            tables.vector.forth.apply(tilt, modes);
            shape.lower_modes(modes, lowered);
            match lean {
                Some(lean) => self.spin.add((shape, lean), (spin, own), lowered, work),
                None => self.scalar.set(&shape.jacobian, spin, own),
            }
            tables.vector.back.apply(lowered, partner);
        });
    }
}

impl<R: Real> Spin<R> {
    /// Sets the `image` of the `spin`, and adds to the `lowered` modes of the tilt.
    fn add(
        &mut self,
        (shape, lean): (&Shape<R>, &Lean<R>),
        (spin, image): (&[Pack<R>], &mut [Pack<R>]),
        lowered: &mut [Pack<R>],
        work: &mut [Pack<R>],
    ) {
        let ([own, forward, slopes], mut backward) = (&mut self.points, [Pack::zero(); 2]);
        component(&lean.forward, lowered, work);
        self.modes.forth.apply(work, forward);
        self.scalar.forth.apply(spin, own);
        self.linear.points.apply(&lean.slope, slopes);
        simd::vectorised(
            #[inline(always)]
            || {
                for ((own, forward), c) in own.iter_mut().zip(forward.iter_mut()).zip(slopes.iter())
                {
                    *own = (*own - *c * *forward) * shape.jacobian;
                    *forward = *c * *own;
                }
                backward = shape.lower([-lean.forward[0], -lean.forward[1]]);
            },
        );
        self.scalar.back.apply(own, image);
        self.modes.back.apply(forward, work);
        for (modes, weight) in lowered.chunks_exact_mut(work.len()).zip(&backward) {
            add_multiple(weight, work, modes);
        }
    }
}
