# conda provides Python, and pip the rest from pyproject.toml.
name: fracdyn
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - --editable .
