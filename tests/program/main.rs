//! Tests that run the program as its users do, alone and under `mpirun`.

mod checks;
mod commands;
mod convergence;
mod export;
mod failures;
mod figures;
mod handover;
mod input;
mod meshes;
mod open;
mod output;
mod periodic;
mod records;
mod reference;
mod restart;
mod runge_kutta;
mod sediment;
mod slips;
mod solvers;
mod span;
mod support;
mod tables;
mod warnings;
mod within;
