MUTANTS_EVERY=1 rust_tests --lib -- --ignored --nocapture checks::mutants
