name: hc backend on Julia

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read
  # julia-actions/cache deletes the cache that each run replaces.
  actions: write

jobs:
  conformance:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, julia: "1.10", pins: "juliacall==0.9.34" } # The lowest of both.
          - { os: ubuntu-latest, julia: "1.11" }
          - { os: windows-latest, julia: "1.11" }
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    env:
      # The tests on Julia fail, where they would otherwise skip.
      PEPV_HC_REQUIRE_JULIA: "1"
    steps:
      - uses: actions/checkout@v6
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
      - uses: julia-actions/setup-julia@v3
        with:
          version: ${{ matrix.julia }}
      - uses: julia-actions/cache@v3
      - name: Make juliacall use this Julia
        run: python -c "import shutil; print('PYTHON_JULIAPKG_EXE=' + shutil.which('julia'))" >> "$GITHUB_ENV"
      - run: python -m pip install -e ".[hc,test]" ${{ matrix.pins }}
      - name: Set up HomotopyContinuation.jl and check known answers
        run: pepv-hc check --backend hc
      - name: Run the conformance suite
        if: ${{ !cancelled() }}
        run: python -m pytest tests/backends/conformance tests/backends/hc
