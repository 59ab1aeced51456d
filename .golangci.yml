version: "2"

run:
  tests: true

linters:
  default: standard # errcheck, govet, ineffassign, staticcheck, unused
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errorlint
    - misspell
    - nilnesserr
    - nolintlint
    - nosprintfhostport
    - unconvert
    - usestdlibvars
  exclusions:
    generated: lax
    presets:
      - std-error-handling # Close, Flush, Remove and printing
  settings:
    errcheck:
      exclude-functions:
        - (github.com/jackc/pgx/v5.Tx).Rollback # deferred, and a no-op after a commit
    nolintlint:
      require-explanation: true
      require-specific: true
    # Imports run one way: cmd, web, platform, workflows and services, the data path and providers.
    depguard:
      rules:
        client:
          files: ["**/client/*.go", "!$test"]
          allow: [$gostd, github.com/jackc/pgx/v5]
        views:
          files: ["**/views/**/*.go", "**/views/*.go", "!$test"]
          deny:
            - { pkg: github.com/rehome-dev/rehome/web, desc: views get plain data }
            - { pkg: github.com/rehome-dev/rehome/internal/platform, desc: views get plain data }
            - { pkg: github.com/labstack/echo, desc: views get plain data }
        services:
          files:
            - "**/internal/**/*.go"
            - "!$test"
            - "!**/internal/*test/*.go"
            - "!**/internal/**/*test/*.go"
          deny:
            - { pkg: github.com/rehome-dev/rehome/web, desc: services know nothing of the console }
            - { pkg: github.com/rehome-dev/rehome/views, desc: services know nothing of the console }
            - { pkg: github.com/labstack/echo, desc: only web uses Echo }
        data-path:
          files:
            - "**/internal/{pgsql,tablemap,guard,transfer,embedded}/*.go"
            - "**/internal/provider/*/*.go"
            - "!$test"
          deny:
            - { pkg: github.com/rehome-dev/rehome/internal/control, desc: the data path and providers know nothing of the control database }
            - { pkg: github.com/rehome-dev/rehome/internal/workflow, desc: workflows call the data path and providers }
            - { pkg: github.com/rehome-dev/rehome/internal/move, desc: workflows call the data path and providers }
            - { pkg: github.com/rehome-dev/rehome/internal/platform, desc: the platform is built from these }

formatters:
  enable: [gofmt]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
