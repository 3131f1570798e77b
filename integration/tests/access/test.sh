pytest --quiet integration/tests/access
