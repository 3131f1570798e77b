#!/usr/bin/env bash
# Installs what the tests need, and runs them all; or only those of the folders that are named.
# shellcheck source=integration/tests/tools.sh
source "$(dirname "$0")/tests/tools.sh"

install_tools
cargo build --locked --workspace
[ $# -gt 0 ] || cargo test --locked --workspace
run_each test.sh "$@"
