version: "2"
run:
  tests: true
  allow-parallel-runners: true
linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - errorlint
    - gocognit
    - gocritic
    - misspell
    - nilerr
    - nolintlint
    - revive
    - rowserrcheck
    - unconvert
    - unparam
    - usetesting
  settings:
    # The layers of docs/architecture.md. A final $ means that package alone.
    depguard:
      rules:
        product:
          files: ["$all", "!**/internal/dev/**", "!**/fixtures/*", "!**/*test/*", "!$test"]
          deny:
            - {pkg: example.org/ltp/internal/dev, desc: it is for tests and benchmarks}
        below-the-front-ends:
          files: ["$all", "!**/cmd/**", "!**/internal/web/**", "!**/internal/dev/**", "!$test"]
          deny:
            - {pkg: example.org/ltp/pipeline$, desc: only front ends use it}
            - {pkg: example.org/ltp/internal/web, desc: only front ends use it}
        jobs:
          files: ["**/pipeline/internal/*/*", "!**/pipeline/internal/worker/*", "!$test"]
          deny:
            - {pkg: example.org/ltp/pipeline/internal/ingest, desc: only the worker and package pipeline use it}
            - {pkg: example.org/ltp/pipeline/internal/revise, desc: only the worker and package pipeline use it}
            - {pkg: example.org/ltp/pipeline/internal/custody, desc: only the worker and package pipeline use it}
            - {pkg: example.org/ltp/pipeline/internal/access, desc: only the worker and package pipeline use it}
            - {pkg: example.org/ltp/pipeline/internal/worker, desc: only the worker and package pipeline use it}
        ledger-and-aip:
          files: ["**/pipeline/internal/{aip,ledger}/*", "!$test"]
          deny:
            - {pkg: example.org/ltp/pipeline/internal/scan, desc: it stands above aip and ledger}
            - {pkg: example.org/ltp/pipeline/internal/identify, desc: it stands above aip and ledger}
        mechanisms:
          files: ["**/internal/{content,harvest,storage}/**", "!$test"]
          deny:
            - {pkg: example.org/ltp/pipeline, desc: a mechanism knows nothing of the jobs}
            - {pkg: example.org/ltp/internal/query, desc: a mechanism knows nothing of the jobs}
            - {pkg: example.org/ltp/internal/jobcode, desc: a mechanism knows nothing of the jobs}
            - {pkg: example.org/ltp/packages, desc: a mechanism knows nothing of the jobs}
            - {pkg: example.org/ltp/validate, desc: a mechanism knows nothing of the jobs}
        content:
          files: ["**/internal/content/**", "!$test"]
          deny:
            - {pkg: example.org/ltp/internal/harvest, desc: content is read without a harvest or a repository}
            - {pkg: example.org/ltp/internal/storage/store, desc: content is read without a harvest or a repository}
            - {pkg: example.org/ltp/internal/storage/catalog, desc: content is read without a harvest or a repository}
            - {pkg: example.org/ltp/internal/storage/journal, desc: content is read without a harvest or a repository}
            - {pkg: example.org/ltp/internal/storage/queue, desc: content is read without a harvest or a repository}
            - {pkg: example.org/ltp/internal/storage/repository, desc: content is read without a harvest or a repository}
        harvest:
          files: ["**/internal/harvest/**", "!$test"]
          deny:
            - {pkg: example.org/ltp/internal/storage/store, desc: a folder is read without a repository}
            - {pkg: example.org/ltp/internal/storage/catalog, desc: a folder is read without a repository}
            - {pkg: example.org/ltp/internal/storage/journal, desc: a folder is read without a repository}
            - {pkg: example.org/ltp/internal/storage/queue, desc: a folder is read without a repository}
            - {pkg: example.org/ltp/internal/storage/repository, desc: a folder is read without a repository}
        results:
          files: ["**/pipeline/report/*", "!$test"]
          deny:
            - {pkg: example.org/ltp/, desc: the results are plain data}
    gocognit:
      min-complexity: 30
    misspell:
      ignore-rules:
        - catalogue
        - packageid
    nolintlint:
      require-explanation: true
      require-specific: true
  exclusions:
    presets:
      # Closing what was only read, and printing. Files that are written check Close.
      - std-error-handling
formatters:
  enable:
    - gofmt
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
