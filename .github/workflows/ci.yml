name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      # The upgrade test builds earlier releases from the history.
      - uses: actions/checkout@v4
        with: { fetch-depth: 0 }
      - uses: actions/setup-node@v4
        with: { node-version: 26, cache: npm }
      - uses: actions/setup-java@v4
        with: { distribution: temurin, java-version: 17 }
      - uses: actions/setup-python@v5
        with: { python-version: '3.11' }
      - uses: mamba-org/setup-micromamba@v2
      - run: npm install --global azure-functions-core-tools@4 && func --version
      # This includes `npm run test:func`, on Core Tools.
      - run: bash .ci/run
        # Ubuntu's chromium is a snap.
        env: { SPARKSLICE_CHROMIUM: /usr/bin/google-chrome }

  # The latest Bicep knows the resource versions that the one in .ci/run does not.
  bicep:
    runs-on: ubuntu-24.04
    timeout-minutes: 10
    steps:
      - uses: actions/checkout@v4
      # The compiler only warns of a property that a resource does not have, so warnings fail the job too.
      - run: |
          az bicep install
          status=0
          az bicep build --file infra/main.bicep --stdout > /dev/null 2> findings.txt || status=$?
          cat findings.txt
          if grep -q 'Warning BCP' findings.txt; then exit 1; fi
          exit $status

  # The examples on the real Functions host and Durable engine, over real Livy and Spark.
  core-tools:
    runs-on: ubuntu-24.04
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with: { node-version: 26, cache: npm }
      - uses: actions/setup-java@v4
        with: { distribution: temurin, java-version: 17 }
      - uses: actions/setup-python@v5
        with: { python-version: '3.11' }
      - run: npm install --global azure-functions-core-tools@4 && func --version
      - run: npm ci
      - name: The examples that succeed
        run: |
          for example in walkthrough python-job jar-job tumbling-window; do
            if [ -f "examples/$example/build.mjs" ]; then node "examples/$example/build.mjs"; fi
            npx sparkslice dev "examples/$example" --cluster spark --host func --until-idle --data "$RUNNER_TEMP/$example" > "$example.txt"
            cat "$example.txt"
          done
          grep -q 'Building 2: +4.00' walkthrough.txt
          grep -q '/home 3' tumbling-window.txt
      - name: The example that fails, and says why
        run: |
          status=0
          npx sparkslice dev examples/failing-job --cluster spark --host func --until-idle --data "$RUNNER_TEMP/failing-job" > output.txt 2>&1 || status=$?
          cat output.txt
          test $status -eq 1
          grep -q 'impossible temperature' output.txt
