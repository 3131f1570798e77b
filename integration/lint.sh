#!/usr/bin/env bash
# Installs the linters and type checkers, and runs them all.
# shellcheck source=integration/tools.sh
source "$(dirname "$0")/tools.sh"

install_tools
cargo fmt --all --check
cargo clippy --locked --workspace --all-targets -- --deny warnings
(cd proto && buf lint && buf format --diff --exit-code)
buf breaking proto --against integration/api-baseline.binpb
ruff check integration
ruff format --check integration
shellcheck --shell bash .ci/run integration/*.sh integration/*/*.sh
run_each lint.sh
