//! What the summary says of a survey and of a bed that varies along z.

use super::fidelity;
use super::problem::Problem;
use super::relief::steepest;
use crate::mesh::Interval;
use crate::solver::Settings;
use crate::text::{rounded, short};

impl Problem {
    /// Lines of the summary: where a survey lies, the steepest slope, and the cost of a relief.
    pub fn describe_bed(&self) -> Vec<String> {
        let (case, length) = (&self.case, self.scales.length);
        let mut lines =
            Vec::from_iter(case.placement().zip(case.mesh.x).map(|(map, [from, to])| {
                let width = case.span.as_ref().map_or(0.0, |span| span.width);
                format!(
                    "from {} to {}; z runs to the {} of x",
                    map.describe(from, 0.0),
                    map.describe(to, width),
                    map.side_name()
                )
            }));
        let Some(relief) = &self.physics.relief else { return lines };
        let ([slope, x, z], heights) = steepest(relief, self.physics.spanwise);
        // Three digits of the relief, whatever its datum.
        let unit = 10f64.powi((heights.length() * length).log10().floor() as i32 - 2);
        let [low, high] =
            [heights.low, heights.high].map(|y| (y * length / unit).round() * unit + 0.0);
        lines.push(format!(
            "y = {}; the steepest slope is {} ({}°), at x = {}, z = {}",
            fidelity::range(Interval { low, high }),
            rounded(slope, 2),
            rounded(slope.atan().to_degrees(), 2),
            short(x * length),
            short(z * length)
        ));
        let [now, loose] = [case.tolerance(), LOOSE]
            .map(|tolerance| rounded(cost(relief.departure(), tolerance), 2));
        let mend = if case.tolerance() < LOOSE {
            format!("; {loose} times with solver.tolerance = {LOOSE:e}")
        } else {
            String::new()
        };
        lines.push(format!("a step costs about {now} times one over a level bed{mend}"));
        lines
    }
}

/// The loosest tolerance that saves time.
const LOOSE: f64 = 1e-5;

/// The time of a step over that on a level bed, for a mesh with this `Relief::departure`. The constants are
/// fitted to the mounds of `docs/performance.md`.
fn cost(departure: f64, tolerance: f64) -> f64 {
    /// The relative error of a first guess.
    const GUESSED: f64 = 0.05;
    /// What an iteration leaves of an error, over the bound for the worst cell.
    const TYPICAL: f64 = 0.45;
    /// An iteration of all three solves, in level steps.
    const EACH: f64 = 0.6;
    /// The rest of a step, whose products have the map's terms.
    const REST: f64 = 1.3;
    let contraction = TYPICAL * departure / (departure + 2.0);
    let iterations = 1.0 + (Settings::over_relief(tolerance) / GUESSED).ln() / contraction.ln();
    REST + EACH * iterations
}
