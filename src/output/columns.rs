//! The columns of `diagnostics.csv`, and `units.csv`.

use super::context::Context;
use super::table::{self, Column};
use super::{bed, folder, snapshot};
use crate::error::Result;
use crate::input::Quantity::{self, *};
use crate::integrator::{Clock, Findings, Measures, SpeciesBudget, Term};

/// The `step` and `time` columns, with `rows` equal rows.
pub(super) fn clock(context: &Context, clock: Clock, rows: usize) -> Vec<Column> {
    let time = Some(context.time(clock));
    vec![
        Column::words("step", context.units.label(Number), vec![clock.step.to_string(); rows]),
        Column::numbers("time", context.units.label(Time), vec![time; rows]),
    ]
}

type Share = fn(&SpeciesBudget) -> f64;

/// A row of `diagnostics.csv`. `mixing` is the background potential energy.
pub(super) fn row(
    context: &Context,
    clock: Clock,
    flow: &Measures,
    found: &Findings,
    mixing: Option<f64>,
) -> Vec<Column> {
    let (units, budgets) = (&context.units, &flow.budgets);
    let (case, physics) = (&context.problem.case, &context.problem.physics);
    let classes = &budgets.species[..physics.classes()];

    let column = |name: &str, quantity, value: Option<f64>| {
        Column::numbers(name, units.label(quantity), [value.map(|v| v * units.factor(quantity))])
    };
    let plain = |name: &str, quantity, value: f64| column(name, quantity, Some(value));
    let energy = |name: &str, value: f64| {
        column(name, Energy, Some(value).filter(|_| physics.has_potential))
    };
    let energies = |name: &str, share: Share| energy(name, budgets.species.iter().map(share).sum());
    let other_form = |name: &str, share: Share| match physics.modifies_sinking() {
        true => column(name, Energy, None),
        false => energies(name, share),
    };
    let total = |name: &str, quantity: fn(usize) -> Quantity, share: &dyn Fn(usize) -> f64| {
        let shares = (0..classes.len()).map(|class| share(class) * units.factor(quantity(class)));
        Column::numbers(name, units.label(quantity(0)), [Some(shares.sum())])
    };
    let masses =
        |name, quantity, share: Share| total(name, quantity, &|class| share(&classes[class]));

    let term = |term: Term| {
        let entry = term.entry();
        (entry.applies)(physics).then(|| plain(entry.name, Energy, budgets.totals[term]))
    };
    let mut columns = self::clock(context, clock, 1);
    columns.extend([
        plain("kinetic", Energy, budgets.kinetic),
        energies("potential", |species| species.potential),
    ]);
    columns.extend(term(Term::ViscousLoss));
    columns.extend([
        energies("settling_loss", |species| species.settling_loss),
        energy("energy_residual", budgets.energy_residual),
        energy("budget_defect", budgets.budget_defect),
        masses("suspended_mass", Mass, |class| class.suspended_mass),
        masses("deposited_mass", Mass, |class| class.deposited_mass),
        masses("sedimentation_rate", MassRate, |class| class.sedimentation_rate),
        column("front", Length, found.front),
        plain("enstrophy", Enstrophy, flow.enstrophy),
        plain("total_vorticity", Circulation, flow.total_vorticity),
        plain("divergence", Velocity, flow.divergence),
        column("vorticity_mismatch", Number, flow.vorticity_mismatch),
        plain("cfl", Number, flow.cfl),
        column("concentration_min", Concentration, found.concentration.map(|span| span.low)),
        column("concentration_max", Concentration, found.concentration.map(|span| span.high)),
        other_form("settling_loss_parkinson", |species| species.parkinson_loss),
        other_form("settling_loss_espath", |species| species.espath_loss),
        column("background_potential", Energy, mixing),
    ]);
    if physics.erosion.is_some() {
        columns.extend([
            masses("bed_mass", Mass, |class| class.bed_mass),
            masses("eroded_mass", Mass, |class| class.eroded_mass),
            masses("erosion_rate", MassRate, |class| class.erosion_rate),
            energies("erosion_gain", |species| species.erosion_gain),
        ]);
    }
    for (index, (name, own)) in case.species_names().zip(&budgets.species).enumerate() {
        let named = |column: &str| format!("{column}_{name}");
        if index >= classes.len() {
            columns.extend([
                plain(&named("dissolved_mass"), Area, own.suspended_mass),
                energy(&named("potential"), own.potential),
                energy(&named("diffusion_loss"), own.settling_loss),
            ]);
            continue;
        }
        columns.push(plain(&named("suspended_mass"), Mass(index), own.suspended_mass));
        columns.push(plain(&named("deposited_mass"), Mass(index), own.deposited_mass));
        if physics.erosion.is_some() {
            columns.push(plain(&named("bed_mass"), Mass(index), own.bed_mass));
        }
    }
    // Later columns go last, so that a reader that counts finds the others where they were.
    if !classes.is_empty() || physics.species.iter().any(|species| species.weight != 0.0) {
        columns.push(column("nose", Length, found.nose));
    }
    if !classes.is_empty() {
        columns.push(total("negative_mass", Mass, &|class| found.negative_masses[class]));
    }
    columns.extend(flow.time_step.map(|step| plain("time_step", Time, step)));
    columns.extend(term(Term::SubgridLoss));
    columns.extend(flow.kinetic_3d.map(|energy| plain("kinetic_3d", Energy, energy)));
    if let Some(masses) = &flow.crossed {
        let ways = ["inflow_mass", "outflow_mass"].into_iter().enumerate();
        columns
            .extend(ways.clone().map(|(way, name)| total(name, Mass, &|class| masses[class][way])));
        columns.extend(term(Term::BoundaryGain));
        for (index, field) in case.species_names().enumerate() {
            let quantity = if index < classes.len() { Mass(index) } else { Area };
            columns.extend(ways.clone().map(|(way, name)| {
                plain(&format!("{name}_{field}"), quantity, masses[index][way])
            }));
        }
    }
    for column in Term::ALL.iter().filter_map(|entry| term(entry.term)) {
        if columns.iter().all(|placed| placed.name != column.name) {
            columns.push(column);
        }
    }
    columns.extend(flow.driving_force.map(|force| {
        let unit = if units.is_si { "m/s^2" } else { units.label(Number) };
        Column::numbers(
            "driving_force",
            unit,
            [Some(force * units.factor(Velocity) / units.factor(Time))],
        )
    }));
    columns
}

/// Lists the unit of every column and field.
pub(super) fn write_units(
    context: &Context,
    diagnostics: &[Column],
    bed: &bed::Gathered,
    probes: &[Column],
) -> Result<()> {
    let mut rows = vec![["file", "name", "unit"].map(String::from)];
    let tables = [
        (folder::DIAGNOSTICS, diagnostics),
        (folder::DEPOSIT, &bed.deposit),
        (folder::BED, &bed.all),
        (folder::PROBES, probes),
    ];
    for (file, columns) in tables {
        rows.extend(
            columns.iter().map(|column| [file, &column.name, &column.unit].map(String::from)),
        );
    }
    for field in snapshot::fields_of(&context.problem.case) {
        rows.push(
            [folder::XDMF, &field.name, context.units.label(field.quantity)].map(String::from),
        );
    }
    folder::replace(&context.folder.join(folder::UNITS), &table::encode(rows), false)
}
