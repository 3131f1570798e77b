(cd integration/python && mypy src examples hatch_build.py)
