//! Tests that must look inside a job. Each starts this test program again under `mpirun`, to run
//! one of the ignored tests below on every rank.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use turbidity::case::{Case, Geometry, Model};
use turbidity::fem::Domain;
use turbidity::mesh::Partition;
use turbidity::output::Mode;
use turbidity::parallel::{Emergency, World};
use turbidity::run::{Job, Stop};
use turbidity::scheme::Scheme;
use turbidity::solver::{Method, Settings};

use crate::support::*;

thread_local!(static ALLOCATIONS: Cell<usize> = const { Cell::new(0) });

struct Counting;

// SAFETY: it only counts, and passes every call on.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        unsafe { System.alloc(layout) }
    }
    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn on_three_ranks(test: &str) -> Ended {
    let scratch = tempfile::tempdir().unwrap();
    let mut command = launcher(3, std::env::current_exe().unwrap());
    command.args(["--ignored", "--nocapture", "--exact", test]).env("TMPDIR", scratch.path());
    Ended::of(command.output().unwrap())
}

/// Starts MPI and PETSc, as the program does.
fn join() -> (mpi::environment::Universe, World) {
    let universe = mpi::initialize().unwrap();
    let world = World::new(&universe);
    Emergency::prepare(world);
    turbidity::petsc::initialise(&[]).unwrap();
    (universe, world)
}

#[test]
fn a_panic_on_one_rank_ends_all_with_one_message() {
    on_three_ranks("within::one_rank_panics").fails(1, &["on rank 1", "on purpose"]);
}

#[test]
#[ignore = "runs under mpirun, from the test above"]
fn one_rank_panics() {
    let (_universe, world) = join();
    assert!(world.rank != 1, "on purpose");
    world.sum([0.0]);
}

#[test]
fn a_step_allocates_nothing() {
    assert!(on_three_ranks("within::count_allocations").expect(0).out.contains("1 passed"));
}

#[test]
#[ignore = "runs under mpirun, from the test above"]
fn count_allocations() {
    let (_universe, world) = join();
    let case = Case::parse(builtin("eroding_slope"), &["mesh.cells=[12,4]".into()]).unwrap();
    let (geometry, model) = (Geometry::new(&case).unwrap(), Model::new(&case, 1.0));
    let part =
        Partition::new(&geometry.mesh, &geometry.walls, world.size).unwrap().part(world.rank);
    let domain = Domain::new(world, part, 4).unwrap();
    let settings = Settings {
        method: Method::Direct,
        tolerance: case.tolerance(),
        courant: 0.1,
        options: Vec::new(),
    };
    let mut scheme = Scheme::new(&domain, &model.physics, &settings).unwrap();
    scheme.initialise(&model.initial(), &settings).unwrap();
    scheme.advance().unwrap();
    let before = ALLOCATIONS.get();
    (0..100).for_each(|_| scheme.advance().unwrap());
    assert_eq!(ALLOCATIONS.get(), before);
}

#[test]
fn a_runge_kutta_step_allocates_nothing() {
    assert!(on_three_ranks("within::count_allocations_of_runs").expect(0).out.contains("1 passed"));
}

#[test]
#[ignore = "runs under mpirun, from the test above"]
fn count_allocations_of_runs() {
    let (_universe, world) = join();
    let stop = Stop::watch(None).unwrap();
    // Every term: a span, the subgrid model, erosion, and an inflow that changes.
    let everything = [
        "span={width=1, planes=4, perturbation=0.01}",
        "subgrid={}",
        "particles.0.particle_reynolds=30",
        "erosion.volume_fraction=0.001",
        "time.end=0.2",
        "output={diagnostics_every=inf, fields_every=inf}",
    ];
    let count = |bed: &str, step: f64| {
        let steps = [
            format!("time.step={step}"),
            "stepping.adaptive=true".into(),
            format!("mesh.bed={bed}"),
        ];
        let job = Job {
            case: data("river.toml"),
            overrides: everything.map(String::from).into_iter().chain(steps).collect(),
            folder: std::env::temp_dir().join(format!("run_{step}")),
            mode: Mode::Overwrite,
            petsc_options: Vec::new(),
        };
        let before = ALLOCATIONS.get();
        turbidity::run::run(world, &job, &stop).unwrap();
        ALLOCATIONS.get() - before
    };
    // The second run has 150 more steps. Output allocates, a little differently for other numbers.
    for bed in ["0", "0.02 * cos(2 * pi * z)"] {
        let [few, many] = [0.004, 0.001].map(|step| count(bed, step));
        assert!(many < few + 100, "{few} {many}");
    }
}
