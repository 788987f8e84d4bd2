PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
NOTEBOOKS ?= $(wildcard chapters/*.ipynb)

.PHONY: book test lab lint data curves refresh bench clean

book: $(READY)
	"$(BIN)/jupyter-book" build --warningiserror --keep-going .

test: $(READY)
	$(BIN)/python -m pytest --nbval --nbval-sanitize-with tests/nbval.cfg pfmtl tests $(NOTEBOOKS)

lab: $(READY)
	$(BIN)/python -m jupyterlab chapters/index.ipynb --notebook-dir chapters $(LABFLAGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

data: $(READY)
	$(BIN)/python -m pfmtl.downloads

curves: $(READY)
	$(BIN)/python -m pfmtl.experiments data/curves.csv

refresh: $(READY)
	$(BIN)/python tools/refresh.py $(NOTEBOOKS)

bench: $(READY)
	$(BIN)/python -m pip install --quiet -r tests/requirements-bench.txt
	$(BIN)/python -m tests.bench

clean:
	rm -rf _build pfmtl/__pycache__

$(READY): requirements.txt pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet -r requirements.txt
	$(BIN)/python -m pip install --quiet --no-deps --no-build-isolation --editable .
	touch $@
