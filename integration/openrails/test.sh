pytest --quiet integration/openrails
