//! A scheme whose mesh, physics and initial state are all made in code.

use std::collections::BTreeMap;

use turbidity::element::{Point, map_to, modal};
use turbidity::error::Error;
use turbidity::fem::Domain;
use turbidity::mesh::{Condition, Diagonals, Mesh, Partition, Rectangle};
use turbidity::parallel::World;
use turbidity::scheme::{Erosion, Function, Initial, Physics, Pressure, Scheme, Species, State};
use turbidity::solver::{Method, Settings};

use crate::ranks::{launch, within_job};
use crate::support::*;

const SETTINGS: Settings =
    Settings { method: Method::Direct, tolerance: 1e-10, courant: 0.1, options: Vec::new() };

/// The tank of [`SMALL`].
fn tank(world: World) -> Domain {
    let lines = |from: f64, cells| (0..=cells).map(|line| from + 0.25 * f64::from(line)).collect();
    let (x, y) = (lines(-1.0, 12), lines(0.0, 4));
    let triangles = Rectangle { x, y, bed: None, diagonals: Diagonals::Right }.triangles();
    let mesh = Mesh::new(triangles, [false; 2]).unwrap();
    let floor = Condition { no_slip: true, deposit: true };
    let conditions = BTreeMap::from([("bottom", floor), ("default", Condition::default())]);
    let walls = mesh.walls(&conditions, [0.0, -1.0]).unwrap();
    let part = Partition::new(&mesh, &walls, world.size).unwrap().part(world.rank);
    Domain::new(world, part, 3).unwrap()
}

fn physics(species: Species, erosion: Option<Erosion>) -> Physics {
    let (gravity, species) = ([0.0, -1.0], vec![species]);
    Physics { viscosity: 0.01, gravity, step: 0.01, species, erosion, has_potential: true }
}

fn function(formula: impl Fn(Point) -> f64 + 'static) -> Function<'static> {
    Box::new(move |point| Ok(formula(point)))
}

#[test]
fn physics_and_closures_give_the_run_of_their_case_file() {
    let bench = Bench::new(SMALL);
    let twin = [
        "fluid.initial_velocity=['0.1 * y * x', '0']",
        "particles.0.particle_reynolds=30",
        "particles.0.initial_bed=0.002",
        "erosion.volume_fraction=0.001",
    ];
    bench.run(1, "program", &twin);
    launch(&bench, 1, "without_case::pass_a_state_on");
}

/// One scheme takes the first steps, and another resumes from a copy of its state.
#[test]
#[ignore = "runs on every rank, from the test above"]
fn pass_a_state_on() {
    let silt =
        Species { is_particle: true, settling_velocity: 0.05, diffusivity: 0.01, weight: 1.0 };
    let physics = physics(silt, Some(Erosion::new(0.001, vec![(30.0, 0.0)])));
    let initial = Initial {
        velocity: Some([function(|[x, y]| 0.1 * y * x), function(|_| 0.0)]),
        concentrations: vec![function(|[x, _]| 0.5 * (1.0 - (x / 0.2).tanh()))],
        beds: vec![Some(function(|_| 0.002))],
    };
    within_job(|world| {
        let domain = tank(world);
        let mut first = Scheme::new(&domain, &physics, &SETTINGS).unwrap();
        first.initialise(&initial, &SETTINGS).unwrap();
        (0..20).for_each(|_| first.advance().unwrap());

        let mut second = Scheme::new(&domain, &physics, &SETTINGS).unwrap();
        let failure = Error::Failed("no state".into());
        assert_eq!(second.resume(&initial, |_| Err(failure.clone())), Err(failure));
        let copy = |state: &mut State| {
            let old = &first.state;
            *state = State {
                step: old.step,
                flow: old.flow.clone(),
                vorticity: old.vorticity.clone(),
                concentrations: old.concentrations.clone(),
                exposures: old.exposures.clone(),
                eroded: old.eroded.clone(),
                ledger: old.ledger,
            };
            Ok(())
        };
        second.resume(&initial, copy).unwrap();
        (20..50).for_each(|_| second.advance().unwrap());

        let (budgets, table) = (second.budgets(), Table::read("program/diagnostics.csv".as_ref()));
        for (name, value) in [
            ("step", second.state.step as f64),
            ("kinetic", budgets.kinetic),
            ("viscous_loss", budgets.viscous_loss),
            ("settling_loss", budgets.species[0].settling_loss),
            ("bed_mass", budgets.species[0].bed_mass),
            ("eroded_mass", budgets.species[0].eroded_mass),
        ] {
            assert_close(name, &[value], &[table.last(name)], 1e-6);
        }
        assert!(budgets.budget_defect.abs() < 1e-8);
    });
}

#[test]
fn the_pressure_of_still_brine_is_hydrostatic() {
    launch(&Bench::new(""), 1, "without_case::hold_brine_still");
}

#[test]
#[ignore = "runs on every rank, from the test above"]
fn hold_brine_still() {
    let salt =
        Species { is_particle: false, settling_velocity: 0.0, diffusivity: 0.0, weight: 2.0 };
    let physics = physics(salt, None);
    let concentrations = vec![function(|[_, y]| 1.0 - y)];
    let initial = Initial { velocity: None, concentrations, beds: Vec::new() };
    within_job(|world| {
        let domain = tank(world);
        let mut scheme = Scheme::new(&domain, &physics, &SETTINGS).unwrap();
        scheme.initialise(&initial, &SETTINGS).unwrap();
        let (pressure, point) = (Pressure::new(&scheme), [0.2, 0.3]);
        for (index, cell) in domain.part.cells.iter().enumerate() {
            // ∂p/∂y = −2 (1 − y), and the mean of p is zero.
            let exact = (1.0 - physics.height(map_to(&cell.corners, point))).powi(2) - 1.0 / 3.0;
            let found = modal::evaluate(domain.degree(), &pressure.modes(index), point);
            assert!((found - exact).abs() < 1e-8, "{found} {exact}");
        }
    });
}
