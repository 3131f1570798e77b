pytest --quiet integration/tests/python
