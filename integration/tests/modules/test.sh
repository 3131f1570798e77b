# Debian puts the broker where only root's path looks.
PATH="$PATH:/usr/sbin" rust_tests --test daemon modules:: -- --ignored
