# Every mutant, and a million moves with trains on each station. Unoptimised, that would take too long.
MUTANTS_EVERY=1 rust_tests --release --lib -- --ignored --nocapture checks::
