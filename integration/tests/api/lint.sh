(cd proto && buf lint && buf format --diff --exit-code)

# The image stands in for the release where git does not have it, so it must be that release.
image=integration/tests/api/release.binpb
if has_release; then
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    git archive "$RELEASE" proto | tar --extract --directory "$work"
    buf build "$work/proto" --exclude-source-info --output "$work/released.json"
    buf build "$image" --exclude-source-info --output "$work/recorded.json"
    cmp --quiet "$work/released.json" "$work/recorded.json" ||
        fail "$image is not the API of release $RELEASE"
fi
buf breaking proto --against "$image"
