//! Stirring: random eddies in the initial velocity.
//!
//! They are a sum of solenoidal plane waves (Kraichnan 1970), times the user's speed. The waves depend
//! on the seed alone, so the eddies are the same on any mesh and any number of ranks. The projection
//! takes what crosses a wall or the edge of the stirred region, and the rest is scaled up for that.

use std::f64::consts::{PI, TAU};

use nalgebra::Vector3;

use crate::element::quadrature::Rule;
use crate::element::{Point, map_to, modal};
use crate::error::{Result, refuse};
use crate::fem::{Basis, Domain, Formula, Polynomials, Spanwise, Transform, row_product};
use crate::physics::Physics;
use crate::simd;

const WAVES: usize = 128;
/// The wavelengths are spread evenly in their logarithm, up to this factor to either side.
const SPREAD: f64 = 1.6;
/// No wave along z is shorter than this share of the highest wavenumber allows, as the subgrid
/// model would damp it at once.
const RESOLVED: f64 = 0.7;
/// The least share of the eddies' energy that the mesh must hold.
const LEAST_LEFT: f64 = 1e-3;

/// What a case asks for.
pub(crate) struct Stirring<'a> {
    /// The root mean square of each component.
    pub speed: Formula<'a>,
    /// The typical wavelength, unless it is the default.
    pub length: Option<f64>,
    pub seed: u64,
    /// Whether x and y are periodic.
    pub periodic: [bool; 2],
}

impl Stirring<'_> {
    /// The typical wavelength in a mesh of this `depth`.
    pub fn wavelength(&self, depth: f64) -> f64 {
        self.length.unwrap_or(depth / 3.0)
    }
}

/// amplitude × cos(k·x + phase)
struct Wave {
    k: Vector3<f64>,
    amplitude: Vector3<f64>,
    phase: f64,
}

/// Waves in directions that are spread evenly, with a mean square of about 1 in each component.
fn waves(domain: &Domain, spanwise: Spanwise, stirring: &Stirring) -> Vec<Wave> {
    let (mut random, bounds) = (fastrand::Rng::with_seed(stirring.seed), domain.part.bounds);
    let (length, turn) = (stirring.wavelength(bounds[1].length()), TAU * random.f64());
    let components = if spanwise.is_flat() { 2.0 } else { 3.0 };
    let waves = (0..WAVES).filter_map(|index| {
        let size = TAU / (length * SPREAD.powf(2.0 * random.f64() - 1.0));
        // Fibonacci's spiral over a half sphere.
        let rise = (components - 2.0) * (index as f64 + 0.5) / WAVES as f64;
        let (sine, cosine) = (turn + index as f64 * PI * (3.0 - 5f64.sqrt())).sin_cos();
        let level = (1.0 - rise * rise).sqrt();
        let mut k = Vector3::new(level * cosine, level * sine, rise) * size;
        k.z = k.z.min(RESOLVED * spanwise.highest_wavenumber());
        for axis in (0..2).filter(|&axis| stirring.periodic[axis]) {
            let first = TAU / bounds[axis].length();
            k[axis] = (k[axis] / first).round() * first;
        }
        if !spanwise.has_walls() {
            // Eddies that are longer than the span still have to vary along it.
            let (first, last) = (TAU / spanwise.width, (spanwise.modes() - 1) as f64);
            k.z = (k.z / first).round().max(f64::from(first > size)).min(last) * first;
        }
        let (across, angle, phase) =
            (Vector3::new(-k.y, k.x, 0.0), TAU * random.f64(), TAU * random.f64());
        let (direction, across) =
            (k.try_normalize(0.0)?, across.try_normalize(0.0).unwrap_or(Vector3::x()));
        let (sine, cosine) = ((components - 2.0) * angle).sin_cos();
        let amplitude = (across * cosine + direction.cross(&across) * sine)
            * (2.0 * components / WAVES as f64).sqrt();
        Some(Wave { k, amplitude, phase })
    });
    waves.collect()
}

/// The eddies before the projection.
pub(crate) struct Eddies {
    pub velocity: [Option<Polynomials>; 3],
    /// ⟨u, u⟩ as the case asks for it.
    square: f64,
}

impl Eddies {
    /// Collective. `None` where the speed is zero everywhere.
    pub fn new(domain: &Domain, physics: &Physics, stirring: &Stirring) -> Result<Option<Self>> {
        let spanwise = physics.spanwise;
        let (speed, components) = (&stirring.speed, if spanwise.is_flat() { 2 } else { 3 });
        let at = Box::new(|point, z, time| Ok((speed.at)(point, z, time)?.powi(2)));
        let squares =
            Polynomials::project(domain, (spanwise, Basis::Own), &Formula { at, ..*speed })?.0;
        let squares = physics.density(domain, squares);
        let cells = 0..domain.part.cells.len();
        let own = cells.map(|cell| domain.cell_area(cell) * Domain::mean(&squares.column(cell, 0)));
        let [square] = domain.world.sum([components as f64 * own.sum::<f64>()]);
        if square <= 0.0 {
            return Ok(None);
        }
        let mut fields: Vec<Polynomials> = (0..components)
            .map(|axis| {
                Polynomials::zero(domain, spanwise, domain.part.cells.len())
                    .taken_on(Basis::of_velocity(axis))
            })
            .collect();
        let filled = fill(domain, &waves(domain, spanwise, stirring), speed, &mut fields);
        domain.world.agree(filled)?;
        let mut fields = fields.into_iter();
        Ok(Some(Self { velocity: [(); 3].map(|()| fields.next()), square }))
    }

    /// The factor that gives them their energy, if the projection has `left` this much of ⟨u, u⟩.
    pub fn gain(&self, left: f64) -> Result<f64> {
        if left.is_nan() || left < LEAST_LEFT * self.square {
            refuse!(
                "stirring: the mesh holds next to nothing of these eddies; take a stirring.length between the size of a cell and that of the stirred region"
            );
        }
        Ok((self.square / left).sqrt())
    }
}

/// Sets each component's polynomials to the sum of the `waves`, times the `speed`.
fn fill(
    domain: &Domain,
    waves: &[Wave],
    speed: &Formula,
    fields: &mut [Polynomials],
) -> Result<()> {
    let (spanwise, rule) = (fields[0].spanwise, Rule::symmetric(2 * domain.degree() + 4));
    let tests = rule.weigh(modal::tabulate(domain.degree(), &rule.points)).transpose();
    let mut transform = Transform::new(spanwise, spanwise.exact_planes());
    let positions = transform.planes().positions.clone();
    // cos(a + b) = cos a cos b − sin a sin b, for the phase a in the plane and b along z.
    let along_z = waves.iter().flat_map(|wave| [0.0, 0.5 * PI].map(|lead| (wave.k.z, lead)));
    let along_z: Vec<f64> =
        along_z.flat_map(|(k, lead)| positions.iter().map(move |z| (k * z + lead).cos())).collect();
    let speeds = |point: Point| -> Result<Vec<f64>> {
        match speed.uses_z {
            true => positions.iter().map(|&z| (speed.at)(point, z, 0.0)).collect(),
            false => Ok(vec![(speed.at)(point, 0.0, 0.0)?; positions.len()]),
        }
    };
    let (count, length) = (positions.len(), domain.functions() * spanwise.columns());
    for (index, cell) in domain.part.cells.iter().enumerate() {
        let mut values = vec![vec![0.0; rule.points.len() * count]; fields.len()];
        for (at, point) in rule.points.iter().map(|&point| map_to(&cell.corners, point)).enumerate()
        {
            let speeds = speeds(point)?;
            if speeds.iter().all(|&speed| speed == 0.0) {
                continue;
            }
            let phases = waves
                .iter()
                .map(|wave| (wave.k.x * point[0] + wave.k.y * point[1] + wave.phase).sin_cos());
            let phases: Vec<(f64, f64)> = phases.collect();
            for (axis, values) in values.iter_mut().enumerate() {
                let terms = waves.iter().zip(&phases).flat_map(|(wave, &(sine, cosine))| {
                    [cosine, sine].map(|part| part * wave.amplitude[axis])
                });
                let row = &mut values[at * count..][..count];
                simd::add_columns(&along_z, terms, row);
                row.iter_mut().zip(&speeds).for_each(|(value, speed)| *value *= speed);
            }
        }
        for (field, values) in fields.iter_mut().zip(values) {
            row_product(
                &tests,
                &transform.as_columns(field.basis, &values),
                &mut field.rows[index * length..][..length],
            );
        }
    }
    Ok(())
}
