# Builds, installs and runs the package on each host. `.ci/run` is the whole check, on Debian.
name: Hosts

on: [push, pull_request]

permissions:
  contents: read

jobs:
  host:
    strategy:
      fail-fast: false
      matrix:
        os: [ubuntu-24.04, ubuntu-24.04-arm, windows-2025, macos-15, macos-15-intel]
        node: [20, 24]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 30
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: ${{ matrix.node }}
      - name: Build, and run the first example
        run: npm start
      - name: Run the library and the examples
        run: node test/hosts/Inputs/library.mjs && npx tsx examples/dot-product.ts && npx tsx examples/kaleidoscope/main.ts examples/kaleidoscope/tour.ks
      - name: Install the tarball
        shell: bash
        run: npm install --prefix ../user "./$(npm pack --silent | tail -n 1)"
      - name: Run each installed command
        run: ../user/node_modules/.bin/tslit --shell=builtin -Dpackage=../user/node_modules/tsllvm test/hosts/Inputs/commands
        shell: bash
      - name: Run the install test
        if: runner.os != 'Windows'
        run: npx vitest run packages/tsllvm/test/install.test.ts
