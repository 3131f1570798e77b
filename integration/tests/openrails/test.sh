pytest --quiet integration/tests/openrails
