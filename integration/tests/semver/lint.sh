mypy --strict integration/tests/semver/inline.py
