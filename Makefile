PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
NOTEBOOKS ?= $(wildcard chapters/*.ipynb)

.PHONY: book pdf test test-slow lab lint data curves refresh faults bench clean check

book: $(READY)
	"$(BIN)/jupyter-book" build --warningiserror --keep-going .

pdf: $(READY)
	$(BIN)/python -m tools.pdf

test: $(READY)
	$(BIN)/python -m pytest --nbval --nbval-sanitize-with tests/nbval.cfg -m "not slow" pfmtl tests $(NOTEBOOKS)

test-slow: $(READY)
	$(BIN)/python -m pytest -m slow tests

lab: $(READY)
	$(BIN)/python -m tools.lab $(LABFLAGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

data: $(READY)
	$(BIN)/python -m pfmtl.study.downloads

curves: $(READY)
	$(BIN)/python -m pfmtl.study.experiments data/curves.csv

refresh: $(READY)
	$(BIN)/python tools/refresh.py $(NOTEBOOKS)

faults: $(READY)
	$(BIN)/python -m pytest -m slow tests/book/test_faults.py

bench: $(READY)
	$(BIN)/python -m pip install --quiet -r benchmarks/requirements.txt
	$(BIN)/python -m benchmarks $(BENCHMARKS)

clean:
	rm -rf _build pfmtl/__pycache__ pfmtl/*/__pycache__

# Naming a Python always checks that .venv is that Python's.
.venv/installed: requirements.txt pyproject.toml $(if $(filter file,$(origin PYTHON)),,check)
	$(PYTHON) tools/prepare.py

check:
