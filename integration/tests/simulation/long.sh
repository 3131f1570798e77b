# A thousand trains through each station. Unoptimised, that would take too long.
rust_tests --release --test guide -- --ignored --nocapture a_thousand_trains
