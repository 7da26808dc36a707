name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  debian:
    name: Debian ${{ matrix.release }}
    runs-on: ubuntu-latest
    container: debian:${{ matrix.release }}
    timeout-minutes: 90
    strategy:
      fail-fast: false
      matrix:
        release: [12, 13]
    steps:
      # Without git, the checkout would be no repository, and tools/test-installs needs one.
      - run: apt-get update && apt-get install -y --no-install-recommends ca-certificates git
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$PWD"
      # The real recordings are not in the repository. With CI unset, their tests skip.
      - run: env -u CI .ci/run
      - uses: actions/upload-artifact@v4
        with:
          name: api-reference-debian-${{ matrix.release }}
          path: build/docs
          if-no-files-found: error
