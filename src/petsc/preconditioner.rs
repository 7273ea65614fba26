//! Field splits, and preconditioners written in Rust.

use std::ffi::c_void;
use std::ops::Range;
use std::ptr::{null, null_mut};

use super::vector::{code_of, map_entries};
use super::{Matrix, c_string, call, index, string, sys, world};
use crate::error::Result;

/// An approximate inverse that PETSc applies as a PCSHELL.
pub trait Preconditioner {
    /// What `-ksp_view` calls it.
    fn name(&self) -> String;
    /// Collective. Maps this rank's entries of a residual to those of a correction.
    fn apply(&mut self, residual: &[f64], correction: &mut [f64]);
}

/// Makes the preconditioner for a matrix.
pub type Factory<'a> = dyn Fn(&Matrix) -> Result<Box<dyn Preconditioner>> + 'a;

pub(super) fn of(ksp: sys::KSP) -> Result<sys::PC> {
    let mut pc = null_mut();
    call!(KSPGetPC(ksp, &mut pc))?;
    Ok(pc)
}

/// Names a field by the global rows that this rank has of it. Only PCFIELDSPLIT takes notice.
pub(super) fn add_field(pc: sys::PC, name: &str, rows: Range<usize>) -> Result<()> {
    let (mut set, name) = (null_mut(), c_string(name));
    let (count, first) = (index(rows.len())?, index(rows.start)?);
    call!(ISCreateStride(world(), count, first, 1, &mut set))?;
    call!(PCFieldSplitSetIS(pc, name.as_ptr(), set))?;
    call!(ISDestroy(&mut set))
}

/// Sets up a solver, with what `factory` makes in every place where the options ask for `shell`.
pub(super) fn set_up(ksp: sys::KSP, factory: &Factory) -> Result<()> {
    let (pc, mut kind) = (of(ksp)?, null());
    call!(PCGetType(pc, &mut kind))?;
    // SAFETY: PETSc returned null or a string of its own.
    match unsafe { string(kind) }.as_str() {
        "shell" => fill_shell(pc, factory)?,
        "fieldsplit" => {
            call!(KSPSetUp(ksp))?;
            let (mut count, mut fields) = (0, null_mut());
            call!(PCFieldSplitGetSubKSP(pc, &mut count, &mut fields))?;
            for field in 0..count as usize {
                // SAFETY: `fields` holds `count` solvers.
                set_up(unsafe { *fields.add(field) }, factory)?;
            }
            // SAFETY: the array is ours to free, and PETSc's allocator made it.
            unsafe {
                if let Some(free) = sys::PetscTrFree {
                    super::check(free(fields.cast(), 0, c"".as_ptr(), c"".as_ptr()))?;
                }
            }
        }
        _ => {}
    }
    call!(KSPSetUp(ksp))?;
    call!(KSPSetUpOnBlocks(ksp))
}

type Context = Box<dyn Preconditioner>;

fn fill_shell(pc: sys::PC, factory: &Factory) -> Result<()> {
    let mut matrix = null_mut();
    call!(PCGetOperators(pc, null_mut(), &mut matrix))?;
    let preconditioner = factory(&Matrix::shared(matrix)?)?;
    let name = c_string(&preconditioner.name());
    let context: *mut Context = Box::into_raw(Box::new(preconditioner));
    call!(PCShellSetName(pc, name.as_ptr()))?;
    call!(PCShellSetContext(pc, context.cast()))?;
    call!(PCShellSetDestroy(pc, Some(destroy)))?;
    call!(PCShellSetApply(pc, Some(apply)))
}

fn context(pc: sys::PC) -> Result<*mut Context> {
    let mut context: *mut c_void = null_mut();
    call!(PCShellGetContext(pc, (&raw mut context).cast()))?;
    Ok(context.cast())
}

unsafe extern "C" fn apply(pc: sys::PC, input: sys::Vec, output: sys::Vec) -> sys::PetscErrorCode {
    code_of(map_entries(input, output, |residual, correction| {
        // SAFETY: the shell owns the context, and nothing else refers to it.
        unsafe { &mut *context(pc)? }.apply(residual, correction);
        Ok(())
    }))
}

unsafe extern "C" fn destroy(pc: sys::PC) -> sys::PetscErrorCode {
    // SAFETY: the context came from `Box::into_raw`, and PETSc destroys a shell once.
    code_of(context(pc).map(|context| drop(unsafe { Box::from_raw(context) })))
}
