# make demo [VIDEO=file] [ARGS=...]   run a camera and a host, and write the result as a video
# make test                           lint, types, C warnings and every test
# make test-oldest                    a short test on the oldest version of each requirement
# make bench                          time the host's kernels
# make install                        set up .venv alone; the others do so when they need to

PYTHON ?= python3
VENV := .venv
BIN := $(VENV)/bin
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check

CORE := $(wildcard target/core/*.[ch] target/core/*/*.[ch])
KERNELS := $(wildcard host/wzcam/codec/kernels/*.[ch])
WARNINGS := -Wall -Wextra -Wshadow -Werror
OLDEST := $(VENV)/oldest
OLDEST_EXTRAS := plot jpeg-xr multiview boards
# Between them, these use every requirement.
OLDEST_TESTS := tests/host/media/test_video_*.py \
    tests/host/server/test_hub_bench.py \
    tests/host/server/test_hub_http.py::test_metrics_parse_and_count \
    tests/host/transport/test_link_keys.py \
    tests/host/transport/test_link_loops.py::test_a_pyserial_url_carries_every_byte_value \
    tests/host/papers/test_multiview_sources.py::test_a_homography_is_found_in_spite_of_outliers \
    tests/host/tools/test_bench_rd.py::test_json_accounts_for_every_bit_and_the_pictures_are_drawn \
    tests/host/tools/test_flash_vendor_sdks.py::test_esptool_writes_every_part \
    tests/host/tools/test_flash_mpremote.py::test_the_wrong_board_is_left_alone
BUILT := $(VENV)/core.stamp $(VENV)/kernels.stamp

.PHONY: demo install test test-oldest lint types warnings bench clean
.NOTPARALLEL:

# Through the environment, a file's name needs no quoting.
demo: export WZCAM_VIDEO := $(value VIDEO)
unexport VIDEO
demo: install
	$(BIN)/wzcam demo $(ARGS) $(if $(value VIDEO),-- "$$WZCAM_VIDEO")

install: $(VENV)/install.stamp $(BUILT)

test: lint types warnings $(BUILT)
	$(BIN)/python -m pytest -n 2 --dist loadfile $(ARGS)

# The extensions are those of the checkout; the dry run takes setup.py through the oldest tools.
test-oldest: install $(OLDEST)/install.stamp
	$(OLDEST)/bin/python -m pip install --quiet --dry-run --no-build-isolation --no-deps .
	PYTHONPATH=$(CURDIR)/host:$(CURDIR)/target:$(CURDIR)/hil \
	    $(OLDEST)/bin/python -m pytest -q $(OLDEST_TESTS)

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

$(OLDEST)/install.stamp: pyproject.toml .ci/oldest_requirements.py | $(BIN)/python
	$(PYTHON) -m venv --clear $(OLDEST)
	$(BIN)/python .ci/oldest_requirements.py $(OLDEST_EXTRAS) > $(OLDEST)/requirements.txt
	$(OLDEST)/bin/python -m pip install --quiet --no-compile -r $(OLDEST)/requirements.txt \
	    pytest pytest-benchmark hypothesis selenium
	touch $@

$(VENV)/core.stamp: target/wzcam_target/build.py $(CORE)
	$(BIN)/python $<
	touch $@

$(VENV)/kernels.stamp: host/wzcam/codec/kernels/build.py $(KERNELS)
	$(BIN)/python $<
	touch $@
