#!/usr/bin/env bash
# Installs what is missing, builds, and solves the nine-patch example on nine ranks.
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

need_build_tools
choose_hdf5
cargo build --release --locked "${features[@]}"
allow_ranks 9
mpirun -n 9 "$target/release/internodes-mpi" configs/nine-patches.toml
echo
echo "The program is $target/release/internodes-mpi, and ParaView opens $PWD/nine-patches.hdf."
