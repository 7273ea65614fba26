//! Finds PETSc and generates raw bindings for the parts of it that `src/petsc` wraps.

use std::env;
use std::error::Error;
use std::path::{Path, PathBuf};

const HEADERS: &str = "#include <petscksp.h>\n#include <petscsf.h>\n";

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo:rerun-if-changed=build.rs");
    for variable in ["PETSC_DIR", "PETSC_ARCH", "MPICC"] {
        println!("cargo:rerun-if-env-changed={variable}");
    }
    let petsc = find_petsc()?;
    // The binary then finds the PETSc it was built with, whatever modules a job loads.
    for folder in &petsc.link_paths {
        println!("cargo:rustc-link-arg=-Wl,-rpath,{}", folder.display());
    }
    // The same probe as the `mpi` crate's, so both see one `mpi.h`.
    let mpi = build_probe_mpi::probe().map_err(|reasons| format!("no MPI found: {reasons:?}"))?;
    let includes = petsc.include_paths.iter().chain(&mpi.include_paths);

    let bindings = bindgen::builder()
        .header_contents("petsc_wrapper.h", HEADERS)
        .clang_args(includes.map(|folder| format!("-I{}", folder.display())))
        .allowlist_function("(Petsc|Vec|Mat|KSP|PC|IS).*")
        .allowlist_var("PETSC_COMM_WORLD|PetscTrFree|PETSC_HAVE_HYPRE")
        .blocklist_type("MPI_(Comm|Datatype|Op)")
        .prepend_enum_name(false)
        .generate_comments(false)
        .layout_tests(false)
        .generate()?;
    println!("cargo:rustc-check-cfg=cfg(petsc_has_hypre)");
    if bindings.to_string().contains("PETSC_HAVE_HYPRE") {
        println!("cargo:rustc-cfg=petsc_has_hypre");
    }
    bindings.write_to_file(PathBuf::from(env::var("OUT_DIR")?).join("petsc.rs"))?;
    Ok(())
}

/// Asks pkg-config for the PETSc under `PETSC_DIR/PETSC_ARCH`, or else for the system's.
fn find_petsc() -> Result<pkg_config::Library, Box<dyn Error>> {
    let mut config = pkg_config::Config::new();
    config.atleast_version("3.18");
    let Some(root) = env::var_os("PETSC_DIR").filter(|root| !root.is_empty()) else {
        return config
            .probe("petsc")
            .or_else(|_| config.probe("PETSc"))
            .map_err(|error| format!("no PETSc found; set PETSC_DIR. {error}").into());
    };
    let folder =
        Path::new(&root).join(env::var_os("PETSC_ARCH").unwrap_or_default()).join("lib/pkgconfig");
    let file = ["petsc.pc", "PETSc.pc"]
        .map(|name| folder.join(name))
        .into_iter()
        .find(|file| file.exists())
        .ok_or_else(|| format!("no petsc.pc in {folder:?}; check PETSC_DIR and PETSC_ARCH"))?;
    Ok(config.probe(&file.to_string_lossy())?)
}
