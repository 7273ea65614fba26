//! A program of the kind that users write against the library.
//!
//! It calls the released items that the command line does not. A change that makes it necessary to
//! edit these files has broken the promise of `docs/design.md`.

#[allow(dead_code)]
#[path = "../program/checks.rs"]
mod checks;
#[allow(dead_code)]
#[path = "../program/support.rs"]
mod support;

mod cases;
mod driver;
mod folders;
mod ranks;
mod runs;
mod shapes;
mod without_case;
