# Installs from a git URL and from the packaged crates, and runs each binary far from any source.
source integration/tests/install/unpack.sh
work=$(mktemp -d)
daemon=
trap '[ -z "$daemon" ] || kill "$daemon"; rm -rf "$work"' EXIT
install() { cargo install --quiet --debug --target-dir "$TARGET/install" "$@"; }

serves_everything() {
    local binary=$1/bin/seinhuis address
    mkdir "$1/elsewhere"
    pushd "$1/elsewhere" >/dev/null || exit
    mkfifo output
    "$binary" serve --listen 127.0.0.1:0 --state state >output 2>log &
    daemon=$!
    exec 3<output
    read -r _ _ address <&3
    [ "$("$binary" show --connect "$address" | grep -c running)" = 5 ]
    "$binary" "do" --connect "$address" wijlre T lever 7 reverse
    [[ $(curl --silent --fail --noproxy '*' "http://$address/") == *main.js* ]]
    kill "$daemon"
    wait "$daemon"
    daemon=
    popd >/dev/null || exit
}

# A repository of its own, because cargo cannot fetch from a shallow clone.
git init --quiet "$work/source"
git archive HEAD | tar --extract --directory "$work/source"
git -C "$work/source" add --all
git -C "$work/source" -c user.name=test -c user.email=test@localhost commit --quiet --message test
install --locked --git "file://$work/source" --root "$work/git" seinhuis
serves_everything "$work/git"

unpack_crates "$work"
install --path "$main" "${patches[@]}" --root "$work/crates"
serves_everything "$work/crates"
