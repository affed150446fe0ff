#!/usr/bin/env bash
# Fuzzes the formula parser and each geometry reader: scripts/fuzz.sh [SECONDS PER PARSER]
# Needs `cargo install cargo-fuzz`. Findings land in fuzz/artifacts.
set -euo pipefail
cd "$(dirname "$0")/.."
seconds=${1:-600}

mkdir -p fuzz/corpus/{formula,geopdes,gismo,mfem}
index=0
for formula in 'sin(1.5*pi*x) * y**-2' 'if(0 < x <= 1 and not y != 2, atan2(y, x), mod(-z, 1e-3))' 'max(x, 2)^y / log10(.5)'; do
    index=$((index + 1))
    printf '%s' "$formula" > "fuzz/corpus/formula/seed-$index"
done
for format in geopdes gismo mfem; do
    cp tests/fixtures/geometry/"$format"-* "fuzz/corpus/$format"
done

status=0
for parser in formula geopdes gismo mfem; do
    target=geometry
    if [[ $parser == formula ]]; then target=formula; fi
    cargo fuzz run --sanitizer none --debug-assertions "$target" "fuzz/corpus/$parser" -- \
        -max_total_time="$seconds" -max_len=12000 -timeout=5 -rss_limit_mb=512 -print_final_stats=1 || status=1
done
exit "$status"
