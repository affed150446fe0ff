#!/usr/bin/env bash
# Fuzzes the formula parser, each geometry reader and the splitter: scripts/fuzz.sh [SECONDS PER PARSER [PARSER...]]
# Needs `cargo install cargo-fuzz`. Findings land in fuzz/artifacts.
set -euo pipefail
cd "$(dirname "$0")/.."
seconds=${1:-600}
parsers=("${@:2}")
((${#parsers[@]} > 0)) || parsers=(formula geopdes gismo mfem gotools iges step dxf splitter)

mkdir -p fuzz/corpus/{formula,geopdes,gismo,mfem,gotools,iges,step,dxf,splitter}
index=0
for formula in 'sin(1.5*pi*x) * y**-2' 'if(0 < x <= 1 and not y != 2, atan2(y, x), mod(-z, 1e-3))' 'max(x, 2)^y / log10(.5)'; do
    index=$((index + 1))
    printf '%s' "$formula" > "fuzz/corpus/formula/seed-$index"
done
for format in geopdes gismo mfem; do
    cp tests/fixtures/geometry/"$format"-* "fuzz/corpus/$format"
done
cp tests/fixtures/peers/*.xml fuzz/corpus/gismo
cp tests/fixtures/peers/*.mesh fuzz/corpus/mfem
cp tests/fixtures/peers/*.g2 fuzz/corpus/gotools
cp tests/fixtures/{cad,faults,geometry,peers}/*.igs fuzz/corpus/iges
cp tests/fixtures/{cad,faults}/*.step docs/*.step fuzz/corpus/step
cp tests/fixtures/geometry/*.dxf docs/*.dxf fuzz/corpus/dxf
printf '\0\0A\0\36\0A\0\36\36\1\143\0\36A\0\377\12\12\4\377\22\12\4' > fuzz/corpus/splitter/plate

status=0
for parser in "${parsers[@]}"; do
    case $parser in
        formula | splitter) target=$parser length=12000 patience=5 ;;
        # These split their faces too, which gives up after some seconds, and is slower here.
        iges | step) target=cad length=60000 patience=60 ;;
        *) target=geometry length=12000 patience=5 ;;
    esac
    cargo fuzz run --sanitizer none --debug-assertions "$target" "fuzz/corpus/$parser" -- \
        -max_total_time="$seconds" -max_len="$length" -timeout="$patience" -rss_limit_mb=512 -print_final_stats=1 || status=1
done
exit "$status"
