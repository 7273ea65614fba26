//! Writing NetCDF-4, which is HDF5 with a dimension scale for each dimension.
//!
//! The NetCDF library is not used, since Debian's would link a second, serial HDF5.

use std::ffi::CString;
use std::path::{Path, PathBuf};

use hdf5::plist::file_create::{AttrCreationOrder, LinkCreationOrder};
use hdf5::types::VarLenArray;
use hdf5::{Dataset, H5Type, Hyperslab, Location, ObjectReference1, SliceOrIndex, h5check};
use hdf5_sys::{h5a, h5p::H5P_DEFAULT, h5t};
use ndarray::{ArrayView, IxDyn};

use crate::error::{Error, Result};

/// The name that NetCDF gives the scale of a dimension that has no values.
const BARE: &str = "This is a netCDF dimension but not a netCDF variable.";
/// NetCDF's limit is 256 bytes, and MATLAB's for its own variables is lower.
const LONGEST_NAME: usize = 60;

/// A dimension of a [`File`].
#[derive(Clone, Copy)]
pub(super) struct Dimension(usize);

/// An entry of a scale's `REFERENCE_LIST`.
#[derive(Clone, Copy, H5Type)]
#[repr(C)]
struct User {
    dataset: ObjectReference1,
    dimension: i32,
}

struct Scale {
    dataset: Dataset,
    reference: ObjectReference1,
    users: Vec<User>,
}

/// What is said of a variable.
#[derive(Clone)]
pub(super) struct About {
    pub name: String,
    attributes: Vec<(&'static str, String)>,
}

impl About {
    /// `unit` is as in `units.csv`.
    pub fn new(name: &str, long_name: &str, unit: &str) -> Self {
        Self::bare(name).with("long_name", long_name).with("units", &udunits(unit))
    }

    pub fn bare(name: &str) -> Self {
        Self { name: name.into(), attributes: Vec::new() }
    }

    /// Adds an attribute, unless it is empty.
    pub fn with(mut self, attribute: &'static str, text: &str) -> Self {
        self.attributes.extend((!text.is_empty()).then(|| (attribute, text.into())));
        self
    }
}

/// A unit such as `kg/(m^2 s)` as CF spells it: `kg m-2 s-1`.
fn udunits(unit: &str) -> String {
    let (above, below) = unit.split_once('/').unwrap_or((unit, ""));
    if unit == "dimensionless" || above == below {
        return "1".into();
    }
    let above = above.split(' ').filter(|&factor| factor != "1" || below.is_empty());
    let below = below.trim_matches(['(', ')']).split_whitespace().map(|factor| {
        let (name, power) = factor.split_once('^').unwrap_or((factor, "1"));
        format!("{name}-{power}")
    });
    above.map(|factor| factor.replace('^', "")).chain(below).collect::<Vec<_>>().join(" ")
}

/// A file in the making.
pub(super) struct File {
    /// For messages.
    path: PathBuf,
    scales: Vec<Scale>,
    file: hdf5::File,
}

/// A variable whose values are still to be written.
pub(super) struct Variable {
    path: PathBuf,
    dataset: Dataset,
}

/// NetCDF's plain text is a string of its own exact length, which the `hdf5` crate cannot write.
///
/// Readers such as h5netcdf decode it as it is labelled. Text that is all ASCII keeps that label,
/// which HDF5's own attributes of a dimension scale have.
fn set_text(object: &Location, name: &str, text: &str) -> hdf5::Result<()> {
    let name = CString::new(name).map_err(|cause| cause.to_string())?;
    let space = hdf5::Dataspace::try_new(())?;
    // SAFETY: the identifiers are alive, and the type is as long as the text.
    hdf5::sync::sync(|| unsafe {
        let kind: hdf5::Datatype = hdf5::from_id(h5check(h5t::H5Tcopy(*hdf5::globals::H5T_C_S1))?)?;
        h5check(h5t::H5Tset_size(kind.id(), text.len()))?;
        if !text.is_ascii() {
            h5check(h5t::H5Tset_cset(kind.id(), h5t::H5T_cset_t::H5T_CSET_UTF8))?;
        }
        let (kind_id, plain) = (kind.id(), H5P_DEFAULT);
        let id = h5a::H5Acreate2(object.id(), name.as_ptr(), kind_id, space.id(), plain, plain);
        let attribute: hdf5::Attribute = hdf5::from_id(h5check(id)?)?;
        h5check(h5a::H5Awrite(attribute.id(), kind_id, text.as_ptr().cast())).map(drop)
    })
}

fn set_list<T: H5Type>(object: &Location, name: &str, values: &[T]) -> hdf5::Result<()> {
    object.new_attr::<T>().shape(values.len()).create(name)?.write_raw(values)
}

impl File {
    /// Starts the file `partial`, which is to become `path`.
    pub fn create(partial: &Path, path: &Path, attributes: &[(&str, &str)]) -> Result<Self> {
        let mut options = hdf5::File::with_options();
        // The NetCDF library can add to a file only if it keeps its order.
        options.with_fcpl(|creation| {
            creation.link_creation_order(LinkCreationOrder::Indexed);
            creation.attr_creation_order(AttrCreationOrder::Indexed)
        });
        #[cfg(hdf5_locks_are_optional)]
        options.with_fapl(|access| access.file_locking(false));
        let file = options.create(partial).map_err(Error::writing(path))?;
        let described = attributes.iter().try_for_each(|(name, text)| set_text(&file, name, text));
        described.map_err(Error::writing(path))?;
        Ok(Self { path: path.into(), scales: Vec::new(), file })
    }

    /// A dataset and a reference to it. Its name is cut down to what CF allows, and made unique.
    fn dataset<T: H5Type>(
        &self,
        about: &About,
        shape: &[usize],
    ) -> hdf5::Result<(Dataset, ObjectReference1)> {
        let mut name = about.name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
        name.truncate(LONGEST_NAME);
        while self.file.link_exists(&name) {
            name.push('_');
        }
        let dataset = self.file.new_dataset::<T>().shape(shape).create(name.as_str())?;
        about.attributes.iter().try_for_each(|(name, text)| set_text(&dataset, name, text))?;
        Ok((dataset, self.file.reference(&name)?))
    }

    fn scale(&mut self, about: &About, size: usize, values: Option<&[f64]>) -> hdf5::Result<()> {
        let (dataset, reference) = self.dataset::<f64>(about, &[size])?;
        let name = values.map_or(format!("{BARE}{size:10}"), |_| about.name.clone());
        set_text(&dataset, "CLASS", "DIMENSION_SCALE\0")?;
        set_text(&dataset, "NAME", &format!("{name}\0"))?;
        let id = self.scales.len() as i32;
        dataset.new_attr::<i32>().create("_Netcdf4Dimid")?.write_scalar(&id)?;
        values.map_or(Ok(()), |values| dataset.write_raw(values))?;
        self.scales.push(Scale { dataset, reference, users: Vec::new() });
        Ok(())
    }

    /// Adds a dimension without values.
    pub fn dimension(&mut self, name: &str, size: usize) -> Result<Dimension> {
        self.scale(&About::bare(name), size, None).map_err(Error::writing(&self.path))?;
        Ok(Dimension(self.scales.len() - 1))
    }

    /// Adds a dimension with its coordinate.
    pub fn coordinate(&mut self, about: &About, values: &[f64]) -> Result<Dimension> {
        self.scale(about, values.len(), Some(values)).map_err(Error::writing(&self.path))?;
        Ok(Dimension(self.scales.len() - 1))
    }

    /// Adds a variable of the type of `missing`, which marks its gaps if it can have any.
    pub fn variable<T: H5Type>(
        &mut self,
        about: &About,
        dimensions: &[Dimension],
        missing: Option<T>,
    ) -> Result<Variable> {
        let failed = Error::writing(&self.path);
        let shape: Vec<usize> =
            dimensions.iter().map(|dimension| self.scales[dimension.0].dataset.size()).collect();
        let (dataset, reference) = self.dataset::<T>(about, &shape).map_err(&failed)?;
        let mut scales = Vec::new();
        for (dimension, scale) in (0..).zip(dimensions) {
            self.scales[scale.0].users.push(User { dataset: reference, dimension });
            scales.push(VarLenArray::from_slice(&[self.scales[scale.0].reference]));
        }
        if !scales.is_empty() {
            set_list(&dataset, "DIMENSION_LIST", &scales).map_err(&failed)?;
        }
        if let Some(missing) = missing {
            set_list(&dataset, "_FillValue", &[missing]).map_err(&failed)?;
        }
        Ok(Variable { path: self.path.clone(), dataset })
    }

    /// Closes the file. Every variable must have been dropped.
    pub fn finish(self) -> Result<()> {
        let Self { path, scales, file } = self;
        for scale in scales.into_iter().filter(|scale| !scale.users.is_empty()) {
            set_list(&scale.dataset, "REFERENCE_LIST", &scale.users)
                .map_err(Error::writing(&path))?;
        }
        file.flush().and_then(|()| file.close()).map_err(Error::writing(&path))
    }
}

impl Variable {
    /// Writes all the values that have these leading indices.
    pub fn write(&self, leading: &[usize], values: &[f64]) -> Result<()> {
        let (shape, failed) = (self.dataset.shape(), Error::writing(&self.path));
        if shape.is_empty() {
            return self.dataset.write_scalar(&values[0]).map_err(failed);
        }
        let place = (0..shape.len())
            .map(|axis| leading.get(axis).map_or((..).into(), |&at| SliceOrIndex::Index(at)));
        let block = ArrayView::from_shape(IxDyn(&shape[leading.len()..]), values);
        let block = block.map_err(Error::writing(&self.path))?;
        self.dataset.write_slice(block, Hyperslab::from(place.collect::<Vec<_>>())).map_err(failed)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_spelled_as_in_cf() {
        let ours = ["dimensionless", "1", "m^3/m^3", "1/s", "Pa", "m^2/s^2", "kg/(m^2 s)"];
        assert_eq!(ours.map(udunits), ["1", "1", "1", "s-1", "Pa", "m2 s-2", "kg m-2 s-1"]);
    }
}
