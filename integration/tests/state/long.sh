rust_tests --test daemon -- --ignored --nocapture two_hundred_kills
rust_tests --lib --bins -- --ignored --nocapture a_million_steps
rust_tests --test runtime -- --ignored --nocapture any_write
