pytest --quiet integration/python
