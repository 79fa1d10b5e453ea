PYTHON ?= python3
EVERYTHING = .[torch,mdf,dev]
TESTS ?= tests
# The environment's programs come first, so that the workflow's jobs run in it too.
export PATH := $(CURDIR)/.venv/bin:$(PATH)
# Containers often set this, and each of hundreds of jobs would then compile every module anew.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: all setup test test-slow test-all lint kernels lowest lock quick accuracy benchmark peers docs

all: setup
	.venv/bin/snakemake --cores all

setup: .venv/installed

# Most modules of the libraries are never imported, so pip need not compile them.
.venv/installed: pyproject.toml requirements.lock
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet --no-compile --constraint requirements.lock --editable '$(EVERYTHING)'
	touch $@

lint: setup
	ruff check . && ruff format --check . && snakefmt --check Snakefile workflow benchmarks && mypy

# Compiled once, while mypy leaves a core idle. Otherwise each worker would compile them.
kernels: setup
	.venv/bin/python -c "import ccpipe; ccpipe.identify(ccpipe.read('examples/simulated_rig.csv'))"

test: setup
	$(MAKE) --no-print-directory --jobs 2 lint kernels
	.venv/bin/pytest --numprocesses 2 --dist loadfile -m "not slow"

test-slow: kernels
	.venv/bin/pytest --numprocesses 2 --dist loadgroup -m slow

test-all: test
	$(MAKE) --no-print-directory test-slow

# The tests on the oldest release of each dependency that pyproject.toml admits.
lowest:
	$(PYTHON) -m venv --clear .venv-lowest
	.venv-lowest/bin/python -m pip install --quiet uv
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest --resolution lowest-direct --editable .
	.venv-lowest/bin/python -m pip freeze --exclude-editable > .venv-lowest/pins
	.venv-lowest/bin/uv pip install --quiet --python .venv-lowest --constraint .venv-lowest/pins \
		fmpy hatchling hypothesis mujoco openpyxl pytest pytest-xdist xlwt
	PATH="$(CURDIR)/.venv-lowest/bin:$$PATH" pytest --numprocesses 2 --dist loadfile $(TESTS)

# Pins the newest release of everything but torch, whose pin is changed by hand.
lock:
	$(PYTHON) -m venv --clear .venv-lock
	.venv-lock/bin/python -m pip install --quiet $$(grep ^torch== requirements.lock) --editable '$(EVERYTHING)'
	.venv-lock/bin/python -m pip freeze --exclude-editable | sed 's/+.*//' > .venv-lock/pins
	mv .venv-lock/pins requirements.lock

quick: setup
	.venv/bin/python -m benchmarks run quick
	.venv/bin/python -m benchmarks compare --only quick

accuracy: setup
	.venv/bin/python -m benchmarks run accuracy

benchmark: setup
	.venv/bin/python -m benchmarks run speed

peers: setup .venv-peers/installed .venv-jax/installed
	@.venv/bin/python -m benchmarks.peers

# The peers pin what they like in environments of their own.
.venv-peers/installed: benchmarks/peers/requirements.txt
.venv-jax/installed: benchmarks/peers/requirements-jax.txt
.venv-peers/installed .venv-jax/installed:
	test -x $(@D)/bin/python || $(PYTHON) -m venv $(@D)
	$(@D)/bin/python -m pip install --quiet --no-deps --requirement $<
	touch $@

docs: setup
	.venv/bin/python -m docs.write
