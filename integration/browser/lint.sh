npm ci --prefix integration/browser --no-audit --no-fund --silent
tools=integration/browser/node_modules/.bin
"$tools/eslint" --config integration/browser/eslint.config.js daemon/panel integration/browser
"$tools/tsc" --project integration/browser/tsconfig.json
"$tools/prettier" --print-width 120 --check 'daemon/panel/**/*.{js,ts,css}'
