version: "2"

run:
  build-tags: [compat, interop, soak]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - errorlint
    - gocognit
    - gocritic
    - intrange
    - misspell
    - nilerr
    - revive
    - unconvert
    - unparam
    - usestdlibvars
  settings:
    gocognit:
      min-complexity: 25
    gocritic:
      # A Lua state is called L in every binding.
      disabled-checks: [captLocal]
    staticcheck:
      dot-import-whitelist:
        - github.com/tollbridge/tollbridge/internal/testkit
        - github.com/tollbridge/tollbridge/test/harness
  exclusions:
    presets: [std-error-handling]
    rules:
      # Tests import their own vocabulary with a dot.
      - path: _test\.go
        linters: [revive]
        text: dot-imports
      # The other gateways of the comparison leave out error handling on purpose, to be as fast as they can.
      - path: ^bench/
        linters: [errcheck]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt]
