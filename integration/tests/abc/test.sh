# Has Berkeley ABC check the prover. MUTANTS_EVERY=1 tries all mutants instead of each fifth.
MUTANTS_EVERY=${MUTANTS_EVERY:-5} cargo test --locked --workspace --lib -- --ignored --nocapture checks::
