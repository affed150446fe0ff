#!/usr/bin/env bash
# Checks the totals of narrow strips, discs and Gaussians for many seeds, by default 400.
#     scripts/test-totals.sh [SEEDS]
# shellcheck source=scripts/setup.sh
source "$(dirname "$0")/setup.sh"

need_build_tools
choose_hdf5
export TOTALS_SEEDS=${1:-400} RUSTC_WRAPPER=${RUSTC_WRAPPER:-$PWD/scripts/rustc-for-tests.sh}
cargo test --release --locked "${features[@]}" --test cli strips_discs_and_gaussians
