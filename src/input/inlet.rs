//! What passes through an inflow, as rank 0 finds it before a run.

use super::file::{CaseFile, Entry, Particles};
use super::geometry::Geometry;
use super::hydrograph::Hydrograph;
use super::problem::Problem;
use super::record::{Expected, Field, Substance};
use super::units::Quantity;
use crate::element::modal::legendre;
use crate::element::{Point, between, displacement, distance, dot};
use crate::error::Result;
use crate::fem::Formula;
use crate::physics::{IMBALANCE, Inflow, Side, edge_rule, lip_rule, normal_moments};

/// The times of a run at which an inflow that changes is looked at.
const TIMES: usize = 64;
/// The times and the points of the quick scan for its peaks.
const SCAN_TIMES: usize = 10_000;
const SCAN_POINTS: usize = 32;
/// The points on each edge, and the most planes, that it is looked at on.
const POINTS: usize = 64;
const PLANES: usize = 16;

/// A feed that is off by this share draws a warning.
const ROUGH: f64 = 0.2;

/// The dimensionless totals of an inflow at one time, per unit width.
#[derive(Clone, Copy, Default)]
pub(crate) struct Inlet {
    pub time: f64,
    /// What comes in, net, and the sum of what comes in and goes out.
    pub discharge: f64,
    pub gross: f64,
    /// The length of the part through which fluid comes in.
    pub depth: f64,
    /// The buoyancy of what comes in, less that of the initial state there, weighted by the flux.
    pub buoyancy: f64,
    /// The largest speed.
    pub speed: f64,
    /// Whether its formulas have a band so narrow that the points of an edge get the feed wrong.
    pub is_too_fine: bool,
}

impl Inlet {
    /// Whether more comes in than goes out, or less. A moving wall has no discharge.
    pub fn has_discharge(self) -> bool {
        self.discharge.abs() > IMBALANCE * self.gross
    }
}

/// The discharge of an inflow, then the flux of each species: as the run's rules find them, and as
/// many points do.
struct Feeds([Vec<f64>; 2]);

impl Feeds {
    /// The many points are rough on a narrow slot too, so the discharge has to be far off, and a
    /// species is judged by its mean concentration.
    fn disagree(&self, gross: f64) -> bool {
        let [found, sampled] = &self.0;
        let means = found.iter().zip(sampled).skip(1).map(|(a, b)| (a / found[0], b / sampled[0]));
        let differs = |(a, b): (f64, f64)| (a - b).abs() > ROUGH * a.abs().max(b.abs()).max(1e-6);
        sampled[0] > 0.5 * gross
            && (found[0] < ROUGH * sampled[0] || means.into_iter().any(differs))
    }
}

/// The ends and the outward normal of each edge of an inflow.
fn edges(geometry: &Geometry, index: usize) -> Vec<([Point; 2], Point)> {
    let walls = geometry.walls.iter();
    let walls = walls.filter(|wall| {
        geometry.open_edges.get(&(wall.cell, wall.edge)) == Some(&Side::Inflow(index))
    });
    let edges = walls.map(|wall| {
        let [from, to] = wall.nodes.map(|node| geometry.mesh.nodes[node as usize]);
        let [x, y] = displacement(from, to).map(|part| part / distance(from, to));
        ([from, to], [y, -x])
    });
    edges.collect()
}

/// The time within a run at which each formula that changes is largest, however short its pulse.
fn peak_times(
    inflow: &Inflow,
    edges: &[([Point; 2], Point)],
    z: f64,
    [start, end]: [f64; 2],
) -> Vec<f64> {
    let points = (0..SCAN_POINTS).filter_map(|k| {
        let along = (k as f64 + 0.5) / SCAN_POINTS as f64 * edges.len() as f64;
        edges.get(along as usize).map(|([from, to], _)| between(*from, *to, along.fract()))
    });
    let points: Vec<Point> = points.collect();
    let count = if inflow.has_formula_in_time { SCAN_TIMES } else { 0 };
    let times = (0..count).map(|k| start + (end - start) * k as f64 / count as f64);
    let times =
        times.chain(inflow.corners.iter().copied().filter(|time| (start..=end).contains(time)));
    let peaks = inflow.formulas().filter(|formula| formula.uses_t).filter_map(|formula| {
        let size = |time| {
            points
                .iter()
                .map(|&point| (formula.at)(point, z, time).map_or(0.0, f64::abs))
                .sum::<f64>()
        };
        let sizes = times.clone().map(|time| (size(time), time));
        sizes.reduce(|peak, next| if next.0 > peak.0 { next } else { peak })
    });
    peaks.map(|peak| peak.1).collect()
}

/// The fields of a case as a record needs to know them, and the place among them of each species.
fn fields<'a>(case: &'a CaseFile, entries: &'a [Entry]) -> (Vec<Field<'a>>, Vec<usize>) {
    let grains = |class: &'a Particles, part_of| Field {
        name: &class.name,
        substance: Substance::Grains {
            volume_fraction: class.volume_fraction.unwrap_or(1.0),
            density: class.density.unwrap_or(1.0),
        },
        part_of,
    };
    let solutes = case.dissolved.iter().map(|field| Field {
        name: &field.name,
        substance: Substance::Solute { density_excess: field.density_excess.unwrap_or(0.0) },
        part_of: None,
    });
    let mut fields: Vec<Field> =
        entries.iter().map(|entry| grains(&entry.whole, None)).chain(solutes).collect();
    let mut places = Vec::new();
    for (index, entry) in entries.iter().enumerate() {
        for class in &case.particles[entry.classes.clone()] {
            places.push(if class.part_of.is_some() { fields.len() } else { index });
            fields.extend(class.part_of.is_some().then(|| grains(class, Some(index))));
        }
    }
    places.extend((entries.len()..).take(case.dissolved.len()));
    (fields, places)
}

impl Problem {
    fn measure(&self, inflow: &Inflow, edges: &[([Point; 2], Point)], time: f64) -> Result<Inlet> {
        let (spanwise, initial) = (self.physics.spanwise, self.conditions().concentrations);
        let relief = self.physics.relief.as_ref();
        let planes = if relief.is_some() {
            // Inflows that are to balance must do so on the run's own planes.
            spanwise.exact_planes()
        } else if inflow.formulas().any(|formula| formula.uses_z) {
            spanwise.exact_planes().min(PLANES)
        } else {
            1
        };
        let degree = self.case.mesh.degree.0;
        let (rule, own_rule) = (lip_rule(degree), edge_rule(degree));
        let mut feeds = Feeds([0; 2].map(|_| vec![0.0; 1 + initial.len()]));
        let (mut inlet, mut entering) = (Inlet { time, ..Inlet::default() }, 0.0);
        let planes = spanwise.quadrature(planes);
        for (&(ends, normal), (z, share)) in
            edges.iter().flat_map(|edge| planes.iter().map(move |plane| (edge, plane)))
        {
            let [from, to] = ends.map(|end| self.physics.lift(end, z));
            let length = distance(from, to) * share;
            let moments = normal_moments(inflow, (ends, normal), [z, time], (&rule, degree))?;
            inlet.discharge -= length * moments[0];
            let mut feed = |kind: usize, point: Point, flux: f64| -> Result<()> {
                feeds.0[kind][0] += flux;
                for (sum, formula) in feeds.0[kind][1..].iter_mut().zip(&inflow.concentrations) {
                    *sum += flux * formula.as_ref().map_or(Ok(0.0), |f| (f.at)(point, z, time))?;
                }
                Ok(())
            };
            for &(along, weight) in &own_rule {
                let speed: f64 =
                    (0..degree).map(|order| moments[order] * legendre(order, along)).sum();
                feed(0, between(ends[0], ends[1], along), -length * weight * speed)?;
            }
            for point in
                (0..POINTS).map(|k| between(ends[0], ends[1], (k as f64 + 0.5) / POINTS as f64))
            {
                let value = |formula: &Option<Formula>| {
                    formula.as_ref().map_or(Ok(0.0), |f| (f.at)(point, z, time))
                };
                let [u, v, w] = [
                    value(&inflow.velocity[0])?,
                    value(&inflow.velocity[1])?,
                    value(&inflow.velocity[2])?,
                ];
                let (share, speed) = (length / POINTS as f64, u.hypot(v).hypot(w));
                let flux = -share * dot([u, v], normal);
                (inlet.speed, inlet.gross) = (inlet.speed.max(speed), inlet.gross + share * speed);
                feed(1, point, flux)?;
                let mut buoyancy = 0.0;
                for ((species, given), initial) in
                    self.physics.species.iter().zip(&inflow.concentrations).zip(&initial)
                {
                    buoyancy += species.weight * (value(given)? - (initial.at)(point, z, 0.0)?);
                }
                if flux > 1e-9 * share * speed {
                    (inlet.depth, entering) = (inlet.depth + share, entering + flux);
                    inlet.buoyancy += flux * buoyancy;
                }
            }
        }
        inlet.is_too_fine = feeds.disagree(inlet.gross);
        inlet.buoyancy /= entering.max(f64::MIN_POSITIVE);
        Ok(inlet)
    }

    /// Reads the hydrographs of the inflows.
    pub fn read_hydrographs(&mut self, geometry: &Geometry) -> Result<()> {
        for (index, table) in self.case.inflow.iter().enumerate() {
            let read = table.hydrograph.as_ref().map(|file| {
                let profile = self.inflow(index);
                let inlet = self.measure(&profile, &edges(geometry, index), 0.0)?;
                let width = table.width.or(self.case.span.as_ref().map(|span| span.width));
                let place = format!("inflow[{index}].hydrograph: {}", file.display());
                let entries = self.case.entries();
                let (fields, places) = fields(&self.case, &entries);
                let expected = Expected {
                    is_si: self.case.is_si(),
                    duration: self.duration(),
                    discharge: [self.scales.factor(Quantity::Circulation), inlet.discharge],
                    width,
                    fluid_density: self.scales.density,
                    fields,
                };
                Hydrograph::read(
                    file,
                    &place,
                    (&expected, &places),
                    (&profile, inlet.has_discharge()),
                )
                .map_err(|error| error.within(place))
            });
            self.hydrographs.push(read.transpose()?);
        }
        Ok(())
    }

    /// Warns of each dated hydrograph that is not the file which the `earlier` part of the run had.
    pub fn warn_of_new_dates(&self, earlier: &CaseFile) {
        let name = |case: &CaseFile, index: usize| {
            Some(case.inflow.get(index)?.hydrograph.as_ref()?.file_name()?.to_owned())
        };
        for (index, record) in self.hydrographs.iter().enumerate() {
            if record.as_ref().is_some_and(|record| record.is_dated)
                && name(earlier, index) != name(&self.case, index)
            {
                log::warn!(
                    "inflow[{index}].hydrograph: this is another file than before, and its first row counts as t = 0, not as the time of the checkpoint; if it follows the earlier file, join the two"
                );
            }
        }
    }

    /// Refuses a hydrograph that does not cover a run from the dimensionless time `start`.
    pub(crate) fn check_records(&self, start: f64) -> Result<()> {
        let duration = self.duration();
        let times = [start, self.case.time.end / duration];
        self.hydrographs.iter().enumerate().try_for_each(|(index, record)| {
            let covers =
                record.as_ref().map_or(Ok(()), |record| record.check_covers(times, duration));
            covers.map_err(|error| error.within(format!("inflow[{index}].hydrograph")))
        })
    }

    /// Each inflow at its largest discharge over the run. Refuses a net inflow that has no way out.
    /// The records of a run that `goes_on` from another need not begin at t = 0.
    pub(crate) fn inlets(&self, geometry: &Geometry, goes_on: bool) -> Result<Vec<Inlet>> {
        let records = self.hydrographs.iter().flatten().filter(|_| goes_on);
        let start = records.map(Hydrograph::start).fold(0.0, f64::max);
        let sides = self.sides();
        let end = (self.case.time.end / sides.duration).max(start);
        self.check_records(start)?;
        let times = if sides.changes() { TIMES } else { 0 };
        let edges: Vec<_> = (0..sides.inflows.len()).map(|index| edges(geometry, index)).collect();
        let mut peaks: Vec<Inlet> = Vec::new();
        let mut times: Vec<f64> =
            (0..=times).map(|k| start + (end - start) * k as f64 / TIMES as f64).collect();
        for (inflow, edges) in sides.inflows.iter().zip(&edges) {
            times.extend(peak_times(
                inflow,
                edges,
                0.5 * self.physics.spanwise.width,
                [start, end],
            ));
        }
        times.sort_by(f64::total_cmp);
        for time in times {
            let inlets = sides
                .inflows
                .iter()
                .zip(&edges)
                .map(|(inflow, edges)| self.measure(inflow, edges, time));
            let inlets = match inlets.collect::<Result<Vec<Inlet>>>() {
                // The run is good until then, and may be meant to stop before.
                Err(error) if time > start => {
                    log::warn!("{error}. The run will stop there");
                    break;
                }
                inlets => inlets?,
            };
            let total = |of: fn(&Inlet) -> f64| inlets.iter().map(of).sum();
            sides.check_balance(time, [total(|one| one.discharge), total(|one| one.gross)])?;
            peaks.resize(inlets.len(), Inlet::default());
            for (peak, inlet) in peaks.iter_mut().zip(inlets) {
                let size = |one: &Inlet| (one.discharge.abs(), one.buoyancy.abs(), one.speed);
                if size(&inlet) > size(peak) {
                    *peak = inlet;
                }
            }
        }
        for index in (0..peaks.len()).filter(|&index| peaks[index].is_too_fine) {
            log::warn!(
                "inflow[{index}]: a slot or a band in its formulas is too narrow for the mesh, so the feed will be over {}% off; put its lips on lines of the mesh, or refine that side",
                100.0 * ROUGH
            );
        }
        Ok(peaks)
    }
}
