//! The fields of the snapshots, as their means over the boxes of the grid.

use super::layout::Layout;
use super::netcdf::{About, File, Variable};
use crate::error::{Result, refuse};
use crate::output::folder::XDMF;
use crate::output::{Field, Kind};
use crate::results::{Run, Snapshot};
use crate::text;

/// A field to export.
pub(super) struct Source {
    name: String,
    /// The datasets whose sum it is, with their factors.
    terms: Vec<(String, f64)>,
    /// The variable of each component.
    pub parts: Vec<About>,
}

impl Source {
    fn of(run: &Run, field: &Field) -> Self {
        let species = |index| run.case.species_names().nth(index).unwrap_or_default();
        let words = match field.kind {
            Kind::Concentration if run.is_si() => "volume fraction of all particles".into(),
            Kind::Concentration => "concentration of all particles".into(),
            Kind::Species(index) => format!("concentration of {}", species(index)),
            Kind::Pressure => "total pressure".into(),
            _ => field.name.replace('_', " "),
        };
        let (name, unit) = (&field.name, run.plain_unit(XDMF, &field.name));
        let component = |axis: &&str| {
            // CF's names need their units, and a horizontal x.
            let standard = match (field.kind, *axis) {
                _ if !run.is_si() || run.tilt().is_some() => "",
                (Kind::Velocity, "x") => "sea_water_x_velocity",
                (Kind::Velocity, "y") => "upward_sea_water_velocity",
                _ => "",
            };
            About::new(&format!("{name}_{axis}"), &format!("{words} along {axis}"), unit)
                .with("standard_name", standard)
        };
        let axes = &["x", "y", "z"][..if run.has_span() { 3 } else { 2 }];
        let parts = match field.components {
            1 => vec![About::new(name, &words, unit)],
            _ => axes.iter().map(component).collect(),
        };
        Self { name: name.clone(), terms: vec![(field.dataset.clone(), 1.0)], parts }
    }

    /// In SI, what integrates to `suspended_mass`.
    fn mass_concentration(run: &Run) -> Self {
        let densities = run.problem().output_units().grain_densities.into_iter().enumerate();
        let about = About::new("mass_concentration", "mass of particles per volume", "kg/m^3")
            .with("standard_name", "mass_concentration_of_suspended_matter_in_sea_water");
        Self {
            name: "mass_concentration".into(),
            terms: densities.map(|(class, density)| (run.dataset_of(class), density)).collect(),
            parts: vec![about],
        }
    }
}

/// The fields with these names, or all of them.
pub(super) fn sources(run: &Run, names: &[String]) -> Result<Vec<Source>> {
    let has_particles = !run.case.particles.is_empty();
    let mut fields = run.fields();
    fields.retain(|field| has_particles || field.kind != Kind::Concentration);
    let mut sources: Vec<Source> = fields.iter().map(|field| Source::of(run, field)).collect();
    sources.extend((has_particles && run.is_si()).then(|| Source::mass_concentration(run)));

    let known: Vec<&str> = sources.iter().map(|source| source.name.as_str()).collect();
    if let Some(name) = names.iter().find(|name| !known.contains(&name.as_str())) {
        let advice = match super::history::contents(run).iter().any(|bed| bed.about.name == *name) {
            true => "; the bed's variables are always written".into(),
            false if super::esri::SIZES.contains(&name.as_str()) => {
                "; only a map holds it, with -o NAME.asc".into()
            }
            false => text::suggest(name, known.iter().copied()),
        };
        refuse!("--fields: `{name}` is not among {}{advice}", known.join(", "));
    }
    sources.retain(|source| names.is_empty() || names.contains(&source.name));
    Ok(sources)
}

/// The variables of the fields.
pub(super) struct Fields<'a> {
    layout: &'a Layout<'a>,
    variables: Vec<(Source, Vec<Variable>)>,
}

impl<'a> Fields<'a> {
    pub fn define(file: &mut File, layout: &'a Layout, sources: Vec<Source>) -> Result<Self> {
        let dimensions: Vec<_> =
            [layout.time].into_iter().chain(layout.z).chain([layout.y, layout.x]).collect();
        let mut variables = Vec::new();
        for source in sources {
            let parts = source.parts.iter().map(|about| {
                let about = (about.clone().with("cell_methods", "x: y: mean"))
                    .with("cell_measures", "area: cell_area")
                    .with("coordinates", layout.coordinates)
                    .with("comment", layout.remark(layout.z.is_some()));
                file.variable(&about, &dimensions, Some(f32::NAN))
            });
            let parts = parts.collect::<Result<_>>()?;
            variables.push((source, parts));
        }
        Ok(Self { layout, variables })
    }

    /// Writes the time of this index, one field and one plane after another.
    pub fn write(&self, time: usize, snapshot: &Snapshot, mut done: impl FnMut()) -> Result<()> {
        let Layout { run, cells, .. } = self.layout;
        for (source, variables) in &self.variables {
            let stored = cells.sum(run, snapshot, &source.terms)?;
            for (component, variable) in variables.iter().enumerate() {
                for (section, (leading, cut)) in self.layout.sections(time).enumerate() {
                    variable.write(
                        &leading,
                        &self.layout.grid_of(section).means(&stored.section(component, cut)),
                    )?;
                }
            }
            done();
        }
        Ok(())
    }
}
