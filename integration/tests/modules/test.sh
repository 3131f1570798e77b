# Debian puts the broker where only root's path looks.
PATH="$PATH:/usr/sbin" cargo test --locked --workspace --test daemon modules:: -- --ignored
