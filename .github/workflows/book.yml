# The commands are the README's. For Pages, choose "GitHub Actions" as the source in the settings.
name: book

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

env:
  PYTHONUTF8: "1"

defaults:
  run:
    shell: bash

jobs:
  check:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-latest, macos-latest, windows-latest]
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0  # the tests run the chapters of earlier releases
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - run: python tools/prepare.py
      - name: Activate .venv
        shell: python
        run: |
          import os
          with open(os.environ["GITHUB_PATH"], "a") as path:
              print(os.path.abspath(".venv/Scripts" if os.name == "nt" else ".venv/bin"), file=path)
      - run: ruff check .
      - run: ruff format --check .
      - run: mypy
      - run: jupyter-book build --warningiserror --keep-going .
      - run: pytest --nbval --nbval-sanitize-with tests/nbval.cfg -m "not slow" pfmtl tests chapters
      - run: pytest -m slow tests
      - name: Add the PDF
        if: runner.os == 'Linux'
        run: |
          sudo apt-get update
          sudo apt-get install --no-install-recommends $(cat tools/latex-packages.txt)
          python -m tools.pdf
          cp _build/pfmtl.pdf _build/html/
      - if: runner.os == 'Linux'
        uses: actions/upload-pages-artifact@v3
        with:
          path: _build/html
      - if: runner.os == 'Linux'
        uses: actions/upload-artifact@v4
        with:
          name: notebooks
          path: _build/html/_sources

  publish:
    if: github.event_name == 'push'
    needs: check
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      contents: write
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v4
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          name: notebooks
          path: notebooks
      - name: Put the notebooks, which know the address, on the branch that Colab opens
        run: pipx run ghp-import==2.1.0 --no-history --push --force --branch published notebooks
