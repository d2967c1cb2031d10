PYTHON ?= python3
BIN := .venv/bin
GRAPHS ?= ../shared/graphs
DECLARATIONS := $(wildcard */*.pxd */*/*.pxd */*/*/*.pxd)
COMPILED := $(DECLARATIONS) $(wildcard $(DECLARATIONS:.pxd=.py)) maintainer/support/_platform.h
ON_A_BROKER := tests/containers tests/cluster tests/sources tests/kafka tests/deploy
WITH_A_PLAIN_INSTALL := tests/consumer/input/formats/test_schemas.py tests/consumer/input/mapping/test_meanings.py \
	tests/consumer/engine tests/consumer/tools tests/consumer/state tests/maintainer/edges \
	tests/kafka/rings/test_retuning.py tests/kafka/rings/test_history.py tests/kafka/rings/test_http.py
LONG := CORESTREAM_TEST_LONG=1 $(BIN)/python -m pytest

# Tests start hundreds of workers, and each would compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: python-version build demo broker settings quick test test-kafka test-rest test-sanitized \
	test-git lint test-huge faults cluster upgrade debezium downstream floors dist check-image \
	platforms containers paper bench clean

.DEFAULT_GOAL := build

python-version:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "corestream needs Python 3.11 or later. Name one, as in: make PYTHON=python3.12")'

.venv/installed: pyproject.toml setup.py $(COMPILED) | python-version
	$(PYTHON) -m venv .venv
	@echo "Installing and compiling corestream; this takes a few minutes."
	$(BIN)/python -m pip install --quiet --editable .
	@touch $@

# The other algorithms, which only the benchmarks and their tests use.
.venv/baselines: $(wildcard benchmarks/baselines/*.p*) $(COMPILED) | .venv/tools
	CORESTREAM_BASELINES=1 $(BIN)/python setup.py --quiet build_ext --inplace
	@touch $@

.venv/tools: pyproject.toml | .venv/installed
	$(BIN)/python -m pip install --quiet --upgrade 'pip>=25.1'
	$(BIN)/python -m pip install --quiet --group dev
	@touch $@

build: .venv/installed .venv/tools .venv/baselines

demo: .venv/installed
	$(BIN)/corestream demo $(if $(STAY),--stay) $(FILE) $(if $(BROKER),--bootstrap-servers $(BROKER))

broker: build
	$(BIN)/python -m devtools.broker $(PORT)

# Run this after changing a setting. It rewrites the table in the manual, and the JSON Schema.
settings: build
	$(BIN)/python -m devtools.settings_table
	$(BIN)/python -m devtools.config_schema

# Some tests wait, so there is one more process than there are cores.
quick: lint
	$(BIN)/python -m pytest -q -n $$(($$(getconf _NPROCESSORS_ONLN) + 1)) --dist worksteal \
		$(addprefix --ignore=,$(ON_A_BROKER) tests/platforms)

# The broker's tests mostly wait, so the rest run beside them, at a lower priority.
test: quick
	$(MAKE) --no-print-directory -j2 test-kafka test-rest
# A broker that lives for minutes does not repay the JVM's optimizing compiler.
test-kafka: build
	JDK_JAVA_OPTIONS=-XX:TieredStopAtLevel=1 $(BIN)/python -m devtools.broker -- \
		$(BIN)/python -m pytest -q -n 4 --durations 5 $(ON_A_BROKER)

test-rest: build
	nice $(MAKE) --no-print-directory -j1 test-sanitized
	$(BIN)/python -m pytest -q tests/platforms

test-sanitized: build
	CORESTREAM_SANITIZE=1 $(BIN)/python setup.py --quiet build_ext \
		--build-lib build/checked --build-temp build/temp-checked
	$(BIN)/python -m devtools.sanitized build/checked

lint: build
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/python -m devtools.layers

faults: build
	CORESTREAM_TEST_KILLS=200 $(BIN)/python -m pytest -s tests/kafka -k random_kills

cluster: build
	$(LONG) -s tests/cluster

platforms: build
	$(LONG) --durations 0 tests/platforms

containers: build
	$(BIN)/python -m devtools.platforms.engine env $(LONG) --durations 0 tests/containers

upgrade: build
	$(LONG) tests/kafka/test_upgrade.py

debezium: build
	$(LONG) tests/sources

downstream: build
	$(LONG) tests/downstream

# A plain install, with each dependency at the lowest version that pyproject.toml allows.
# The tests are copied away from the source, which they would otherwise import.
floors: build
	rm -rf build/floors && $(BIN)/uv venv --quiet --python $(BIN)/python build/floors
	$(BIN)/uv pip install --quiet --python build/floors --resolution lowest-direct '.[files,msk,parquet,phone]'
	$(BIN)/uv pip install --quiet --python build/floors pytest pytest-xdist hypothesis igraph jsonschema psutil
	mkdir build/floors/run && cp -R devtools examples tests pyproject.toml build/floors/run
	cd build/floors/run && $(CURDIR)/$(BIN)/python -m devtools.broker -- \
		../bin/python -m pytest -q $(WITH_A_PLAIN_INSTALL)

test-huge: build
	$(LONG) tests/maintainer/cores/test_huge.py

test-git: build
	$(LONG) tests/test_packaging.py -k git_url

# The wheel is built from the sdist, and installed where there are only wheels to choose from.
dist: build
	rm -rf dist
	$(BIN)/python -m build --outdir dist
ifeq ($(shell uname),Linux)
	PATH="$(CURDIR)/$(BIN):$$PATH" auditwheel repair --wheel-dir dist dist/*-linux_*.whl
	rm dist/*-linux_*.whl
endif
	clean=$$(mktemp -d) && trap 'rm -rf "$$clean"' EXIT && $(BIN)/python -m venv "$$clean" && \
		CC=false "$$clean/bin/pip" install --quiet --only-binary :all: dist/*.whl && \
		"$$clean/bin/python" devtools/wheel_check.py

check-image: containers

paper: build
	$(BIN)/python -m benchmarks.paper $(or $(FILE),$(GRAPHS)/gowalla.txt.gz)

bench: build
	$(PYTHON) -m venv build/quix && build/quix/bin/pip install --quiet quixstreams orjson
	$(BIN)/python -m benchmarks.targets $(GRAPHS)
	$(BIN)/python -m benchmarks.pipeline $(GRAPHS) --quix-python $(CURDIR)/build/quix/bin/python

clean:
	rm -rf .venv build dist *.egg-info
	find maintainer consumer benchmarks -name '*.so' -delete
