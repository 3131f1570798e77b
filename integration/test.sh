#!/usr/bin/env bash
# Installs what the tests need, and runs them.
#
#   test.sh                   the Rust tests, then every suite in integration/tests/
#   test.sh SUITE...          only those suites
#   test.sh quick [FILTER]    format, clippy and the Rust tests; it needs only Rust
#   test.sh long [SUITE...]   the soaks, and the checks that are too slow for every change
# shellcheck source=integration/tests/tools.sh
source "$(dirname "$0")/tests/tools.sh"

# Without `--workspace` and a test, cargo would choose other features and build everything twice.
build_daemon() { cargo test --locked --workspace --no-run --test daemon; }

case ${1:-} in
quick)
    cargo fmt --all --check
    clippy
    rust_tests -- "${@:2}"
    ;;
long)
    choose_scripts long.sh "${@:2}"
    install_for_scripts
    run_scripts
    ;;
*)
    choose_scripts test.sh "$@"
    install_for_scripts
    if [ $# -eq 0 ]; then
        timed "the Rust tests" rust_tests
    elif [[ ${scripts[*]} == */test.sh* ]]; then
        build_daemon
    fi
    run_scripts
    ;;
esac
