# Builds and tests the packages, and keeps them as artifacts of the run. It publishes nothing.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

defaults:
  run:
    shell: bash

jobs:
  build:
    name: Build ${{ matrix.name }}
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        name:
          - manylinux-x86_64
          - free-threaded
          - manylinux-aarch64
          - musllinux-x86_64
          - windows-x86_64
          - macos-x86_64
          - macos-arm64
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - run: sudo apt-get update && sudo apt-get install -y gcc-mingw-w64-x86-64-win32
        if: startsWith(matrix.name, 'windows')
      - run: python3 .ci/wheels.py --only build ${{ matrix.name }}
      - uses: actions/upload-artifact@v6
        with:
          name: ${{ matrix.name }}
          path: dist/*.whl
          if-no-files-found: error

  # Each wheel on its own system, and on a later Python than the oldest that it serves.
  test:
    name: Test ${{ matrix.name }}
    needs: build
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 60
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: manylinux-x86_64, runner: ubuntu-24.04, python: "3.13" }
          - { name: manylinux-aarch64, runner: ubuntu-24.04-arm, python: "3.13" }
          - { name: windows-x86_64, runner: windows-2025, python: "3.13" }
          - { name: macos-x86_64, runner: macos-15-intel, python: "3.13" }
          - { name: macos-arm64, runner: macos-15, python: "3.13" }
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - uses: actions/download-artifact@v7
        with:
          name: ${{ matrix.name }}
          path: dist
      - name: Install it without Rust, and verify
        run: python .ci/check_packages.py dist/*.whl
      - name: Run the Python tests against it
        run: |
          wheels=(dist/*.whl)
          python -m pip install "${wheels[0]}[test]"
          python -m pytest --numprocesses=auto

  # Not every library of the tests has a wheel for it, and the script goes on without those.
  free-threaded:
    name: Test free-threaded
    needs: build
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: mamba-org/setup-micromamba@v2
        with:
          init-shell: none
      - uses: actions/download-artifact@v7
        with:
          name: free-threaded
          path: dist
      - run: python3 .ci/wheels.py --only try free-threaded

  musl:
    name: Verify musllinux-x86_64
    needs: build
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/download-artifact@v7
        with:
          name: musllinux-x86_64
          path: dist
      - run: docker run -v "$PWD/dist:/dist" python:3.13-alpine sh -ec 'pip install /dist/*.whl; ctxtree verify'

  sdist:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
          # pip clones this checkout.
          fetch-depth: 0
      - uses: actions/setup-python@v6
        with:
          python-version: "3.11"
      - uses: PyO3/maturin-action@v1
        with:
          command: sdist
          args: --out dist
      - name: Install it and the git URL, and verify
        run: python .ci/check_packages.py dist/*.tar.gz git
      - name: Run the Rust tests
        run: cargo test --locked
      - uses: actions/upload-artifact@v6
        with:
          name: sdist
          path: dist/*.tar.gz
          if-no-files-found: error
