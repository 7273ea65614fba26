//! Which Krylov method and preconditioner each system gets, as PETSc options that users override.

use log::warn;
use serde::{Deserialize, Serialize};

use crate::cholesky::Cholesky;
use crate::error::{Error, Result};
use crate::fem::{Coefficients, Domain, Form};
use crate::mesh::Interval;
use crate::petsc::{HAS_HYPRE, Ksp, Matrix, Preconditioner, options};

/// From this tolerance on, the factor of a mode's velocity is stored in single precision.
pub(super) const SINGLE_MODE: f64 = 5e-6;

/// The family of preconditioners.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// Whichever of the others suits the size of the job.
    #[default]
    Auto,
    /// Every constant matrix is factorised once, by nested substructuring.
    Direct,
    /// Incomplete factors on each rank, and algebraic multigrid for the pressure.
    Multigrid,
}

impl Method {
    /// The method for a job with this many CG unknowns in the plane, on any number of ranks.
    ///
    /// The top of the substructuring tree is dense, and its memory grows with the mesh. The ranks
    /// decide nothing: a sweep has few messages and serves all mode along zs at once, where
    /// multigrid makes several reductions for each iteration and each column.
    pub fn resolve(self, unknowns: usize, _ranks: usize) -> Self {
        match self {
            Self::Auto if unknowns > 20_000_000 => Self::Multigrid,
            Self::Auto => Self::Direct,
            chosen => chosen,
        }
    }
}

/// What a system is for. Its name, with an underscore, is its PETSc options prefix.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// The L² projection of an initial concentration.
    Projection,
    /// Step 1.
    Curl,
    /// Step 2.
    Transport,
    /// Step 3.
    Vorticity,
    /// Step 4.
    Momentum,
}

impl Role {
    /// Its name in messages and options.
    pub fn name(self) -> &'static str {
        match self {
            Self::Projection => "projection",
            Self::Curl => "curl",
            Self::Transport => "transport",
            Self::Vorticity => "vorticity",
            Self::Momentum => "momentum",
        }
    }
}

/// How to solve.
pub struct Settings {
    /// `Direct` or `Multigrid`.
    pub method: Method,
    /// The residual to reach, relative to the right side.
    pub tolerance: f64,
    /// About the CFL number that the run will reach.
    pub courant: f64,
    /// The user's PETSc options.
    pub options: Vec<String>,
}

const DIRECT_SCALAR: &[(&str, &str)] = &[("pc_type", "shell")];

/// The pressure block is 1/γ, so with the pressure first the Schur complement is exactly the
/// augmented Lagrangian ⟨u, v⟩ + γ⟨div u, div v⟩, which `selfp` assembles.
const DIRECT_SADDLE: &[(&str, &str)] = &[
    ("pc_fieldsplit_schur_fact_type", "full"),
    ("fieldsplit_pressure_pc_type", "jacobi"),
    ("fieldsplit_velocity_pc_type", "shell"),
];

const MULTIGRID_SCALAR: &[(&str, &str)] = &[("pc_type", "asm")];

/// With the velocity first, `selfp` is a Laplacian on the cells.
const MULTIGRID_SADDLE: &[(&str, &str)] = &[
    ("pc_fieldsplit_schur_fact_type", "lower"),
    ("fieldsplit_velocity_pc_type", "asm"),
    ("fieldsplit_pressure_pc_type", if HAS_HYPRE { "hypre" } else { "gamg" }),
    ("fieldsplit_pressure_pc_use_amat", "false"),
];

const SADDLE: &[(&str, &str)] = &[
    ("pc_type", "fieldsplit"),
    ("pc_fieldsplit_type", "schur"),
    ("pc_fieldsplit_schur_precondition", "selfp"),
    ("fieldsplit_velocity_ksp_type", "preonly"),
    ("fieldsplit_pressure_ksp_type", "preonly"),
];

impl Settings {
    /// Collective. The solver for a form, and the weights that make ‖x‖ comparable to ‖A x‖.
    pub(super) fn solver(
        &self,
        domain: &Domain,
        form: &Form,
        role: Role,
    ) -> Result<(Ksp, Vec<f64>)> {
        let (penalty, is_single, negligible) = match form.coefficients {
            Coefficients::Scalar { diffusion, .. } => {
                (0.0, true, self.slack(role) / reach(domain, diffusion))
            }
            Coefficients::SaddlePoint => {
                let (gamma, is_single) = augmentation(domain);
                (domain.constraint.powi(2) / gamma, is_single, 0.0)
            }
        };
        let matrix = form.assemble(domain, penalty)?;
        let mut weights: Vec<f64> = matrix.diagonal()?.iter().map(|d| d * d).collect();
        if role == Role::Momentum {
            let split = weights.len() - domain.part.cells.len();
            weights[split..].fill(1.0);
        }
        Ok((
            self.ksp(domain, &matrix, role, self.tolerance_of(role), (is_single, negligible))?,
            weights,
        ))
    }

    /// Collective. The solver that a role gets, built from a matrix. The last two arguments say
    /// how a factor is stored, and what it drops.
    pub(super) fn ksp(
        &self,
        domain: &Domain,
        matrix: &Matrix,
        role: Role,
        tolerance: f64,
        (is_single, negligible): (bool, f64),
    ) -> Result<Ksp> {
        let prefix = format!("{}_", role.name());
        self.set_options(&prefix, role, tolerance)?;
        let mut fields = Vec::new();
        if role == Role::Momentum {
            let rows = matrix.rows()?.len();
            let split = rows - domain.part.cells.len();
            fields = vec![("velocity", 0..split), ("pressure", split..rows)];
            if self.method == Method::Direct {
                fields.reverse();
            }
        }
        let cholesky = |matrix: &Matrix| -> Result<Box<dyn Preconditioner>> {
            Ok(match is_single {
                true => Box::new(Cholesky::<f32>::new(domain.world, matrix, negligible)?),
                false => Box::new(Cholesky::<f64>::new(domain.world, matrix, negligible)?),
            })
        };
        let ksp = Ksp::new(&prefix, matrix, &fields, &cholesky).map_err(|error| {
            match self.options.is_empty() {
                true => error,
                false => Error::Input(format!("{error} (check the PETSc options)")),
            }
            .within(format!("setting up the {} solver", role.name()))
        })?;
        if options::get("-ksp_view")?.is_some() {
            ksp.view()?;
        }
        Ok(ksp)
    }

    /// The tolerance of a rate's iteration over a bed that varies along z. A step changes the state by a
    /// few thousandths of its rate's error, as the iteration adds one more correction.
    pub(crate) fn over_relief(tolerance: f64) -> f64 {
        (1e3 * tolerance).min(1e-2)
    }

    /// The error of ω̃ enters no budget, and reaches ω only through the small wall term.
    pub(super) fn tolerance_of(&self, role: Role) -> f64 {
        if role == Role::Curl { (10.0 * self.tolerance).min(0.1) } else { self.tolerance }
    }

    /// What a mass-like factor can drop: a little less than the convection that it lacks anyway.
    fn slack(&self, role: Role) -> f64 {
        match role {
            Role::Transport | Role::Vorticity => (0.08 * self.courant).clamp(0.01, 0.06),
            _ => 0.01,
        }
    }

    /// Whether skew matrices in single precision are good enough for a first residual too.
    pub(crate) fn may_reuse_skew(&self) -> bool {
        self.tolerance >= 10.0 * crate::fem::KEPT_PRECISION
    }

    /// Whether the solves may stop early enough for their error to show in the budgets.
    pub(crate) fn is_loose(&self) -> bool {
        self.tolerance > 1e-10 || self.options.iter().any(|word| word.ends_with("tol"))
    }

    /// Whether a stage's arithmetic in single precision would be within the tolerance.
    pub(crate) fn allows_single(&self) -> bool {
        self.is_stock_direct() && self.tolerance >= SINGLE_MODE
    }

    /// Whether the preconditioners are the factorisations, with no option to change or watch them.
    pub(super) fn is_stock_direct(&self) -> bool {
        let tunes = |word: &String| word.contains("ksp_") || word.contains("pc_");
        self.method == Method::Direct
            && !self.options.iter().any(|word| word != "-ksp_view" && tunes(word))
    }

    fn set_options(&self, prefix: &str, role: Role, tolerance: f64) -> Result<()> {
        let own = |name: &str| format!("-{prefix}{name}");
        // An option without a prefix applies to every solver that has none of its own.
        for name in self.options.iter().filter_map(|word| word.strip_prefix('-')) {
            if (name.starts_with("ksp_") || name.starts_with("pc_") || name.starts_with("sub_"))
                && name != "ksp_view"
                && let Some(value) = options::get(&format!("-{name}"))?
            {
                options::set_default(&own(name), &value)?;
            }
        }
        if options::get(&own("ksp_type"))?.as_deref() == Some("preonly") {
            warn!(
                "the {} solver uses richardson for preonly: its preconditioner leaves out convection",
                role.name()
            );
            options::set(&own("ksp_type"), "richardson")?;
        }
        let tolerance = format!("{tolerance:e}");
        let krylov = [("ksp_type", "fgmres"), ("ksp_rtol", &tolerance), ("ksp_max_it", "1000")];
        let preconditioner = match (role, self.method) {
            (Role::Momentum, Method::Multigrid) => [SADDLE, MULTIGRID_SADDLE].concat(),
            (Role::Momentum, _) => [SADDLE, DIRECT_SADDLE].concat(),
            (_, Method::Multigrid) => MULTIGRID_SCALAR.to_vec(),
            (_, _) => DIRECT_SCALAR.to_vec(),
        };
        (krylov.iter().chain(&preconditioner))
            .try_for_each(|(name, value)| options::set_default(&own(name), value))
    }
}

/// The largest of 1/h² over the mesh, where h is about the height of a cell.
fn stiffest(domain: &Domain) -> f64 {
    let cells = domain.batches.iter().flat_map(|batch| {
        let traces = batch.metric[0].iter().zip(batch.metric[2].iter());
        traces.zip(batch.jacobian.0).map(|((a, c), jacobian)| (a + c) / jacobian)
    });
    domain.world.max([Interval::of(cells).high])[0]
}

/// γ, and whether its factor can be stored in single precision.
///
/// The preconditioner's error is about (L/π)²/γ in a domain of extent L, plus γ/h² times the
/// precision of the factor. Single precision halves the time of a sweep where both can be small.
fn augmentation(domain: &Domain) -> (f64, bool) {
    let (area, stiffest) =
        (Interval::of(domain.part.bounds.map(Interval::length)).high.powi(2), stiffest(domain));
    match 4e6 / stiffest {
        gamma if gamma >= 5.0 * area => (gamma.min(100.0 * area), true),
        _ => ((1e4 * area).min(1e12 / stiffest), false),
    }
}

/// The γ that makes both of those errors alike with a factor in double precision.
pub(super) fn balanced_augmentation(domain: &Domain) -> f64 {
    Interval::of(domain.part.bounds.map(Interval::length)).high * (1e15 / stiffest(domain)).sqrt()
}

/// Collective. Whether two forms of one role differ by less than a factor drops anyway.
pub(super) fn are_alike(domain: &Domain, a: &Form, b: &Form) -> bool {
    use Coefficients::Scalar;
    let (Scalar { diffusion: a, .. }, Scalar { diffusion: b, .. }) =
        (a.coefficients, b.coefficients)
    else {
        return false;
    };
    (a - b).abs() * stiffest(domain) * (domain.degree() as f64).powi(4) < 0.01
}

/// How much diffusion worsens the conditioning of a mass-like matrix, and so the harm of a drop.
fn reach(domain: &Domain, diffusion: f64) -> f64 {
    1.0 + diffusion * stiffest(domain) * (domain.degree() as f64).powi(2)
}
