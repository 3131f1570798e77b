# Packages every crate and unpacks it in `work`. Sets `main` to the folder of the binary's crate,
# and `patches` to the options that make cargo take the others from there too.
unpack_crates() {
    local work=$1 crate folder
    cargo package --quiet --workspace --no-verify --allow-dirty --target-dir "$work"
    patches=()
    for crate in "$work"/package/*.crate; do
        # Packaged files all have one old date, which cargo would take for "unchanged".
        tar --extract --touch --file "$crate" --directory "$work"
        folder=$(basename "$crate" .crate)
        # shellcheck disable=SC2034
        case $folder in
        seinhuis-[0-9]*) main=$work/$folder ;;
        *) patches+=(--config "patch.crates-io.${folder%-*}.path='$work/$folder'") ;;
        esac
    done
}
