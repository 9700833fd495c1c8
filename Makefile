# An active conda environment that has QIIME 2 is used. Otherwise .venv is built.
CONDA := $(if $(CONDA_PREFIX),$(wildcard $(CONDA_PREFIX)/bin/qiime))
PREFIX := $(if $(CONDA),$(CONDA_PREFIX),.venv)
BIN := $(PREFIX)/bin
STAMPS := $(PREFIX)/var/q2-arc/$(firstword $(shell pwd | cksum))
REGISTRATION := $(wildcard q2_arc/plugin_setup.py q2_arc/_settings.py q2_arc/plugin/*.py)

export PATH := $(abspath $(BIN)):$(PATH)

.PHONY: env demo test lint

env: $(STAMPS)/registered

$(STAMPS)/installed: pyproject.toml $(wildcard scripts/build_venv.sh scripts/qiime*.py)
ifeq ($(CONDA),)
	scripts/build_venv.sh .venv --editable '.[test,lint]'
	@mkdir -p $(STAMPS)
else
	@mkdir -p $(STAMPS)
	$(BIN)/python -m pip list --format=freeze --exclude q2-arc > $(STAMPS)/versions.txt
	$(BIN)/python -m pip install --constraint $(STAMPS)/versions.txt --editable '.[test,lint]'
endif
	@# Left here, it would announce the plugin to any Python started in this folder.
	@rm -rf q2_arc.egg-info
	@touch $@

# The command line notices a new version of a plugin, but not an edited one.
$(STAMPS)/registered: $(STAMPS)/installed $(REGISTRATION)
	$(BIN)/qiime dev refresh-cache
	@touch $@

test: env
	$(BIN)/python -m pytest

lint: env
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
