//! Records in the program where MPI and HDF5 lie, and what that HDF5 can do. Some modules, such as Spack's, leave
//! `LD_LIBRARY_PATH` unset.

use std::env;
use std::path::{Path, PathBuf};

/// Searches as the crate `mpi-sys` does.
fn mpi_folders() -> Vec<PathBuf> {
    build_probe_mpi::probe().map(|library| library.lib_paths).unwrap_or_default()
}

/// Searches as the crate `hdf5-metno-sys` does, short of its last resort, the system's own folders.
fn hdf5_folders() -> Vec<PathBuf> {
    if let Some(root) = env::var_os("HDF5_DIR") {
        return vec![Path::new(&root).join("lib")];
    }
    let library = pkg_config::Config::new().cargo_metadata(false).probe("hdf5");
    library.map(|library| library.link_paths).unwrap_or_default()
}

/// The loader looks there last anyway. Named in the run path, such a folder could hide a module's library.
fn is_system_folder(folder: &Path) -> bool {
    let multiarch = format!("lib/{}-linux-gnu", env::var("CARGO_CFG_TARGET_ARCH").unwrap_or_default());
    ["/", "/usr"]
        .iter()
        .any(|root| ["lib", "lib64", &multiarch].iter().any(|name| folder == Path::new(root).join(name)))
}

/// Whether a single file's lock can be turned off. HDF5 1.12.0 is older than 1.10.7.
fn has_optional_locks() -> bool {
    let is_at_least = |version: &str| env::var_os(format!("DEP_HDF5_VERSION_{version}")).is_some();
    is_at_least("1_12_1") || (is_at_least("1_10_7") && !is_at_least("1_12_0"))
}

fn main() {
    println!("cargo::rustc-check-cfg=cfg(hdf5_optional_locks)");
    if has_optional_locks() {
        println!("cargo::rustc-cfg=hdf5_optional_locks");
    }
    for variable in ["MPICC", "MPI_PKG_CONFIG", "CRAY_MPICH_DIR", "HDF5_DIR"] {
        println!("cargo::rerun-if-env-changed={variable}");
    }
    if env::var("CARGO_CFG_TARGET_OS").as_deref() != Ok("linux") {
        return;
    }
    // This makes it a RUNPATH, which `LD_LIBRARY_PATH` still overrides.
    println!("cargo::rustc-link-arg=-Wl,--enable-new-dtags");
    for folder in mpi_folders().into_iter().chain(hdf5_folders()) {
        if folder.is_absolute() && !is_system_folder(&folder) {
            println!("cargo::rustc-link-arg=-Wl,-rpath,{}", folder.display());
        }
    }
}
