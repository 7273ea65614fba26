//! The coefficients of every field on one cell, on all its planes. No field is ever held on planes
//! as a whole. In two dimensions a tile is eight cells.

use super::derivative::Derivative;
use super::spaces::Spaces;
use super::state::Fields;
use crate::fem::{Basis, Slab, TileTransform};
use crate::simd::{self, MIXED, Pack, Places, Real};

/// The rows of the fields that share a basis.
struct Rows<R: Real> {
    count: usize,
    /// Row by row.
    columns: Vec<Pack<R>>,
    /// Slab by slab.
    planes: Vec<Pack<R>>,
}

impl<R: Real> Rows<R> {
    fn new(spaces: &Spaces, count: usize) -> Self {
        let count = count.next_multiple_of(MIXED);
        let packs = |length: usize| Pack::zeros(count * length.div_ceil(R::WIDTH));
        Self { count, columns: packs(spaces.columns), planes: packs(spaces.product_planes) }
    }

    /// Reads a field into the rows from `first` on.
    fn gather<Q: Real>(
        &mut self,
        spaces: &Spaces,
        slab: Slab,
        first: usize,
        (places, field): (&Places, &[Q]),
    ) {
        match spaces.columns / R::WIDTH {
            0 => slab.gather(places, field, &mut self.planes[first..]),
            packs => places.gather_rows(
                slab.group,
                [spaces.columns, packs],
                field,
                &mut self.columns[first * packs..],
            ),
        }
    }

    #[inline(always)]
    fn on(&self, slab: Slab, first: usize, count: usize) -> &[Pack<R>] {
        &self.planes[slab.offset / R::WIDTH * self.count + first..][..count]
    }
}

pub(super) struct Tile<R: Real> {
    /// The velocity in the plane, the spin and each species; then the slopes of the tilt and of w.
    own: Rows<R>,
    /// The tilt and w; then the slopes of each species and of the velocity in the plane.
    partner: Rows<R>,
    /// Absent in two dimensions.
    pub transform: Option<TileTransform<R>>,
    /// Only a bed that varies along z needs the slopes along z, and only a stream those of the velocity.
    derivative: Option<Derivative<R>>,
    species: usize,
    /// The functions of a cell in RT, CG and DG, and the packs of a row of columns.
    vectors: usize,
    scalars: usize,
    lows: usize,
    packs: usize,
    wavenumbers: Vec<Pack<R>>,
    /// The tilt of a stream is ∂u/∂z alone. Between no-slip walls, this is 1 in the columns that hold
    /// the walls' part of that, and else 0.
    on_walls: Option<Vec<Pack<R>>>,
}

impl<R: Real> Tile<R> {
    pub fn new(spaces: &Spaces, species: usize) -> Self {
        let (vectors, scalars) = (spaces.vectors.per_cell, spaces.domain.functions());
        let transform =
            || TileTransform::new(spaces.spanwise, spaces.columns, spaces.product_planes);
        let on_walls = || {
            let marks: Vec<f64> = spaces.wavenumbers.iter().map(|&k| f64::from(k == 0.0)).collect();
            marks.chunks_exact(R::WIDTH).map(Pack::load).collect()
        };
        let (slopes, stream) =
            (usize::from(spaces.relief.is_some()), usize::from(spaces.is_stream));
        Self {
            on_walls: (spaces.is_stream && spaces.spanwise.couples_columns()).then(on_walls),
            own: Rows::new(
                spaces,
                vectors + (1 + species) * scalars + slopes * (vectors + stream * spaces.lows),
            ),
            partner: Rows::new(
                spaces,
                vectors + spaces.lows + slopes * (species * scalars + stream * vectors),
            ),
            derivative: spaces.relief.is_some().then(|| Derivative::new(spaces)),
            species,
            transform: (!spaces.is_flat()).then(transform),
            wavenumbers: spaces.wavenumbers.chunks_exact(R::WIDTH).map(Pack::load).collect(),
            packs: spaces.columns / R::WIDTH,
            lows: if spaces.is_flat() { 0 } else { spaces.lows },
            vectors,
            scalars,
        }
    }

    /// Takes up the cell, or the cells, of a slab.
    pub fn read(&mut self, spaces: &Spaces, slab: Slab, fields: Fields<R>) {
        let (vectors, scalars) = (spaces.vectors.table(), spaces.domain.scalars.table());
        self.own.gather(spaces, slab, 0, (vectors, fields.velocity()));
        self.own.gather(spaces, slab, self.vectors, (scalars, fields.spin));
        for index in 0..fields.layout.species.len() {
            self.own.gather(spaces, slab, self.first_of(index), (scalars, fields.species(index)));
        }
        if self.transform.is_none() {
            return;
        }
        if !spaces.is_stream || self.on_walls.is_some() || self.derivative.is_some() {
            self.partner.gather(spaces, slab, 0, (vectors, fields.tilt));
        }
        self.partner.gather(spaces, slab, self.vectors, (&spaces.low_places, fields.spanwise()));
        match self.derivative {
            Some(_) => self.find_slopes(spaces.is_stream),
            None => self.complete_tilt(spaces),
        }
        let Some(transform) = &mut self.transform else { return };
        for (basis, rows) in [(Basis::Own, &mut self.own), (Basis::Partner, &mut self.partner)] {
            transform.evaluate(basis, Pack::flat(&rows.columns), &mut rows.planes);
        }
    }

    fn find_slopes(&mut self, is_stream: bool) {
        let (first, end, packs) = (self.first_of(0), self.first_of(self.species), self.packs);
        let Some(derivative) = &mut self.derivative else { return };
        let (own, own_slopes) = self.own.columns.split_at_mut(end * packs);
        let (partner, partner_slopes) =
            self.partner.columns.split_at_mut((self.vectors + self.lows) * packs);
        let (planar, species) = (self.vectors * packs, &own[first * packs..]);
        derivative.apply(
            Basis::Partner,
            if is_stream { partner } else { &partner[..planar] },
            own_slopes,
        );
        derivative.apply(Basis::Own, species, partner_slopes);
        if is_stream {
            derivative.apply(Basis::Own, &own[..planar], &mut partner_slopes[species.len()..]);
        }
    }

    /// Adds ∂u/∂z to the tilt.
    fn complete_tilt(&mut self, spaces: &Spaces) {
        let tilt = self.partner.columns[..self.vectors * self.packs].iter_mut();
        let rows = tilt.zip(&self.own.columns).zip(self.wavenumbers.iter().cycle());
        simd::vectorised(
            #[inline(always)]
            || {
                if let Some(on_walls) = &self.on_walls {
                    for (((tilt, u), k), kept) in rows.zip(on_walls.iter().cycle()) {
                        *tilt = *kept * *tilt - *k * *u;
                    }
                } else if spaces.is_stream {
                    for ((tilt, u), k) in rows {
                        *tilt = -*k * *u;
                    }
                } else {
                    for ((tilt, u), k) in rows {
                        *tilt -= *k * *u;
                    }
                }
            },
        );
    }

    fn first_of(&self, species: usize) -> usize {
        self.vectors + (1 + species) * self.scalars
    }

    pub fn velocity(&self, slab: Slab) -> &[Pack<R>] {
        self.own.on(slab, 0, self.vectors)
    }

    pub fn spin(&self, slab: Slab) -> &[Pack<R>] {
        self.own.on(slab, self.vectors, self.scalars)
    }

    pub fn species(&self, slab: Slab, index: usize) -> &[Pack<R>] {
        self.own.on(slab, self.first_of(index), self.scalars)
    }

    /// The span mean of a coefficient of a species; zero in two dimensions.
    #[inline(always)]
    pub fn mean(&self, index: usize, function: usize) -> R {
        self.own.columns[(self.first_of(index) + function) * self.packs][0]
    }

    pub fn tilt(&self, slab: Slab) -> &[Pack<R>] {
        self.partner.on(slab, 0, self.vectors)
    }

    /// The derivatives along z, on the reference mesh: of the tilt,
    pub fn tilt_slope(&self, slab: Slab) -> &[Pack<R>] {
        self.own.on(slab, self.first_of(self.species), self.vectors)
    }

    /// of a species,
    pub fn species_slope(&self, slab: Slab, index: usize) -> &[Pack<R>] {
        self.partner.on(slab, self.vectors + self.lows + index * self.scalars, self.scalars)
    }

    /// and of the velocity in the plane and along z.
    pub fn velocity_slopes(&self, slab: Slab) -> [&[Pack<R>]; 2] {
        [
            self.partner.on(
                slab,
                self.vectors + self.lows + self.species * self.scalars,
                self.vectors,
            ),
            self.own.on(slab, self.first_of(self.species) + self.vectors, self.lows),
        ]
    }

    /// The modes of w on the reference mesh, of which two dimensions have none.
    pub fn spanwise(&self, slab: Slab) -> &[Pack<R>] {
        self.partner.on(slab, self.vectors, self.lows)
    }
}
