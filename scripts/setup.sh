#!/usr/bin/env bash
# Sourced by the other scripts: installs what is missing, or names it. It leaves the shell in the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
export PATH="$PATH:$HOME/.cargo/bin"
target=${CARGO_TARGET_DIR:-$PWD/target}

have() { command -v "$1" > /dev/null; }

# Installs Debian packages, as root or through sudo.
install_packages() {
    (($# > 0)) || return 0
    local elevate=()
    ((EUID == 0)) || elevate=(sudo)
    echo "Installing $*" >&2
    if have apt-get && have "${elevate[0]:-env}" && "${elevate[@]}" apt-get update -qq &&
        "${elevate[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >&2; then
        return 0
    fi
    cat >&2 << MESSAGE
Cannot install them here.
  Debian, Ubuntu: ask for the packages $*
  Fedora, RHEL:   gcc pkgconf clang-devel openmpi-devel hdf5-devel python3, then \`module load mpi\`
  A cluster:      load its modules, such as \`module load gcc llvm openmpi hdf5 rust\`, and see docs/clusters.md
MESSAGE
    exit 1
}

have_hdf5() {
    [[ -n ${HDF5_DIR:-} ]] || { have pkg-config && pkg-config --exists hdf5; }
}

have_libclang() {
    local folder
    for folder in "${LIBCLANG_PATH:-}" "$(llvm-config --libdir 2> /dev/null)" /usr/lib/llvm-*/lib /usr/lib64; do
        if [[ -n $folder ]] && compgen -G "$folder/libclang.so*" > /dev/null; then return 0; fi
    done
    return 1
}

have_rust() {
    local needed
    needed=$(sed -n 's/^rust-version = "\(.*\)"/\1/p' Cargo.toml)
    have cargo && printf '%s\n' "$needed" "$(rustc --version | cut -d ' ' -f 2)" | sort --version-sort --check=quiet
}

need_build_tools() {
    local missing=()
    have cc || missing+=(build-essential)
    have pkg-config || missing+=(pkg-config)
    { have "${MPICC:-mpicc}" && have mpirun; } || missing+=(libopenmpi-dev openmpi-bin)
    have_hdf5 || missing+=(libhdf5-dev)
    have_libclang || missing+=(libclang-dev)
    have_rust || have rustup || have curl || missing+=(curl ca-certificates)
    install_packages "${missing[@]}"
    if ! have_rust; then
        # Debian's own Rust is too old.
        echo "Installing Rust through rustup" >&2
        have rustup || curl --proto '=https' -sSf https://sh.rustup.rs | sh -s -- -y --no-modify-path || true
        PATH="$HOME/.cargo/bin:$PATH"
        if ! have_rust && rustup toolchain install stable; then export RUSTUP_TOOLCHAIN=stable; fi
        have_rust || { echo "Cannot install Rust here. Load or install the $(grep rust-version Cargo.toml), or later." >&2 && exit 1; }
    fi
}

# The MPI libraries that a program or a library loads, as real paths.
mpi_libraries() {
    ldd "$1" 2> /dev/null | awk '$1 ~ /^libmpi/ && $3 ~ /^\// { print $3 }' | xargs --no-run-if-empty realpath
}

# Whether the HDF5 under a prefix is parallel, and loads the MPI that the compiler wrapper links.
is_hdf5_for_our_mpi() {
    local probe ours
    grep -qs '^#define H5_HAVE_PARALLEL 1' "$1"/include/H5pubconf*.h || return 1
    probe=$(mktemp)
    printf '#include <mpi.h>\nint main(void) { return MPI_Init(0, 0); }\n' | "${MPICC:-mpicc}" -x c - -o "$probe" 2> /dev/null
    ours=$(mpi_libraries "$probe")
    rm -f "$probe"
    [[ -n $ours ]] && grep -qxF "$ours" <<< "$(mpi_libraries "$1/lib/libhdf5.so")"
}

# Sets `features` for cargo, and HDF5_DIR, to a parallel HDF5 for the same MPI if there is one. A given HDF5_DIR stays.
# shellcheck disable=SC2034 # The other scripts use `features`.
choose_hdf5() {
    local prefix prefixes=("${HDF5_DIR:-}") debian
    debian=/usr/lib/$(cc -print-multiarch)/hdf5
    features=()
    if [[ -z ${HDF5_DIR:-} ]]; then
        prefixes=("$(pkg-config --variable=prefix hdf5 2> /dev/null || true)")
        if have h5pcc; then prefixes+=("$(dirname "$(command -v h5pcc)")/.."); fi
        prefixes+=("$debian"/*)
    fi
    for prefix in "${prefixes[@]}"; do
        if [[ -n $prefix ]] && is_hdf5_for_our_mpi "$prefix"; then
            HDF5_DIR=$(cd "$prefix" && pwd)
            export HDF5_DIR
            features=(--features parallel-hdf5)
            echo "Building with the parallel HDF5 in $HDF5_DIR" >&2
            return
        fi
    done
    # Debian's pkg-config prefers a parallel HDF5, which would now bring a second MPI into the program.
    if [[ -z ${HDF5_DIR:-} && -d $debian/serial && $(pkg-config --libs hdf5 2> /dev/null) == *"$debian"/* ]]; then
        export HDF5_DIR=$debian/serial
    fi
    echo "Building with output through rank 0: found no parallel HDF5 for this MPI${HDF5_DIR:+ in $HDF5_DIR}" >&2
}

# Puts the Python packages of a requirements file on the PATH, in an environment inside the build folder.
need_python() {
    python3 -c 'import ensurepip' 2> /dev/null || install_packages python3 python3-venv
    [[ -x $target/python/bin/pip ]] || python3 -m venv "$target/python"
    "$target/python/bin/pip" install --quiet --no-compile --disable-pip-version-check --requirement "$1"
    PATH="$target/python/bin:$PATH"
}

# Open MPI refuses root, and more ranks than cores, unless it is told otherwise. Hardware threads are no cores to it.
allow_ranks() {
    ((EUID != 0)) || export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    ((2 * $1 <= $(nproc))) || export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
}
