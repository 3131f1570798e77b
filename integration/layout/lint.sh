mypy --strict --ignore-missing-imports integration/layout/second_opinion.py
