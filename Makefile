# Each target sets up what it needs in VENV, and again whenever pyproject.toml changes.
# To use an environment as it stands: make test VENV=path/to/env INSTALL=no
PYTHON ?= python3
VENV ?= .venv
INSTALL ?= yes
OUT ?= results/coastal-town
PYTEST_ARGS ?=

BIN = $(if $(filter /%,$(firstword $(VENV))),,$(CURDIR)/)$(VENV)/bin
needs = $(if $(filter no,$(INSTALL)),,$(VENV)/.installed-$(1))

.PHONY: bench validate help demo docs test test-lowest lint lint-style lint-types lint-imports
# Two copies of pip must not write to one environment at once.
.NOTPARALLEL:

help:
	@echo "make demo   plan the synthetic coastal town for hurricanes, and write its report"
	@echo "make docs   build the manual as a site, in site/"
	@echo "make test   run the tests"
	@echo "make test-lowest  run them with the lowest version of each dependency"
	@echo "make bench  measure speed and memory, in about two hours"
	@echo "make lint   check style, types and the import rules"
	@echo "make validate  recompute the published studies in docs/reference/validation.md"

demo: $(call needs,product)
	"$(BIN)/planner" optimise coastal-town --out "$(OUT)"
	@echo "Open $(OUT)/report.html in a browser."

# From scratch, since Sphinx checks only the links of the pages that it reads again.
docs: $(call needs,docs)
	rm -rf site
	"$(BIN)/python" -m sphinx --quiet --fail-on-warning --conf-dir docs --doctree-dir site/.doctrees . site
	@rm -rf site/.doctrees
	@echo "Open site/index.html in a browser."

test: $(call needs,test)
	"$(BIN)/python" -m pytest -n auto --dist worksteal $(PYTEST_ARGS)

# In an environment of its own, with its own compiled kernels. Use the lowest Python too: old releases have
# no wheels for new ones.
LOWEST_VENV ?= $(VENV)/lowest
test-lowest: $(LOWEST_VENV)/.installed-lowest
	NUMBA_CACHE_DIR="$(abspath $(LOWEST_VENV))/numba" "$(LOWEST_VENV)/bin/python" -m pytest \
		-n auto --dist worksteal $(PYTEST_ARGS)

$(LOWEST_VENV)/.installed-lowest: pyproject.toml tests/lowest_versions.py
	$(PYTHON) -m venv "$(LOWEST_VENV)"
	"$(LOWEST_VENV)/bin/python" tests/lowest_versions.py > "$(LOWEST_VENV)/lowest.txt"
	"$(LOWEST_VENV)/bin/python" -m pip install --quiet --constraint "$(LOWEST_VENV)/lowest.txt" --editable ".[test]"
	@touch "$@"

validate: $(call needs,product)
	"$(BIN)/python" -m validation

# Each in a process of its own, so that its peak memory is its own.
BENCHMARKS ?= simulator locality sampler optimiser programmes benefit_rule optimisations choices scaling networks gis power_flow dispatch repair filing calibration first_run
bench: $(call needs,test)
	@PLANNER_COMPILE=always "$(BIN)/python" -c "from planner import api; api.evaluate('ieee33-hurricane', scenarios=20)"
	@for name in $(BENCHMARKS); do PLANNER_COMPILE=always "$(BIN)/python" -m benchmarks.$$name || exit 1; done

lint: lint-style lint-types lint-imports

lint-style: $(call needs,lint)
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .

# Neither mypy nor import-linter follows setuptools' package-dir, so both would pass over planner.models.
# They run in a folder of links that has the shape of the installed package.
in_linked_package = links=$$(mktemp -d) && trap 'rm -rf "$$links"' EXIT && mkdir "$$links/planner" \
	&& ln -s "$(CURDIR)"/planner/* "$(CURDIR)/models" "$(CURDIR)/instances" "$$links/planner" && cd "$$links" &&

lint-types: $(call needs,lint)
	@$(in_linked_package) MYPYPATH=. "$(BIN)/mypy" --config-file "$(CURDIR)/pyproject.toml" \
		--cache-dir "$(CURDIR)/.mypy_cache" --package planner

lint-imports: $(call needs,lint)
	@$(in_linked_package) "$(BIN)/lint-imports" --config "$(CURDIR)/pyproject.toml" --no-cache

$(VENV)/bin/pip:
	$(PYTHON) -m venv "$(VENV)"

# Python compiles the few modules that are imported far sooner than pip compiles them all.
$(VENV)/.installed-product: pyproject.toml | $(VENV)/bin/pip
	"$(BIN)/python" -m pip install --quiet --no-compile --editable .
	@touch "$@"

$(VENV)/.installed-test $(VENV)/.installed-lint $(VENV)/.installed-docs: $(VENV)/.installed-%: pyproject.toml | $(VENV)/bin/pip
	"$(BIN)/python" -m pip install --quiet --editable ".[$*]"
	@touch "$@" "$(VENV)/.installed-product"
