# shellcheck shell=bash
# Sourced by the test and lint scripts: goes to the project's root and installs what they need.
#
# Each folder of integration/tests/ is a suite, and may have:
#   packages.txt       Debian packages that it needs, one on a line
#   requirements.txt   Python packages that it needs
#   lint.sh, test.sh   what CI runs
#   long.sh            what `test.sh long` runs
# Those scripts run in the project's root, and can use all that is defined here.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/../.."
shopt -s nullglob

# The commit of the last release, against which the API and the Rust items are held.
export RELEASE=eff95b2

export TARGET="${CARGO_TARGET_DIR:-$PWD/target}"
export SEINHUIS="$TARGET/debug/seinhuis"
# Keeps a daemon that is given no --state out of the user's own state folder.
export SEINHUIS_NO_STATE=1
unset SEINHUIS_TOKEN SEINHUIS_TRUST

fail() {
    echo "error: $*" >&2
    exit 1
}

clippy() { cargo clippy --locked --workspace --all-targets -- --deny warnings; }

# `cargo test`, except that it fails if no test matches.
rust_tests() {
    local log status=0
    log=$(mktemp)
    cargo test --locked --workspace "$@" | tee "$log" || status=$?
    if [ $status = 0 ] && ! grep -q '^test result: ok\. [1-9]' "$log"; then
        echo "error: no test matches: $*" >&2
        status=1
    fi
    rm "$log"
    return $status
}

# A shallow clone and a source archive do not have the release.
has_release() { git cat-file -e "$RELEASE^{commit}" 2>/dev/null; }

install_packages() {
    [ $# -gt 0 ] || return 0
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

install_python_tools() {
    local requirements=() file
    python3 -c 'import ensurepip' 2>/dev/null || install_packages python3-venv
    [ -x "$TARGET/venv/bin/pip" ] || python3 -m venv "$TARGET/venv"
    export PATH="$TARGET/venv/bin:$PATH" PIP_DISABLE_PIP_VERSION_CHECK=1
    for file in integration/tests/requirements.txt integration/tests/*/requirements.txt; do
        requirements+=(--requirement "$file")
    done
    pip install --quiet "${requirements[@]}"
    # Installed on every run, because that generates its code from the .proto files.
    pip install --quiet --no-build-isolation --no-deps --force-reinstall ./integration/python
}

# Puts this version of a cargo command on the path: ready-built if micromamba has it, or else compiled.
install_cargo_tool() {
    local name=$1 version=$2
    local home=$TARGET/tools/$name-$version
    export PATH="$home/bin:$PATH"
    [[ $("$name" --version 2>/dev/null) != *" $version" ]] || return 0
    if command -v micromamba >/dev/null &&
        micromamba create --quiet --yes --prefix "$home" --override-channels --channel conda-forge \
            "$name=$version" >/dev/null 2>&1; then
        return
    fi
    echo "Compiling $name $version, which takes some minutes the first time." >&2
    CARGO_PROFILE_DEV_DEBUG=false cargo install --locked --debug --root "$home" \
        --target-dir "$TARGET/tools/build" "$name@$version"
    rm -rf "$TARGET/tools/build"
}

# Sets `scripts` to the script of this name in every suite, or in the suites that follow it.
# A suite that is asked for by name may also have only a long form.
choose_scripts() {
    local name=$1 suite script
    shift
    scripts=()
    [ $# -gt 0 ] || scripts=(integration/tests/*/"$name")
    for suite in "$@"; do
        script=integration/tests/$suite/$name
        [ -f "$script" ] || script=integration/tests/$suite/long.sh
        [ -f "$script" ] || fail "no suite \`$suite\` has a $name; these do: $(suites_with "$name")"
        scripts+=("$script")
    done
}

suites_with() { printf '%s\n' integration/tests/*/"$1" | cut -d/ -f3 | xargs; }

install_for_scripts() {
    local packages=() python=() script suite package
    for script in "${scripts[@]}"; do
        suite=${script%/*}
        python+=("$suite"/test_*.py)
        [ ! -f "$suite/requirements.txt" ] || python+=("$suite/requirements.txt")
        [ -f "$suite/packages.txt" ] || continue
        while read -r package; do packages+=("$package"); done <"$suite/packages.txt"
    done
    install_packages "${packages[@]}"
    [ ${#python[@]} -eq 0 ] || install_python_tools
}

# Says how long a step took, so that a slow run shows where its time went.
timed() {
    local started=$SECONDS
    echo "== $1"
    "${@:2}"
    echo "== $1 took $((SECONDS - started)) s"
}

run_scripts() {
    local script
    for script in "${scripts[@]}"; do
        timed "$script" run_script "$script"
    done
}

# In a shell of its own, so that its traps and variables end with it.
# shellcheck disable=SC1090
run_script() { (source "$1"); }
