# Every target sets up what it needs. Only Python 3.11 or later is assumed; a C compiler makes the core fast.
PYTHON ?= python3
UV := .tools/uv/bin/uv
BIN := .venv/bin
SOURCES := $(shell find libs services tools -name '*.py' -not -path '*/native/*') libs/corro_messages/native/base.py libs/corro_messages/native/root.py setup.py pyproject.toml

.PHONY: install dev run test test-plain test-install lint infra infra-stop cluster chaos fuzz bench deploy-check image-check lock clean

install: .venv/.installed

dev: install .venv/.dev

PORT ?= 8000
run: install
	$(BIN)/corro up --demo --port $(PORT)

# FORM=short leaves out the install from a git URL, and what only repeats another test in a different setting.
FORM ?= long
ifeq ($(FORM),short)
REPEATS := -k 'not (test_a_week and (en-GB-narrow or es-ES-wide))'
PLAIN_REPEATS := -k 'not (hundred_thousand or test_properties or test_supervised or test_idempotency or test_research)'
INSTALL_REPEATS := -k wheel
endif

test: dev infra
	$(BIN)/pytest -q -n 2 --dist loadfile $(REPEATS)

# The core's tests again, on an install made with no C compiler.
test-plain: .venv-plain/.dev
	rm -rf .tools/plain && mkdir -p .tools/plain
	tar -c --exclude '*.so' --exclude '*.egg-info' libs services tools setup.py pyproject.toml README.md LICENSE | tar -x -C .tools/plain
	CC=/no/compiler $(UV) pip install -q -p .venv-plain --no-deps --no-build-isolation --reinstall .tools/plain
	.venv-plain/bin/corro --version | grep 'plain Python'
	.venv-plain/bin/pytest -q -n 2 tests/core $(PLAIN_REPEATS)

# A wheel and a git URL, each installed and run outside the checkout. Unoptimised, they compile sooner.
test-install: dev
	MYPYC_OPT_LEVEL=0 $(BIN)/pytest -q -n 2 tests/packaging/installs.py $(INSTALL_REPEATS)

lint: dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache --no-logo

# Kafka on 19092, Redis on 16379 and PostgreSQL on 15432, unless they are there already. BROKERS=3 starts three brokers.
BROKERS ?= 1
infra: .venv/.dev
	@$(BIN)/python deploy/local/infra.py start --brokers $(BROKERS)

infra-stop:
	@$(PYTHON) deploy/local/infra.py stop

cluster: install infra
	CORRO_KAFKA=127.0.0.1:19092 CORRO_REDIS=redis://127.0.0.1:16379 \
		CORRO_DATABASE=postgresql://corro@127.0.0.1:15432/postgres $(BIN)/corro cluster

# On three brokers and a Redis of its own. FORM=short brings each fault once.
chaos: dev
	$(BIN)/python -m tests.faults.chaos $(FORM)

SECONDS ?= 600
fuzz: dev
	$(UV) pip install -q -p .venv atheris
	$(BIN)/python -m tests.core.fuzz $(SECONDS)

bench: dev infra
	$(BIN)/python -m tests.bench $(LINES)

deploy-check: dev
	$(BIN)/pytest -q tests/deploy/check_*.py

# Builds the image with Docker, or else buildah, and trades in it.
image-check: dev
	$(BIN)/python -m tests.deploy.image

LOCK := $(UV) pip compile -q pyproject.toml --universal --python-version 3.11 --generate-hashes --no-header
lock: $(UV)
	$(LOCK) --group dev -o requirements-dev.lock
	$(LOCK) -c requirements-dev.lock --no-annotate -o requirements.lock
	$(subst pyproject.toml,--group build,$(LOCK)) -c requirements-dev.lock --no-annotate -o requirements-build.lock

clean:
	find libs services tools -name '*.so' -delete
	rm -rf build dist .venv .venv-plain *.so

$(UV):
	$(PYTHON) -m venv .tools/uv
	.tools/uv/bin/pip install -q --disable-pip-version-check uv

.PRECIOUS: %/.locked %/.dev
%/.locked: requirements.lock | $(UV)
	$(UV) venv -q --allow-existing -p $(PYTHON) $*
	$(UV) pip install -q -p $* -r requirements.lock
	$(UV) pip install -q -p $* -c requirements-dev.lock --group build
	touch $@

%/.dev: requirements-dev.lock %/.locked
	$(UV) pip install -q -p $* -r requirements-dev.lock
	touch $@

# Compiled modules sit beside their sources and win over them, so any change rebuilds.
.venv/.installed: .venv/.locked $(SOURCES)
	@echo "Building corro (a minute or two, to compile its core)"
	find libs services tools -name '*.so' -delete
	$(UV) pip install -q -p .venv --no-deps --no-build-isolation --reinstall -e .
	touch $@
