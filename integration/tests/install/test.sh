# The packaged crates have every file that the binary needs. long.sh also builds and runs it.
source integration/tests/install/unpack.sh
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
unpack_crates "$work"
# From the project's root and with its profile, so that what clippy has checked is used again.
cargo check --quiet --manifest-path "$main/Cargo.toml" "${patches[@]}" --target-dir "$TARGET" \
    --config 'profile.dev.package."*".debug=false'
