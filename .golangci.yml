version: "2"

run:
  build-tags: [cluster, compat, faults, interop, packages, sctp, soak]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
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
    # The directions of import. docs/architecture.md explains them.
    depguard:
      rules:
        wiring:
          list-mode: lax
          files: ["${base-path}/service/**", "${base-path}/agent/**", "${base-path}/logic/**", "${base-path}/lua/**", "${base-path}/codec/**", "${base-path}/wsdl/**", "${base-path}/examples/**", "${base-path}/internal/**", "!${base-path}/internal/app/**", "!${base-path}/internal/tools/**"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/internal/app, desc: &wiring "only commands and tools use the wiring and the configuration"}
            - {pkg: github.com/tollbridge/tollbridge/internal/tools, desc: *wiring}
        tools:
          list-mode: lax
          files: ["${base-path}/internal/app/**"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/internal/tools, desc: "the gateway runs without the tools"}
        services:
          list-mode: lax
          files: ["${base-path}/service/**"]
          allow:
            - github.com/tollbridge/tollbridge/service/soap/internal
          deny:
            - {pkg: github.com/tollbridge/tollbridge/service, desc: &services "a service reaches scripts through logic, and knows no other service or agent"}
            - {pkg: github.com/tollbridge/tollbridge/agent, desc: *services}
        agents:
          list-mode: lax
          files: ["${base-path}/agent/**"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/service, desc: &agents "an agent serves scripts of any service"}
            - {pkg: github.com/tollbridge/tollbridge/wsdl, desc: *agents}
        links:
          list-mode: lax
          files: ["${base-path}/agent/diameter/peer/**"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/logic, desc: &links "links know nothing of Lua"}
            - {pkg: github.com/tollbridge/tollbridge/lua, desc: *links}
        logic:
          list-mode: lax
          files: ["${base-path}/logic/**", "${base-path}/lua/**"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/service, desc: &logic "logic knows no protocol and no store"}
            - {pkg: github.com/tollbridge/tollbridge/agent, desc: *logic}
            - {pkg: github.com/tollbridge/tollbridge/codec, desc: *logic}
            - {pkg: github.com/tollbridge/tollbridge/wsdl, desc: *logic}
            - {pkg: github.com/tollbridge/tollbridge/internal/calls, desc: *logic}
            - {pkg: github.com/tollbridge/tollbridge/internal/store, desc: *logic}
        below:
          list-mode: lax
          files: ["${base-path}/codec/**", "${base-path}/wsdl/**", "${base-path}/internal/**", "!${base-path}/internal/app/**", "!${base-path}/internal/tools/**"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/service, desc: &below "this package stands below the services, logic and the agents"}
            - {pkg: github.com/tollbridge/tollbridge/agent, desc: *below}
            - {pkg: github.com/tollbridge/tollbridge/logic, desc: *below}
            - {pkg: github.com/tollbridge/tollbridge/lua, desc: *below}
            - {pkg: github.com/tollbridge/tollbridge/examples, desc: *below}
        leaves:
          list-mode: lax
          files: ["${base-path}/internal/**", "!${base-path}/internal/app/**", "!${base-path}/internal/tools/**", "!${base-path}/internal/testkit/**", "!${base-path}/internal/calls/**", "!${base-path}/internal/store/schedule/**", "!${base-path}/agent/httpclient/delivery/**"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/codec, desc: &leaves "a leaf imports only other leaves"}
            - {pkg: github.com/tollbridge/tollbridge/wsdl, desc: *leaves}
            - {pkg: github.com/tollbridge/tollbridge/internal/calls, desc: *leaves}
            - {pkg: github.com/tollbridge/tollbridge/internal/store, desc: *leaves}
        redis:
          list-mode: lax
          files: ["!${base-path}/internal/tools/storecopy/**", "!${base-path}/test/**", "!${base-path}/bench/**"]
          deny:
            - {pkg: github.com/redis/go-redis, desc: "only store copy reads Redis"}
        testing:
          list-mode: lax
          files: ["${base-path}/cmd/**", "${base-path}/service/**", "${base-path}/agent/**", "${base-path}/logic/**", "${base-path}/lua/**", "${base-path}/codec/**", "${base-path}/wsdl/**", "${base-path}/examples/**", "${base-path}/internal/**", "!${base-path}/internal/testkit/**", "!$test"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/internal/testkit, desc: &testing "only tests use the test helpers"}
            - {pkg: github.com/tollbridge/tollbridge/test, desc: *testing}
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
