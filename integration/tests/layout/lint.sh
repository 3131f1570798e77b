mypy --strict --ignore-missing-imports integration/tests/layout/second_opinion.py
