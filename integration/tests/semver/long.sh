# Holds the public items of each released library against those of the release.
has_release || fail "git does not have release $RELEASE; in a shallow clone, run \`git fetch --unshallow\`"
install_cargo_tool cargo-semver-checks 0.51.0
work=$TARGET/semver
released=$work/$RELEASE-$(rustc --version | cut -d' ' -f2)

# Left to itself, cargo-semver-checks would build every dependency anew for each crate. These are
# the options with which it has rustdoc describe one.
describe() {
    local flags="-Zunstable-options --output-format=json --cap-lints=allow"
    RUSTC_BOOTSTRAP=1 RUSTDOCFLAGS="$flags --document-private-items --document-hidden-items" \
        cargo doc --quiet --locked --workspace --exclude seinhuis --exclude seinhuis-fuzz \
        --lib --no-deps --target-dir "$work/build"
}

# The two trees share their dependencies, but cargo must not take one's crates for the other's.
forget_crates() {
    cargo clean --quiet --workspace --target-dir "$work/build"
    rm -rf "$work/build/doc"
}

if [ ! -d "$released" ]; then
    tree=$(mktemp -d)
    trap 'rm -rf "$tree"' EXIT
    git archive "$RELEASE" | tar --extract --directory "$tree"
    forget_crates
    (cd "$tree" && describe)
    mv "$work/build/doc" "$released"
    forget_crates
fi
describe
rm -rf "$work/joined"
python3 integration/tests/semver/inline.py "$work/build/doc" "$work/joined"

# True if the check has found something, and each kind that it found is accepted.
is_accepted() {
    local found
    found=$(sed -n "s/^--- failure \([a-z_]*\):.*/$1 \1/p" "$work/report")
    [ -n "$found" ] && ! grep -qvxFf integration/tests/semver/accepted.txt <<<"$found"
}

broken=()
crates=("$released"/*.json)
[ ${#crates[@]} -gt 0 ] || fail "rustdoc has described no crate in $released"
for baseline in "${crates[@]}"; do
    crate=$(basename "$baseline" .json)
    echo "-- $crate"
    cargo-semver-checks semver-checks --release-type minor --color never \
        --baseline-rustdoc "$baseline" --current-rustdoc "$work/joined/$crate.json" |
        tee "$work/report" || is_accepted "$crate" || broken+=("$crate")
done
[ ${#broken[@]} -eq 0 ] || fail "these break programs written for release $RELEASE: ${broken[*]}"
