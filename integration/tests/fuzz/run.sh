#!/usr/bin/env bash
# Fuzzes each parser with libFuzzer: run.sh [SECONDS [TARGET...]]. It needs a C++ compiler.
# What it finds lands in corpus/, where `cargo test` fails on it until it is mended.
set -euo pipefail
cd "$(dirname "$0")"
seconds=${1:-60}
targets=("${@:2}")
[ ${#targets[@]} -gt 0 ] || targets=(station drill layout database wire line)
work="$(cd ../../.. && pwd)/target/fuzz"
host=$(rustc --print host-tuple)

flags="-Cpasses=sancov-module"
for option in level=4 inline-8bit-counters pc-table trace-compares; do
    flags+=" -Cllvm-args=-sanitizer-coverage-$option"
done
# The dev profile keeps the checks on overflow.
RUSTFLAGS="$flags -Copt-level=1" cargo build --package seinhuis-fuzz --features libfuzzer \
    --example libfuzzer --target "$host" --target-dir "$work"

for target in "${targets[@]}"; do
    mkdir -p "$work/corpus/$target"
    FUZZ_TARGET=$target "$work/$host/debug/examples/libfuzzer" "$work/corpus/$target" "corpus/$target" \
        -max_total_time="$seconds" -max_len=4096 -timeout=10 -verbosity=0 -print_funcs=0 -print_final_stats=1 \
        -artifact_prefix="corpus/$target/"
done
