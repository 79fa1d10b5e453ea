PYTHON ?= python3
# The environment's programs come first, so that the workflow's jobs run in it too.
export PATH := $(CURDIR)/.venv/bin:$(PATH)

.PHONY: all setup test lint benchmark accuracy docs

all: setup
	.venv/bin/snakemake --cores all

setup: .venv/installed

.venv/installed: pyproject.toml
	test -x .venv/bin/python || $(PYTHON) -m venv .venv
	.venv/bin/python -m pip install --quiet torch==2.13.0 --editable '.[torch,dev]'
	touch $@

lint: setup
	ruff check . && ruff format --check . && snakefmt --check Snakefile workflow && mypy

test: lint
	.venv/bin/pytest --numprocesses 2 --dist loadfile

benchmark: setup
	.venv/bin/python -m benchmarks.speed

accuracy: setup
	.venv/bin/python -m benchmarks.accuracy

.PHONY: peers
peers: setup .venv-peers/installed
	@.venv/bin/python -m benchmarks.peers

# The peers pin what they like in an environment of their own.
.venv-peers/installed: benchmarks/peers/requirements.txt
	test -x .venv-peers/bin/python || $(PYTHON) -m venv .venv-peers
	.venv-peers/bin/python -m pip install --quiet --no-deps --requirement $<
	touch $@

# Copies the generated comparison with the paper to the end of its page.
docs: all
	sed '/^<!-- generated/q' docs/paper.md | cat - results/paper/comparison.md > results/paper.md
	mv results/paper.md docs/paper.md
