#!/usr/bin/env bash
# Installs the linters and type checkers, and runs them all.
# shellcheck source=integration/tests/tools.sh
source "$(dirname "$0")/tests/tools.sh"

install_tools
cargo fmt --all --check
cargo clippy --locked --workspace --all-targets -- --deny warnings
(cd proto && buf lint && buf format --diff --exit-code)
buf breaking proto --against integration/tests/api/release.binpb
ruff check integration
ruff format --check integration
shellcheck --shell bash .ci/run integration/*.sh integration/tests/*.sh integration/tests/*/*.sh
run_each lint.sh
