//! A thin safe wrapper of the parts of PETSc that the solver uses.
//!
//! Handles free themselves, error codes become [`Result`]s, and the raw bindings stay private.
//! Every object lives on all ranks, and every call is collective unless it says otherwise.

mod halo;
mod ksp;
mod matrix;
pub mod options;
mod preconditioner;
#[cfg(test)]
pub(crate) mod testing;
mod vector;

#[allow(warnings, clippy::all, missing_docs, unnecessary_transmutes)]
mod sys {
    use mpi::ffi::{MPI_Comm, MPI_Datatype, MPI_Op};
    include!(concat!(env!("OUT_DIR"), "/petsc.rs"));
}

pub use halo::Halo;
pub use ksp::{Convergence, Ksp};
pub use matrix::Matrix;
pub(crate) use matrix::Multiplier;
pub use preconditioner::Preconditioner;

use std::cell::RefCell;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};

use crate::error::{Error, Result};

// Fails to compile against a complex or single-precision PETSc.
const _: sys::PetscScalar = 0.0_f64;

/// Whether PETSc was built with hypre.
pub const HAS_HYPRE: bool = cfg!(petsc_has_hypre);

thread_local! {
    /// The text of the error that PETSc is passing up its stack.
    static MESSAGE: RefCell<String> = const { RefCell::new(String::new()) };
}

/// Calls a PETSc function and turns its error code into a [`Result`].
macro_rules! call {
    ($function:ident($($argument:expr),* $(,)?)) => {
        // SAFETY: callers pass live handles, and pointers that are valid for the call.
        $crate::petsc::check(unsafe { $crate::petsc::sys::$function($($argument),*) })
    };
}
use call;

fn check(code: sys::PetscErrorCode) -> Result<()> {
    match code {
        0 => Ok(()),
        _ => Err(Error::Failed(format!("PETSc error {code}: {}", MESSAGE.take()))),
    }
}

/// PETSc's index type, whose width depends on how PETSc was built.
fn index(value: usize) -> Result<sys::PetscInt> {
    value.try_into().map_err(|_| {
        Error::Failed("too many unknowns for this PETSc: build it with 64-bit indices".into())
    })
}

/// `PETSC_FALSE`, which is an enumerator up to PETSc 3.23 and a macro for C's `false` after it.
fn petsc_false() -> sys::PetscBool {
    sys::PetscBool::default()
}

/// A slice as a C array. An empty one is null: its own pointer dangles, and a PETSc built for
/// debugging reads through any other pointer to check it.
fn array<T>(values: &[T]) -> *const T {
    if values.is_empty() { null() } else { values.as_ptr() }
}

/// As [`array`], for PETSc to write to.
fn array_mut<T>(values: &mut [T]) -> *mut T {
    if values.is_empty() { null_mut() } else { values.as_mut_ptr() }
}

fn c_string(text: &str) -> CString {
    CString::new(text.replace('\0', "")).expect("no NUL is left")
}

/// # Safety
/// `text` is null or a C string.
unsafe fn string(text: *const c_char) -> String {
    match text.is_null() {
        true => String::new(),
        false => unsafe { CStr::from_ptr(text) }.to_string_lossy().into(),
    }
}

fn world() -> mpi::ffi::MPI_Comm {
    // SAFETY: written once, by `PetscInitialize`.
    unsafe { sys::PETSC_COMM_WORLD }
}

/// Keeps the first message of an error, where PETSc would print a traceback on every rank.
unsafe extern "C" fn remember_error(
    _: mpi::ffi::MPI_Comm,
    _line: c_int,
    _function: *const c_char,
    _file: *const c_char,
    code: sys::PetscErrorCode,
    kind: sys::PetscErrorType,
    message: *const c_char,
    _: *mut c_void,
) -> sys::PetscErrorCode {
    if kind == sys::PETSC_ERROR_INITIAL {
        // SAFETY: PETSc passes a C string.
        MESSAGE.set(unsafe { string(message) }.trim().into());
    }
    code
}

/// Starts PETSc, after MPI, with these command-line options and without its signal handlers.
pub fn initialise(arguments: &[String]) -> Result<()> {
    let fixed = ["turbidity", "-no_signal_handler"];
    let words = fixed.into_iter().chain(arguments.iter().map(String::as_str));
    // PETSc keeps these pointers for the life of the process.
    let mut words: Vec<*mut c_char> = words.map(|word| c_string(word).into_raw()).collect();
    let mut count = words.len() as c_int;
    words.push(null_mut());
    let mut words = words.leak().as_mut_ptr();
    call!(PetscPushErrorHandler(Some(remember_error), null_mut()))?;
    call!(PetscInitialize(&mut count, &mut words, null(), null()))
}

/// Stops PETSc, which prints `-log_view`. All its objects must have been dropped.
pub fn finalise() -> Result<()> {
    call!(PetscFinalize())
}
