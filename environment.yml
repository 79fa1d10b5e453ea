# conda env create && conda activate ccpipe && bash environment.post-deploy.sh
# A test keeps this in step with pyproject.toml.
name: ccpipe
channels:
  - conda-forge
dependencies:
  - python=3.12
  - charset-normalizer>=3.3
  - cvxpy
  - filelock>=3.16
  - h5py>=3.11
  - jinja2>=3.1
  - joblib>=1.4
  - matplotlib-base>=3.9
  - numba>=0.61,<0.69
  - numpy>=2.0
  - pandas>=2.2
  - plotly>=6.0
  - pyarrow>=17.0
  - pydantic>=2.9
  - pysindy>=2.1,<3
  - python-calamine>=0.4
  - pytorch-cpu>=2.4
  - pyyaml>=6.0
  - rich>=13.0
  - scipy>=1.15.3
  - seaborn-base>=0.13
  - sympy>=1.13
  - threadpoolctl>=3.5
  - typer>=0.16
  - pip
  # conda-forge has none of these.
  - pip:
      - nptdms>=1.9
      - pyuff>=2.4.5
      - snakemake[reports]>=9.17,<10
      - snakemake-executor-plugin-slurm>=1.0
