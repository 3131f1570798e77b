npm ci --prefix integration/tests/browser --no-audit --no-fund --silent
tools=integration/tests/browser/node_modules/.bin
"$tools/eslint" --config integration/tests/browser/eslint.config.js daemon/panel integration/tests/browser
"$tools/tsc" --project integration/tests/browser/tsconfig.json
"$tools/prettier" --print-width 120 --check 'daemon/panel/**/*.{js,ts,css}'
