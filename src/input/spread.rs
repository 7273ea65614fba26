//! `sorting`, `sieve` and `classes`: an entry of `[[particles]]` that stands for a spread of sizes.
//!
//! Such an entry is replaced by its classes as the case is read. They say what they are `part_of`, so
//! the stored case is complete without the sieve's file, and the entry can still be named as a whole.

use std::collections::BTreeMap;
use std::path::Path;

use super::expression::Expression;
use super::file::{CaseFile, Entry, Particles, SettlingLaw};
use super::range::{Range::Positive, check};
use super::sieve;
use super::validate::{MAX_SPECIES, NEEDS_SI};
use super::water::Water;
use crate::error::{Error, Result, refuse};
use crate::physics::grain_sizes::{Class, Grading, moments};
use crate::text;

const USUAL_CLASSES: usize = 3;
/// More would only add classes that hold nothing: the outermost of this many has 1.5e-7 of the mass.
const MOST_CLASSES: usize = 12;
/// No sediment is sorted worse than this.
const WORST_SORTING: f64 = 5.0;
/// A sieved sand beyond these may well have a slip in its table. The last two are medians, in m.
const POOR_SORTING: f64 = 3.0;
const CLAY: f64 = 1e-6;
const COBBLE: f64 = 0.02;

/// The classes that an entry stands for.
pub(super) struct Spread {
    classes: Vec<Class>,
    /// The law by which a measured settling velocity scales.
    law: Option<SettlingLaw>,
}

impl Particles {
    /// Takes the keys of a spread out of the entry `table`, which is left with the median diameter.
    fn take_spread(&mut self, table: &str, is_si: bool, folder: &Path) -> Result<Option<Spread>> {
        let count = self.classes.take().map(|count| count.0);
        let grading = match (self.sorting.take(), self.sieve.take()) {
            (None, None) if count.is_some() => {
                refuse!("{table}.classes: needs `sorting` or `sieve`; add one, or remove it")
            }
            (None, None) => return Ok(None),
            (sorting, _) if !is_si => refuse!(
                "{table}.{}: {NEEDS_SI}",
                if sorting.is_some() { "sorting" } else { "sieve" }
            ),
            _ if self.part_of.is_some() => {
                refuse!("{table}: is one class of a spread already; remove part_of")
            }
            (sorting, Some(_)) if sorting.or(self.diameter).is_some() => {
                refuse!("{table}.sieve: stands in place of `diameter` and `sorting`; remove those")
            }
            (_, Some(file)) => read_sieve(&folder.join(file), table)?,
            (Some(sorting), _) if !(0.0..=WORST_SORTING).contains(&sorting) => refuse!(
                "{table}.sorting: must be from 0 to {WORST_SORTING}, not {sorting}; it is the standard deviation of log2 of the diameter, in φ units"
            ),
            (Some(sorting), _) => {
                let Some(median) = self.diameter else {
                    refuse!("{table}.diameter: the key is missing; add the median")
                };
                check(&format!("{table}.diameter"), median, Positive)?;
                if sorting > 0.0 && sorting < 0.01 {
                    log::warn!(
                        "{table}.sorting: {} is next to no spread; it is in φ units, so for a standard deviation in m, write 1.44 times that over the diameter",
                        text::short(sorting)
                    );
                }
                Grading::log_normal(median.log2(), sorting)
            }
        };
        let mut count = count.unwrap_or(USUAL_CLASSES);
        if count > MOST_CLASSES {
            refuse!(
                "{table}.classes: the limit is {MOST_CLASSES}, not {count}; 3 to 5 are usually enough"
            );
        } else if grading.size_at(1.0) - grading.size_at(-1.0) < 1e-9 {
            count = 1;
        }
        self.diameter.get_or_insert(grading.size_at(0.0).exp2());
        let law = self.settling_law.take_if(|_| self.settling_velocity.is_some());
        Ok(Some(Spread { classes: grading.classes(count), law }))
    }

    /// The class with this `number`, from 1, of an entry.
    fn part(
        &self,
        number: usize,
        class: Class,
        law: Option<SettlingLaw>,
        water: Water,
    ) -> Result<Self> {
        let mut part = Self {
            name: format!("{}_{number}", self.name),
            part_of: Some(self.name.clone()),
            diameter: Some(class.size.exp2()),
            volume_fraction: self.volume_fraction.map(|whole| whole * class.share),
            ..self.clone()
        };
        let by_law = |own: &Self| {
            water.settling_velocity(&Self {
                settling_velocity: None,
                settling_law: law,
                ..own.clone()
            })
        };
        part.settling_velocity =
            self.settling_velocity.map(|median| median * by_law(&part) / by_law(self));
        if let Some(bed) = &self.initial_bed {
            let formula = format!("{} * ({})", text::exact(class.share), String::from(bed.clone()));
            part.initial_bed =
                Some(Expression::try_from(toml::Value::String(formula)).map_err(Error::Input)?);
        }
        Ok(part)
    }
}

fn read_sieve(path: &Path, table: &str) -> Result<Grading> {
    let content = text::read(path).map_err(|error| error.within(format!("{table}.sieve")))?;
    let place = format!("{table}.sieve: {}", path.display());
    let (sieves, sheet) = sieve::parse(&content).map_err(|error| error.within(&place))?;
    let Some(grading) = Grading::of_sieves(&sieves) else {
        refuse!(
            "{place}: too few of its sieves hold sand to give a spread; add one that all of it passes, and one that none does"
        );
    };
    sheet.report(&place);
    let (median, [_, sorting]) =
        (grading.size_at(0.0).exp2(), moments(grading.classes(2).into_iter()));
    let finding = format!(
        "{place}: its median is {} µm, and its sorting {} φ",
        text::short(1e6 * median),
        text::short(sorting)
    );
    if median > COBBLE || sorting > WORST_SORTING {
        refuse!("{finding}, which no suspension has; check the unit of its sizes, and its rows");
    } else if median < CLAY || sorting > POOR_SORTING {
        log::warn!("{finding}; check the unit of its sizes, and its rows");
    }
    Ok(grading)
}

impl CaseFile {
    /// Takes out each entry's spread. The paths of sieves start from `folder`.
    pub(super) fn take_spreads(&mut self, folder: &Path) -> Result<Vec<Option<Spread>>> {
        let (is_si, entries) = (self.is_si(), self.particles.iter_mut().enumerate());
        entries
            .map(|(index, entry)| entry.take_spread(&format!("particles[{index}]"), is_si, folder))
            .collect()
    }

    /// Replaces the entries of a valid case by their classes, also where an open side names them.
    pub(super) fn divide(&mut self, spreads: Vec<Option<Spread>>) -> Result<()> {
        let Some(water) = Water::of(self) else { return Ok(()) };
        for (entry, spread) in std::mem::take(&mut self.particles).into_iter().zip(spreads) {
            let Some(Spread { classes, law }) = spread else {
                self.particles.push(entry);
                continue;
            };
            for (number, class) in (1..).zip(classes) {
                self.particles.push(entry.part(number, class, law, water)?);
            }
        }
        if self.species_names().count() > MAX_SPECIES {
            refuse!(
                "particles: the limit is {MAX_SPECIES} classes and dissolved fields together; lower `classes`"
            );
        }
        let inflows = self.inflow.iter_mut().map(|inflow| &mut inflow.concentration);
        for table in inflows.chain(self.outflow.iter_mut().map(|outflow| &mut outflow.ambient)) {
            share_out(&self.particles, table);
        }
        self.validate_names()
    }

    /// The entries of `[[particles]]`.
    pub(crate) fn entries(&self) -> Vec<Entry> {
        let mut first = 0;
        let entries = self.particles.chunk_by(is_one_entry).map(|parts| {
            first += parts.len();
            let mut whole = parts[0].clone();
            if let Some(name) = &parts[0].part_of {
                let mean = |of: fn(&Particles) -> Option<f64>| {
                    let classes = parts.iter().map(|part| {
                        Some(Class { size: of(part)?.log2(), share: part.volume_fraction? })
                    });
                    Some(moments(classes.collect::<Option<Vec<_>>>()?.into_iter())[0].exp2())
                };
                whole.name = name.clone();
                whole.volume_fraction = parts.iter().map(|part| part.volume_fraction).sum();
                (whole.diameter, whole.settling_velocity) =
                    (mean(|part| part.diameter), mean(|part| part.settling_velocity));
            }
            Entry { whole, classes: first - parts.len()..first }
        });
        entries.collect()
    }

    /// The name of the first entry that an `earlier` case has too, but with other classes, if it is a
    /// spread in either; and whether their number is the same.
    pub(crate) fn changed_spread(&self, earlier: &Self) -> Option<(String, bool)> {
        let sizes = |case: &Self, entry: &Entry| {
            Vec::from_iter(case.particles[entry.classes.clone()].iter().map(|class| class.diameter))
        };
        self.entries().into_iter().find_map(|now| {
            let before =
                earlier.entries().into_iter().find(|before| before.whole.name == now.whole.name)?;
            let [old, new] = [sizes(earlier, &before), sizes(self, &now)];
            let is_alike = before.whole.part_of == now.whole.part_of;
            (!is_alike || now.whole.part_of.is_some() && old != new)
                .then_some((now.whole.name, is_alike && old.len() == new.len()))
        })
    }

    /// The key of the entry that a class comes from.
    pub(super) fn entry_key(&self, class: usize) -> String {
        let starts = self.particles[..=class].chunk_by(is_one_entry);
        format!("particles[{}]", starts.count() - 1)
    }
}

fn is_one_entry(a: &Particles, b: &Particles) -> bool {
    a.part_of.is_some() && a.part_of == b.part_of
}

/// Gives each class the formula of its whole entry, unless it has one of its own.
fn share_out(classes: &[Particles], table: &mut BTreeMap<String, Expression>) {
    let wholes = table.clone();
    for (class, whole) in classes.iter().filter_map(|class| Some((class, class.part_of.as_ref()?)))
    {
        if let Some(formula) = wholes.get(whole) {
            table.remove(whole);
            table.entry(class.name.clone()).or_insert_with(|| formula.clone());
        }
    }
}
