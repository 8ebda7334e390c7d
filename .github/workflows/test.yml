name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: ${{ github.event_name == 'pull_request' }}

jobs:
  test:
    name: PostgreSQL ${{ matrix.postgres }} on ${{ matrix.runner }}
    runs-on: ${{ matrix.runner }}
    timeout-minutes: 40
    strategy:
      fail-fast: false
      matrix:
        postgres: [15, 16, 17, 18]
        runner: [ubuntu-24.04, ubuntu-24.04-arm]
    env:
      MAJOR: ${{ matrix.postgres }}
      PG_CONFIG: /usr/lib/postgresql/${{ matrix.postgres }}/bin/pg_config
    steps:
      # One test builds the last release, and so needs the history.
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0
      - name: Install PostgreSQL from its own repository
        run: |
          sudo apt-get update
          sudo apt-get install --yes postgresql-common
          sudo /usr/share/postgresql-common/pgdg/apt.postgresql.org.sh -y
          sudo apt-get install --yes "postgresql-$MAJOR" "postgresql-server-dev-$MAJOR"
      - run: make test COPT=-Werror
      - run: make deb
      - uses: actions/upload-artifact@v4
        if: failure()
        with:
          name: logs-${{ matrix.postgres }}-${{ matrix.runner }}
          path: build/test

  # The layout is that of clang-format 14, which this release has.
  lint:
    runs-on: ubuntu-24.04
    container: debian:bookworm
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - run: scripts/lint.sh

  image:
    runs-on: ubuntu-24.04
    timeout-minutes: 20
    steps:
      - uses: actions/checkout@v4
      - run: docker build --pull --tag ccf .
      # While the image sets its cluster up, a server listens on the socket alone.
      - name: Create the extension and use it
        run: |
          docker run --detach --name ccf --env POSTGRES_HOST_AUTH_METHOD=trust ccf
          timeout 60 docker exec ccf sh -c 'until pg_isready --host localhost; do sleep 1; done'
          docker exec ccf psql --username postgres --set ON_ERROR_STOP=1 \
            --command 'CREATE EXTENSION ccf' --command 'SELECT ccf_agg(0)'
