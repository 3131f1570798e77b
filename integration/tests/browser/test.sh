# Screenshots of every station end up in target/screenshots.
SCREENSHOTS="$TARGET/screenshots" pytest --quiet integration/tests/browser
