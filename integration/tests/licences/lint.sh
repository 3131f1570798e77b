install_cargo_tool cargo-deny 0.19.0
cargo-deny --locked --all-features check --config integration/tests/licences/deny.toml licenses
