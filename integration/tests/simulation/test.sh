# A thousand trains through each station. Unoptimised, that would take too long.
cargo test --locked --release --package seinhuis-guide --test guide -- --ignored --nocapture
