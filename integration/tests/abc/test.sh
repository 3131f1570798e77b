# Has Berkeley ABC check the prover, on each fifth mutant.
MUTANTS_EVERY=${MUTANTS_EVERY:-5} rust_tests --lib -- --ignored --nocapture checks::
