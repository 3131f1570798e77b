pytest --quiet integration/access
