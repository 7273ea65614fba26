//! The speed of each kernel of the time step, beside this core's measured peaks.
//!
//!     cargo bench --bench kernels

use std::hint::black_box;
use std::time::Instant;

use turbidity::case::{Case, Geometry, builtin};
use turbidity::cholesky::Cholesky;
use turbidity::error::Result;
use turbidity::fem::{Coefficients, Domain, Form, Skew, Work};
use turbidity::mesh::Partition;
use turbidity::output::Mode;
use turbidity::parallel::World;
use turbidity::petsc::{self, Preconditioner};
use turbidity::run::{self, Job, Stop};
use turbidity::simd;

/// Units of `work` per nanosecond, for the fastest of many calls.
fn rate(work: usize, mut job: impl FnMut()) -> f64 {
    let (start, mut best) = (Instant::now(), f64::INFINITY);
    while start.elapsed().as_secs_f64() < 3.0 {
        let clock = Instant::now();
        job();
        best = best.min(clock.elapsed().as_secs_f64());
    }
    work as f64 / best / 1e9
}

fn read_rate(bytes: usize) -> f64 {
    let values = vec![1.0; bytes / 8];
    rate(bytes, || {
        black_box(simd::dot(&values, &values));
    })
}

fn row(name: &str, rate: f64, unit: &str, peak: f64) {
    println!("| {name} | {rate:.1} {unit} | {:.0}% |", 100.0 * rate / peak);
}

fn main() -> Result<()> {
    let universe = mpi::initialize().expect("MPI starts once");
    let world = World::new(&universe);
    petsc::initialise(&[])?;
    let geometry = Geometry::new(&Case::parse(builtin::find("sim3")?.1, &[])?)?;
    let part = Partition::new(&geometry.mesh, &geometry.walls, 1)?.part(0);
    let domain = Domain::new(world, part, 4)?;
    let (cells, n, unknowns) = (domain.part.cells.len(), domain.functions(), domain.scalars.owned);
    let pairs = n * (n - 1) / 2;

    let flops = rate(simd::peak_flops(100_000) as usize, || {
        black_box(simd::peak_flops(100_000));
    });
    let cache = read_rate(3 << 20);
    println!("{} kernels, {cells} cells, N = 4\n", simd::instruction_set());
    println!("| kernel | rate | share of peak |\n|---|---|---|");
    row("peak: multiply-adds in registers", flops, "GFlop/s", flops);
    row("peak: reading 3 MB (last-level cache)", cache, "GB/s", cache);
    row("reading 256 MB (memory)", read_rate(256 << 20), "GB/s", cache);

    let (flow, x) = (domain.flow.zeros(), domain.one.clone());
    let (mut y, input, mut output) = (x.clone(), Work::default(), vec![simd::Lanes::ZERO; pairs]);
    let contract = || {
        for batch in &domain.batches {
            domain.reference.convection.set(&batch.orientation, &input, &mut output);
        }
    };
    row("convection tensor", rate(2 * n * pairs * cells, contract), "GFlop/s", flops);

    let form = Form::new(Coefficients::Scalar { diffusion: 1e-6, drift: [0.0, 1e-5] });
    let convection = Skew::Convection(1e-3, &flow);
    let operator = 19 * pairs + 9 * n;
    form.residual(&domain, convection, true, &x, &mut y, &mut |_, _| {});
    for (name, skew, work) in [
        ("transport operator, convection computed", convection, operator + 2 * n * pairs),
        ("transport operator, convection stored", convection.kept(), operator),
    ] {
        let apply = || form.apply(&domain, skew, &x, &mut y);
        row(name, rate(work * cells, apply), "GFlop/s", flops);
    }

    let mut factor = Cholesky::<f32>::new(world, &form.assemble(&domain, 0.0)?, 1e-2)?;
    let sweeps = rate(2 * factor.bytes(), || factor.apply(&x[..unknowns], &mut y[..unknowns]));
    row("Cholesky sweeps", sweeps, "GB/s", cache);

    let history = vec![x.clone(); 7];
    let terms: Vec<(f64, &[f64])> = history.iter().map(|past| (0.5, &past[..])).collect();
    row("first guess", rate(8 * 8 * unknowns, || simd::combine(&terms, &mut y)), "GB/s", cache);
    spanwise(world, flops)
}

/// The parts of a Runge–Kutta stage in three dimensions, from the timing of a short run.
fn spanwise(world: World, flops: f64) -> Result<()> {
    const STEPS: f64 = 10.0;
    let folder = tempfile::tempdir().expect("a scratch folder");
    let overrides = ["stepping.adaptive=false", "time={step=0.01, end=0.1}", "span.planes=16"];
    let job = Job {
        case: concat!(env!("CARGO_MANIFEST_DIR"), "/cases/lock_exchange_3d.toml").into(),
        overrides: overrides.into_iter().chain(["mesh.cells=[24,9]"]).map(String::from).collect(),
        folder: folder.path().into(),
        mode: Mode::Overwrite,
        petsc_options: Vec::new(),
    };
    println!();
    run::run(world, &job, &Stop::watch(None)?)?;
    let mut timing =
        csv::Reader::from_path(job.folder.join("timing.csv")).expect("the run's timing");
    // A stage multiplies each cell and plane with tables that have about 10,400 entries together, and
    // its transforms add 2,100. It works in 32 bits, whose peak is twice that of 64.
    let (stages, cells, planes, entries) = (4.0 * STEPS + 2.0, 2.0 * 24.0 * 9.0, 16.0, 12_500.0);
    let flops = 2.0 * flops;
    println!("\n| part of a stage, 16 planes | time for a cell | share of peak |\n|---|---|---|");
    for record in timing.records().flatten().skip(1).take(4) {
        let each = record[1].parse::<f64>().expect("seconds") / (stages * cells);
        let share = 100.0 * 2.0 * planes * entries / (1e9 * each * flops);
        let share = if &record[0] == "products" { format!("{share:.0}%") } else { String::new() };
        println!("| {} | {:.1} µs | {share} |", &record[0], 1e6 * each);
    }
    Ok(())
}
