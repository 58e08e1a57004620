# PyQGIS belongs to the system's Python, which need not be the first python3 on PATH.
QGIS_PYTHON ?= /usr/bin/python3
PYTHON ?= $(firstword $(wildcard /usr/bin/python3) python3)
BIN := $(CURDIR)/.venv/bin
ZIP := dist/leakmap_qgis.zip
TOWN := sample_network/town.gpkg|layername
HAS_QGIS := $(QGIS_PYTHON) -c 'import qgis.core' 2>/dev/null
INSTALL := sh tools/system_packages.sh
QGIS_PACKAGES := qgis python3-qgis qgis-providers fonts-dejavu-core
DESKTOP_TEST_PACKAGES := python3-pytest python3-pip postgresql postgresql-postgis xvfb xauth poppler-utils qttools5-dev-tools
ENGINE_TEST_PACKAGES := git chromium chromium-driver
export LEAKMAP_PYTHON := $(BIN)/python
export QGIS_PYTHON
# The tests start the engine hundreds of times, and it would be compiled at each.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-engine test-qgis test-qgis-versions test-windows lint benchmark forecasts package screenshots translation lock qgis

demo: .venv/ready package qgis
	@mkdir -p build/demo
	@if $(HAS_QGIS); then \
		$(QGIS_PYTHON) tools/demo.py $(ZIP) build/demo; \
	else \
		$(BIN)/leakmap score --dmas '$(TOWN)=dmas' --mains '$(TOWN)=mains' --connections '$(TOWN)=connections' \
			--private-pipes '$(TOWN)=private_pipes' --failures '$(TOWN)=failures' --from 2018-01-01 --to 2025-12-31 \
			--model sample_network/town.inp --balance sample_network/balance.csv --output build/demo/town.gpkg && \
		echo 'QGIS could not be installed here, so the engine ran alone and there is no map picture.'; \
	fi

test:
	$(MAKE) -j 2 --output-sync test-engine test-qgis

test-engine: .venv/ready
	-@$(INSTALL) $(ENGINE_TEST_PACKAGES)
	$(BIN)/pytest -n 2 --dist loadfile

test-qgis: .venv/ready build/wheels/ready qgis
	-@$(INSTALL) $(DESKTOP_TEST_PACKAGES)
	@if $(HAS_QGIS) || [ -n "$$CI" ]; then cd tests/in_qgis && $(QGIS_PYTHON) -m pytest $(TESTS); \
	else echo 'Skipped the tests in QGIS, which could not be installed here.'; fi

# Debian 12 has QGIS 3.22, Debian 13 has 3.40, and its backports have 3.44.
test-qgis-versions:
	CI=true sh tools/in_debian.sh bookworm make test-qgis
	CI=true sh tools/in_debian.sh trixie make test-qgis
	CI=true sh tools/in_debian.sh trixie-backports make test-qgis

test-windows: build/windows/ready
	sh tools/in_wine.sh python -m pytest -p no:cacheprovider $(or $(TESTS),-n 2 --dist loadfile)

# The plugin is checked as it is packaged, under the name that it is installed as.
lint: .venv/ready package
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy engine/leakmap
	rm -rf build/packaged && $(BIN)/python -m zipfile -e $(ZIP) build/packaged
	cd build/packaged && $(BIN)/mypy --config-file ../../pyproject.toml -p leakmap_qgis --exclude engine/
	cd tools && MYPYPATH=.:../benchmarks:../sample_network $(BIN)/mypy --config-file ../pyproject.toml *.py ../benchmarks/*.py ../sample_network/*.py
	$(BIN)/bandit -q -r build/packaged 2>/dev/null
	$(BIN)/flake8 --select QGS1,QGS4 --extend-ignore QGS105 plugin processing

benchmark: .venv/ready qgis
	$(BIN)/python benchmarks/run.py $(ONLY)

forecasts: .venv/ready
	$(BIN)/python benchmarks/forecasts.py $(ONLY)

package: .venv/ready
	$(BIN)/python tools/package.py $(ZIP)

screenshots:
	LEAKMAP_PICTURES=$(CURDIR)/docs/pictures $(MAKE) test-qgis TESTS=test_desktop.py

translation: .venv/ready
	$(BIN)/python tools/translation.py i18n/leakmap_$(or $(LOCALE),$(error Name a language: make translation LOCALE=de)).ts

lock:
	uv pip compile -q pyproject.toml --extra dev --universal --python-version 3.11 --no-header --no-annotate -o requirements.lock

qgis:
	-@$(INSTALL) $(QGIS_PACKAGES)

build/wheels/ready: .venv/ready
	rm -rf build/wheels
	$(BIN)/pip download -q --only-binary :all: --constraint requirements.lock --dest build/wheels .
	@touch $@

build/windows/ready: .venv/ready tools/windows_python.sh
	sh tools/windows_python.sh
	@touch $@

.venv/ready: pyproject.toml requirements.lock
	@$(PYTHON) -c 'import ensurepip' 2>/dev/null || $(INSTALL) python3 python3-venv ca-certificates
	$(PYTHON) -m venv .venv
	$(BIN)/pip install -q -r requirements.lock
	$(BIN)/pip install -q --no-deps -e .
	@touch $@
