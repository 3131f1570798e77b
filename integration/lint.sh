#!/usr/bin/env bash
# Installs the linters and type checkers, and runs them all: the quickest first.
# shellcheck source=integration/tests/tools.sh
source "$(dirname "$0")/tests/tools.sh"

cargo fmt --all --check
install_python_tools
ruff check integration
ruff format --check integration
shellcheck --shell bash --external-sources .ci/run integration/*.sh integration/tests/*.sh integration/tests/*/*.sh
choose_scripts lint.sh
run_scripts
timed clippy clippy
