# Fills a real disk under a running daemon: a small one in memory, which only this test sees.
SMALL_DISK=$(mktemp -d)
export SMALL_DISK
trap 'rmdir "$SMALL_DISK"' EXIT
export -f rust_tests
# shellcheck disable=SC2016
unshare --map-root-user --mount bash -euo pipefail -c '
    mount -t tmpfs -o size=2m none "$SMALL_DISK"
    rust_tests --test daemon -- --ignored a_disk_that_is_really_full'
