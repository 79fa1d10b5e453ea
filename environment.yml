# For conda users: conda env create && conda activate ccpipe && bash environment.post-deploy.sh
# A test keeps this in step with pyproject.toml.
name: ccpipe
channels:
  - conda-forge
dependencies:
  - python>=3.11
  - pip
  - pip:
      - charset-normalizer>=3.3
      - contourpy>=1.2
      - h5py>=3.11
      - jinja2>=3.1
      - joblib>=1.4
      - matplotlib>=3.9
      - nptdms>=1.9
      - numba>=0.61
      - numpy>=2.0
      - pandas>=2.2
      - plotly>=6.0
      - pyarrow>=17.0
      - pydantic>=2.9
      - pysindy[cvxpy]>=2.1,<3
      - python-calamine>=0.3
      - pyyaml>=6.0
      - rich>=13.0
      - scipy>=1.15
      - seaborn>=0.13
      - snakemake[reports]>=9.0,<10
      - snakemake-executor-plugin-slurm>=1.0
      - sympy>=1.13
      - threadpoolctl>=3.5
      - typer>=0.15
      - torch==2.13.0
      - hatchling
      - hypothesis
      - mypy
      - openpyxl
      - pytest
      - pytest-xdist
      - ruff
      - snakefmt
      - types-pyyaml
