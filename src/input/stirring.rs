//! `[stirring]`: whether its eddies suit the mesh.

use log::warn;

use super::problem::Problem;
use crate::element::{determinant, map_to};
use crate::error::Result;
use crate::integrator::Stirring;
use crate::mesh::Mesh;
use crate::text::{rounded, short};

/// The subgrid model soon removes a wave with fewer nodes than this.
const NODES: f64 = 4.0;
/// Eddies this many times faster than the buoyancy velocity are no longer a stirred lock.
const VIOLENT: f64 = 3.0;

/// Warns of eddies that will not last, or are a slip. Returns their largest speed.
pub(super) fn check(problem: &Problem, stirring: &Stirring, mesh: &Mesh) -> Result<f64> {
    let (mut fastest, mut weight, mut size) = (0.0_f64, 0.0, 0.0);
    let (physics, scales) = (&problem.physics, &problem.scales);
    let planes = physics.spanwise.sampling(stirring.speed.uses_z);
    for corners in (0..mesh.cells.len()).map(|cell| mesh.corners(cell)) {
        let jacobian = determinant(&corners).abs();
        for point in corners.into_iter().chain([map_to(&corners, [1.0 / 3.0; 2])]) {
            for &z in &planes.positions {
                let speed = (stirring.speed.at)(point, z, 0.0)?;
                fastest = fastest.max(speed);
                weight += speed * speed * jacobian;
                size += speed * speed * jacobian * jacobian.sqrt();
            }
        }
    }
    let (depth, degree) = (mesh.bounds[1].length(), problem.case.mesh.degree.0 as f64);
    let (length, shortest) = (stirring.wavelength(depth), NODES * size / (weight * degree));
    let [given, least] = [length, shortest].map(|length| rounded(length * scales.length, 3));
    if fastest == 0.0 {
        warn!("stirring.speed is zero on the whole mesh, so it stirs nothing");
    } else if length < shortest {
        warn!(
            "stirring.length: the cells there hold no eddies shorter than {least}, so those of {given} will not last; take longer ones, or refine the mesh"
        );
    } else if length > 4.0 * depth.max(mesh.bounds[0].length()) {
        warn!("stirring.length: {given} is far longer than the mesh; it is in the unit of mesh.x");
    }
    if fastest > VIOLENT && physics.species.iter().any(|species| species.weight != 0.0) {
        warn!(
            "stirring.speed: reaches {} times the buoyancy velocity; a stirred lock has about 0.3",
            short(fastest)
        );
    }
    Ok(fastest)
}
