# make demo [VIDEO=file] [ARGS=...]   run a camera and a host, and write the result as a video
# make test                           lint, types, C warnings and every test
# make bench                          time the host's kernels
# make install                        set up .venv alone; the others do so when they need to

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

CORE := $(wildcard target/core/*.[ch] target/core/*/*.[ch])
KERNELS := $(wildcard host/wzcam/codec/kernels/*.[ch])
WARNINGS := -Wall -Wextra -Wshadow -Werror
BUILT := $(VENV)/core.stamp $(VENV)/kernels.stamp

.PHONY: demo install test lint types warnings bench clean
.NOTPARALLEL:

# Through the environment, a file's name needs no quoting.
demo: export WZCAM_VIDEO := $(value VIDEO)
unexport VIDEO
demo: install
	$(BIN)/wzcam demo $(ARGS) $(if $(value VIDEO),-- "$$WZCAM_VIDEO")

install: $(VENV)/install.stamp $(BUILT)

test: lint types warnings $(BUILT)
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

lint: $(VENV)/dev.stamp
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .

types: $(VENV)/dev.stamp
	$(BIN)/mypy
	$(BIN)/mypy --config-file target/micropython/mypy.ini

warnings:
	set -e; for file in $(filter %.c,$(CORE)); do \
	    $(CC) -std=c99 -pedantic -ffreestanding -O2 $(WARNINGS) -c $$file -o /dev/null; done
	set -e; for file in $(filter %.c,$(KERNELS)); do \
	    $(CC) -O2 $(WARNINGS) -Wno-psabi -c $$file -o /dev/null; done

bench: $(VENV)/dev.stamp $(BUILT)
	$(BIN)/python -m pytest --benchmark-enable --benchmark-only $(ARGS)

clean:
	rm -rf build dist *.egg-info $(VENV)/*.stamp
	find host target -name '*.so' -delete

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Installing compiles the extensions too. cffi needs setuptools to compile them again later.
$(VENV)/install.stamp: pyproject.toml setup.py | $(BIN)/python
	@echo "Installing wzcam in $(VENV); this takes a minute or two."
	$(PIP) setuptools --editable .
	touch $@ $(BUILT)

$(VENV)/dev.stamp: pyproject.toml setup.py | $(BIN)/python
	$(PIP) --editable '.[dev,plot,boards,ray]'
	touch $@ $(VENV)/install.stamp $(BUILT)

$(VENV)/core.stamp: target/wzcam_target/build.py $(CORE)
	$(BIN)/python $<
	touch $@

$(VENV)/kernels.stamp: host/wzcam/codec/kernels/build.py $(KERNELS)
	$(BIN)/python $<
	touch $@
