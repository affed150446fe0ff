#!/usr/bin/env bash
# Runs the tests with each MPI, each transport and each kind of HDF5, on Debian.
#     scripts/test-mpi.sh [openmpi | openmpi-tcp | mpich | mpich-tcp | parallel-hdf5]...
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

need_build_tools
libraries=/usr/lib/$(cc -print-multiarch)

export CARGO_TARGET_DIR=$target/mpi-variants RUSTC_WRAPPER=${RUSTC_WRAPPER:-$PWD/scripts/rustc-for-tests.sh}
export CARGO_PROFILE_RELEASE_DEBUG_ASSERTIONS=true CARGO_PROFILE_RELEASE_OVERFLOW_CHECKS=true

run_tests() {
    local mpi=$1 hdf5=$2
    shift 2
    # Cargo does not notice a change of MPI by itself.
    [[ $mpi == "${built_with:-}" ]] || cargo clean --quiet --release --package mpi-sys
    built_with=$mpi
    MPICC=mpicc.$mpi MPIRUN=mpirun.$mpi HDF5_DIR=$libraries/hdf5/$hdf5 cargo test --release --locked --no-fail-fast "$@"
}

(($# > 0)) || set -- openmpi openmpi-tcp parallel-hdf5 mpich mpich-tcp
for variant in "$@"; do
    echo "== $variant"
    if [[ $variant == mpich* ]] && ! have mpicc.mpich; then install_packages mpich libmpich-dev; fi
    case $variant in
    openmpi) OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader run_tests openmpi serial ;;
    openmpi-tcp) OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,tcp OMPI_MCA_btl_tcp_if_include=lo run_tests openmpi serial ;;
    mpich) UCX_TLS=self,sm run_tests mpich serial ;;
    mpich-tcp)
        # Each rank takes itself for alone on a node, and so spins while it waits. On few cores that is slow.
        # The library's example ends MPI itself, and so meets the fault of MPICH that docs/clusters.md describes.
        MPIR_CVAR_NOLOCAL=1 UCX_TLS=self,tcp UCX_NET_DEVICES=lo run_tests mpich serial -- --skip callers_communicator
        ;;
    parallel-hdf5)
        [[ -d $libraries/hdf5/openmpi ]] || install_packages libhdf5-openmpi-dev
        run_tests openmpi openmpi --features parallel-hdf5
        ;;
    *) echo "unknown variant $variant" >&2 && exit 2 ;;
    esac
done
