# shellcheck shell=bash
# Sourced by the test and lint scripts: goes to the project's root and installs what they need.
#
# Each folder of integration/tests/ may have:
#   packages.txt       Debian packages that its tests need, one on a line
#   requirements.txt   Python packages that they need
#   test.sh, lint.sh   what to run, from the project's root
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
shopt -s nullglob

export TARGET="${CARGO_TARGET_DIR:-$PWD/target}"
export SEINHUIS="$TARGET/debug/seinhuis"
# Keeps a daemon that is given no --state out of the user's own state folder.
export SEINHUIS_NO_STATE=1
unset SEINHUIS_TOKEN SEINHUIS_TRUST

install_packages() {
    if ! command -v apt-get >/dev/null; then
        echo "This system has no apt-get. If a test misses a program, install the like of: $*" >&2
        return
    fi
    local missing=() package sudo=()
    for package in "$@"; do
        dpkg-query --show --showformat '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' ||
            missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get install -qq --yes --no-install-recommends "${missing[@]}"
}

install_tools() {
    local packages=() requirements=() file package
    python3 -c 'import ensurepip' 2>/dev/null || packages+=(python3-venv)
    for file in integration/tests/*/packages.txt; do
        while read -r package; do packages+=("$package"); done <"$file"
    done
    [ ${#packages[@]} -eq 0 ] || install_packages "${packages[@]}"

    [ -x "$TARGET/venv/bin/pip" ] || python3 -m venv "$TARGET/venv"
    export PATH="$TARGET/venv/bin:$PATH"
    for file in integration/tests/requirements.txt integration/tests/*/requirements.txt; do
        requirements+=(--requirement "$file")
    done
    pip install --quiet "${requirements[@]}"
    # Installed on every run, because that generates its code from the .proto files.
    pip install --quiet --no-build-isolation --no-deps --force-reinstall ./integration/python
}

# Runs the script of this name in every folder of integration/tests/, or in those that follow it.
run_each() {
    local name=$1 script
    shift
    for script in integration/tests/*/"$name"; do
        if [ $# -eq 0 ] || [[ " $* " == *" $(basename "$(dirname "$script")") "* ]]; then
            echo "== $script"
            bash -euo pipefail "$script"
        fi
    done
}
