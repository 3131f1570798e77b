# Has Berkeley ABC check the prover, on each tenth mutant.
MUTANTS_EVERY=${MUTANTS_EVERY:-10} rust_tests --lib -- --ignored --nocapture checks:: --skip ::long_
