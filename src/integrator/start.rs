//! What either integrator begins a run from.

use super::stirring::{Eddies, Stirring};
use crate::element::{Point, lattice, map_to};
use crate::error::Result;
use crate::fem::{Basis, Domain, Formula, Polynomials, Spanwise};
use crate::mesh::Interval;
use crate::physics::Physics;

/// The formulas of the initial state, and of what acts on it but for the open sides.
pub(crate) struct Conditions<'a> {
    /// Each component of the velocity, unless it is zero.
    pub velocity: [Option<Formula<'a>>; 3],
    pub concentrations: Vec<Formula<'a>>,
    /// The mass per unit length of each class in the bed, unless it is bare.
    pub beds: Vec<Option<Formula<'a>>>,
    pub stirring: Option<Stirring<'a>>,
    pub forces: Vec<Force<'a>>,
    /// k_s for each entry of the boundary, unless it is smooth.
    pub roughness: Vec<Option<Formula<'a>>>,
}

/// A component of the force on the fluid.
pub(crate) struct Force<'a> {
    pub axis: usize,
    pub formula: Formula<'a>,
    /// Whether it is the same everywhere.
    pub is_uniform: bool,
}

/// The state that a run begins from: that of its formulas, or where another run got to.
pub(crate) struct Start {
    pub time: f64,
    /// Each component of the velocity, unless it is zero.
    pub velocity: [Option<Polynomials>; 3],
    /// Whether those are the components on the reference mesh, as another run's are, and not the true ones.
    pub is_inherited: bool,
    /// What stirring adds to that.
    pub eddies: Option<Eddies>,
    /// The vorticity of the staggered scheme, as a CG field, where it is not the weak curl.
    pub vorticity: Option<Vec<f64>>,
    pub species: Vec<Stock>,
    /// The largest initial concentration of all particles together.
    pub largest_concentration: f64,
}

/// One species at the start.
pub(crate) struct Stock {
    pub concentration: Polynomials,
    /// The range of its initial values.
    pub range: Interval,
    /// What an earlier run has laid down, net, and what it has eroded: rows of planes along the bed, per
    /// unit length of the reference mesh.
    pub history: Option<[Vec<f64>; 2]>,
}

impl Start {
    /// Collective. The state that the formulas describe.
    pub fn new(domain: &Domain, physics: &Physics, conditions: &Conditions) -> Result<Self> {
        let spanwise = physics.spanwise;
        let mut velocity = [None, None, None];
        for (axis, (component, formula)) in
            velocity.iter_mut().zip(&conditions.velocity).enumerate()
        {
            if let Some(formula) = formula {
                *component = Some(
                    Polynomials::project(domain, (spanwise, Basis::of_velocity(axis)), formula)?.0,
                );
            }
        }
        let species = conditions.concentrations.iter();
        Ok(Self {
            time: 0.0,
            is_inherited: false,
            vorticity: None,
            eddies: None,
            species: species.map(|at| Stock::new(domain, spanwise, at)).collect::<Result<_>>()?,
            largest_concentration: largest_sum(
                domain,
                spanwise,
                conditions.concentrations[..physics.classes()].iter(),
            )?,
            velocity,
        })
    }
}

impl Stock {
    /// Collective. A species as its formula describes it.
    pub fn new(domain: &Domain, spanwise: Spanwise, formula: &Formula) -> Result<Self> {
        let (concentration, range) = Polynomials::project(domain, (spanwise, Basis::Own), formula)?;
        Ok(Self { concentration, range, history: None })
    }
}

/// The lattice of each of this rank's cells, with its z on each plane if a formula `uses_z`.
pub(crate) fn lattice_places(
    domain: &Domain,
    spanwise: Spanwise,
    uses_z: bool,
) -> impl Iterator<Item = (Point, f64)> {
    let planes = spanwise.quadrature(if uses_z { spanwise.planes } else { 1 }).positions;
    let lattice = lattice::points(domain.degree());
    let each = lattice.len() * planes.len();
    (0..domain.part.cells.len() * each).map(move |at| {
        let (corners, within) = (&domain.part.cells[at / each].corners, at % each);
        (map_to(corners, lattice[within / planes.len()]), planes[within % planes.len()])
    })
}

/// Collective. The maximum of some formulas together, over the lattice of each cell. That of their
/// projections would count the overshoot at a sharp front.
pub(crate) fn largest_sum<'a>(
    domain: &Domain,
    spanwise: Spanwise,
    formulas: impl Iterator<Item = &'a Formula<'a>> + Clone,
) -> Result<f64> {
    let uses_z = formulas.clone().any(|formula| formula.uses_z);
    let largest =
        lattice_places(domain, spanwise, uses_z).try_fold(0.0_f64, |largest, (point, z)| {
            let values = formulas.clone().map(|formula| (formula.at)(point, z, 0.0));
            Ok(largest.max(values.sum::<Result<f64>>()?))
        });
    Ok(domain.world.max([domain.world.agree(largest)?])[0])
}
