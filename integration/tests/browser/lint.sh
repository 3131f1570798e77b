suite=integration/tests/browser
npm ci --prefix $suite --no-audit --no-fund --silent
tools=$suite/node_modules/.bin
"$tools/eslint" --config $suite/eslint.config.js daemon/panel $suite
"$tools/prettier" --print-width 120 --check 'daemon/panel/**/*.{js,ts,css}' "$suite/*.js"
# The panel's types are those of the .proto files as they are now.
buf build proto --exclude-source-info --output -#format=json | node $suite/api-types.js >$suite/api.d.ts
"$tools/tsc" --project $suite/tsconfig.json
