name: test

on:
  push:
  pull_request:

permissions:
  contents: read

# A newer push makes the run for the one before it pointless.
concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    # scripts/test installs Debian's packages. On the runner's own Ubuntu, chromium is a
    # snap, and AppArmor refuses the user namespaces that the tests need without root.
    container:
      # Debian with gcc, git and curl. It has no Go, so that go.mod alone names the version.
      image: buildpack-deps:bookworm
      # The tests make network, mount and process namespaces, and mount /proc in them,
      # which Docker's defaults forbid. --init reaps the servers that they leave behind.
      options: --privileged --init
    env:
      CI: "true" # a test that lacks a tool fails, and is not skipped
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
          fetch-depth: 0 # the upgrade drill builds the released commit
      # The checkout belongs to the runner's user and the job runs as root. Git would
      # refuse it, and "go build" would then fail to stamp the version.
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      - uses: actions/setup-go@v6
        with:
          go-version-file: go.mod
      - run: scripts/test
