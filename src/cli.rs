//! The command line.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, Parser, Subcommand};

use crate::error::{Error, Result, refuse};
use crate::input::builtin;
use crate::output::Mode;
use crate::parallel::{Emergency, World};
use crate::run::{self, Job, Outcome, Stop, say};
use crate::{export, petsc, plot};

/// The exit status of a job that stopped early and can be resumed (`EX_TEMPFAIL`).
const STOPPED: i32 = 75;

/// Simulates turbidity currents. Run it alone, or under mpirun or srun.
#[derive(Parser)]
#[command(
    version,
    args_conflicts_with_subcommands = true,
    subcommand_negates_reqs = true,
    arg_required_else_help = true,
    after_help = "Exit status: 0 finished, 1 failed, 2 bad input, 75 stopped early and can be resumed."
)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    run: Run,
}

#[derive(Args)]
struct Run {
    /// The case file
    #[arg(value_name = "CASE.toml", required = true)]
    case: Option<PathBuf>,
    /// The output folder [default: CASE_output]
    #[arg(short, long, value_name = "DIR")]
    output: Option<PathBuf>,
    #[command(flatten)]
    overrides: Overrides,
    /// Go on from the folder's checkpoint, or from the beginning if it has none
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Replace the results in the folder
    #[arg(long)]
    overwrite: bool,
    /// Begin at the checkpoint in this folder; the step, the physics and the fields may differ
    #[arg(long, value_name = "DIR")]
    from: Option<PathBuf>,
    /// Checkpoint and exit 75 before this much time has passed
    #[arg(long, value_name = "HH:MM:SS", value_parser = parse_wall_time)]
    wall_time: Option<Duration>,
    /// Options for PETSc, such as -log_view or -momentum_ksp_monitor
    #[arg(last = true, value_name = "PETSC_OPTIONS")]
    petsc: Vec<String>,
}

#[derive(Args)]
struct Overrides {
    /// Override a key of the case with a TOML value, as in time.end=2
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

#[derive(Subcommand)]
enum Command {
    /// Run a case; the word may be left out
    Run(Run),
    /// Validate a case, and print its sizes, memory and time-step limits
    Check {
        /// The case file
        #[arg(value_name = "CASE.toml")]
        case: PathBuf,
        #[command(flatten)]
        overrides: Overrides,
        /// The number of ranks to plan for
        #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
        ranks: u32,
    },
    /// Write a commented built-in case here
    #[command(after_help = format!("Cases:\n{}", builtin::list()))]
    Init {
        /// The case to write
        #[arg(default_value = builtin::CASES[0].0)]
        name: String,
    },
    /// Draw figures from finished or running jobs
    Plot {
        #[command(flatten)]
        request: plot::Request,
        #[command(flatten)]
        choices: plot::Choices,
    },
    /// Write a finished or running job as one NetCDF file on a regular grid, or its deposit as an ESRI grid
    Export(export::Request),
}

/// Reads Slurm's forms of a time limit that cannot be mistaken: `[D-]HH:MM:SS` and `MM:SS`.
fn parse_wall_time(text: &str) -> std::result::Result<Duration, String> {
    let (days, clock) = text.split_once('-').unwrap_or(("0", text));
    let parts: Option<Vec<u32>> =
        [days].into_iter().chain(clock.split(':')).map(|part| part.parse().ok()).collect();
    let [days, hours, minutes, seconds] = match parts.as_deref() {
        Some(&[days, hours, minutes @ ..60, seconds @ ..60]) => [days, hours, minutes, seconds],
        Some(&[0, minutes, seconds @ ..60]) if clock == text => [0, 0, minutes, seconds],
        _ => return Err("expected HH:MM:SS or D-HH:MM:SS".into()),
    }
    .map(u64::from);
    Ok(Duration::from_secs(((days * 24 + hours) * 60 + minutes) * 60 + seconds))
}

/// Whether a launcher has made this process a rank other than 0. It works before MPI has started.
fn is_secondary_rank() -> bool {
    let rank = ["OMPI_COMM_WORLD_RANK", "PMIX_RANK", "PMI_RANK"].iter().find_map(std::env::var_os);
    rank.is_some_and(|rank| rank != "0")
}

fn start_logging(is_root: bool, has_summary: bool) {
    let filter = if is_root { "warn,turbidity=info" } else { "off" };
    let level = env_logger::Env::default().default_filter_or(filter);
    env_logger::Builder::from_env(level)
        .format(move |out, record| match record.level() {
            log::Level::Warn => writeln!(out, "warning: {}", record.args()),
            // These are lines of the summary, so standard error keeps only what needs attention.
            log::Level::Info if has_summary => writeln!(std::io::stdout(), "  {}", record.args()),
            log::Level::Info => writeln!(out, "  {}", record.args()),
            level => writeln!(out, "{}: {}", level.as_str().to_lowercase(), record.args()),
        })
        .init();
}

/// Runs the command line, and returns the exit status.
pub fn main() -> i32 {
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        // Rank 0 speaks for all. A failing status from another would get it killed first.
        Err(_) if is_secondary_rank() => return 0,
        Err(error) => error.exit(),
    };
    let done = match cli.command {
        None => launch(cli.run),
        Some(Command::Run(arguments)) => launch(arguments),
        Some(_) if is_secondary_rank() => Ok(0),
        Some(command) => {
            // Scripts read the files that `plot` and `export` list on standard output.
            let lists_files = matches!(command, Command::Plot { .. } | Command::Export(_));
            start_logging(true, !lists_files);
            serve(command).map(|()| 0)
        }
    };
    done.unwrap_or_else(|error| {
        eprintln!("error: {error}");
        error.exit_status()
    })
}

/// Runs a command that needs no MPI.
fn serve(command: Command) -> Result<()> {
    match command {
        Command::Run(_) => unreachable!("a run needs MPI"),
        Command::Check { case, overrides, ranks } => {
            run::check(&case, &overrides.set, ranks as usize)
        }
        Command::Init { name } => init(&name),
        Command::Export(request) => {
            export::write(&request).map(|file| say(format!("wrote {}", file.display())))
        }
        Command::Plot { request, choices } => plot::draw_with(&request, &choices)
            .map(|files| files.iter().for_each(|file| say(file.display()))),
    }
}

fn init(name: &str) -> Result<()> {
    let (name, text) = builtin::find(name)?;
    let path = PathBuf::from(format!("{name}.toml"));
    let companions = builtin::COMPANIONS.iter().map(|&(file, text)| (PathBuf::from(file), text));
    let companions = companions.filter(|(file, _)| file.file_stem() == path.file_stem());
    let files: Vec<(PathBuf, &str)> =
        [(path.clone(), text)].into_iter().chain(companions).collect();
    if let Some((file, _)) = files.iter().find(|(file, _)| file.exists()) {
        refuse!("{} already exists; move it away first", file.display());
    }
    for (path, text) in &files {
        let written =
            std::fs::File::create_new(path).and_then(|mut file| file.write_all(text.as_bytes()));
        written.map_err(Error::writing(path))?;
    }
    say(format!("wrote {0}; run it with `turbidity {0}`", path.display()));
    Ok(())
}

/// Starts MPI and PETSc, and runs a case. A failure after that ends the process.
fn launch(arguments: Run) -> Result<i32> {
    let stop = Stop::watch(arguments.wall_time)?;
    let case = arguments.case.unwrap_or_default();
    let stem = case.file_stem().unwrap_or_default().to_string_lossy();
    let job = Job {
        folder: arguments.output.unwrap_or(format!("{stem}_output").into()),
        case,
        overrides: arguments.overrides.set,
        mode: match (arguments.resume, arguments.overwrite) {
            (true, _) => Mode::Resume,
            (_, true) => Mode::Overwrite,
            _ => Mode::Fresh,
        },
        petsc_options: arguments.petsc,
    };

    let universe = mpi::initialize().ok_or(Error::Failed("MPI was already started".into()))?;
    let world = World::new(&universe);
    start_logging(world.is_root(), true);
    Emergency::prepare(world);
    let outcome = petsc::initialise(&job.petsc_options)
        .map_err(|error| Error::Input(format!("{error} (check the PETSc options)")))
        .and_then(|()| run::run_from(world, &job, arguments.from.as_deref(), &stop))
        .and_then(|outcome| petsc::finalise().map(|()| outcome));
    match outcome {
        Ok(Outcome::Finished) => Ok(0),
        Ok(Outcome::Stopped) => Ok(STOPPED),
        Err(error) => Emergency::end_job(&error),
    }
}
