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
          files: ["${base-path}/service/**", "${base-path}/agent/**", "${base-path}/logic/**", "${base-path}/lua/**", "${base-path}/codec/**", "${base-path}/wsdl/**", "${base-path}/examples/**", "${base-path}/internal/**", "!${base-path}/internal/app/**", "!${base-path}/internal/tools/**", "!$test"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/internal/app, desc: &wiring "only commands and tools use the wiring and the configuration"}
            - {pkg: github.com/tollbridge/tollbridge/internal/tools, desc: *wiring}
        tools:
          list-mode: lax
          files: ["${base-path}/internal/app/**", "!$test"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/internal/tools, desc: "the gateway runs without the tools"}
        services:
          list-mode: lax
          files: ["${base-path}/service/**", "!$test"]
          allow:
            - github.com/tollbridge/tollbridge/service/front
            - github.com/tollbridge/tollbridge/service/soap/internal
          deny:
            - {pkg: github.com/tollbridge/tollbridge/service, desc: &services "a service reaches scripts through logic, and knows no other service or agent"}
            - {pkg: github.com/tollbridge/tollbridge/agent, desc: *services}
        front:
          list-mode: lax
          files: ["${base-path}/service/front/**", "!$test"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/service/soap, desc: &front "the front knows no format of message"}
            - {pkg: github.com/tollbridge/tollbridge/service/rest, desc: *front}
            - {pkg: github.com/tollbridge/tollbridge/wsdl, desc: *front}
            - {pkg: github.com/tollbridge/tollbridge/codec, desc: *front}
            - {pkg: github.com/tollbridge/tollbridge/internal/text/xmltree, desc: *front}
        agents:
          list-mode: lax
          files: ["${base-path}/agent/**", "!$test"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/service, desc: &agents "an agent serves scripts of any service"}
            - {pkg: github.com/tollbridge/tollbridge/wsdl, desc: *agents}
        links:
          list-mode: lax
          files: ["${base-path}/agent/diameter/peer/**", "${base-path}/agent/diameter/sctp/**", "${base-path}/agent/httpclient/remote/**", "${base-path}/agent/httpclient/delivery/**", "!$test"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/logic, desc: &links "links and clients know nothing of scripts or calls"}
            - {pkg: github.com/tollbridge/tollbridge/lua, desc: *links}
            - {pkg: github.com/tollbridge/tollbridge/internal/calls, desc: *links}
        logic:
          list-mode: lax
          files: ["${base-path}/logic/**", "${base-path}/lua/**", "!$test"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/service, desc: &logic "logic knows no protocol, and reaches the store only through a call's log"}
            - {pkg: github.com/tollbridge/tollbridge/agent, desc: *logic}
            - {pkg: github.com/tollbridge/tollbridge/codec, desc: *logic}
            - {pkg: github.com/tollbridge/tollbridge/wsdl, desc: *logic}
            - {pkg: github.com/tollbridge/tollbridge/internal/store, desc: *logic}
        below:
          list-mode: lax
          files: ["${base-path}/codec/**", "${base-path}/wsdl/**", "${base-path}/internal/**", "!${base-path}/internal/app/**", "!${base-path}/internal/tools/**", "!$test"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/service, desc: &below "this package stands below the services, logic and the agents"}
            - {pkg: github.com/tollbridge/tollbridge/agent, desc: *below}
            - {pkg: github.com/tollbridge/tollbridge/logic, desc: *below}
            - {pkg: github.com/tollbridge/tollbridge/lua, desc: *below}
            - {pkg: github.com/tollbridge/tollbridge/examples, desc: *below}
        store:
          list-mode: lax
          files: ["${base-path}/internal/store/**", "!$test"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/internal/calls, desc: "the store knows nothing of calls"}
        backends:
          list-mode: lax
          files: ["${base-path}/service/**", "${base-path}/agent/**", "${base-path}/logic/**", "${base-path}/internal/calls/**", "!$test"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/internal/store/backends, desc: &backends "only the wiring and the tools choose a back end"}
            - {pkg: github.com/tollbridge/tollbridge/internal/store/memory, desc: *backends}
            - {pkg: github.com/tollbridge/tollbridge/internal/store/postgres, desc: *backends}
            - {pkg: github.com/tollbridge/tollbridge/internal/store/sqlite, desc: *backends}
            - {pkg: github.com/tollbridge/tollbridge/internal/store/sqlstore, desc: *backends}
        leaves:
          list-mode: lax
          files: ["${base-path}/codec/**", "${base-path}/wsdl/**", "${base-path}/internal/calls/calllog/**", "${base-path}/internal/clock/**", "${base-path}/internal/observe/**", "${base-path}/internal/overload/**", "${base-path}/internal/secrets/**", "${base-path}/internal/text/**", "!$test"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/codec, desc: &leaves "this package imports only leaves"}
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
          files: ["${base-path}/cmd/**", "${base-path}/service/**", "${base-path}/agent/**", "${base-path}/logic/**", "${base-path}/lua/**", "${base-path}/codec/**", "${base-path}/wsdl/**", "${base-path}/examples/**", "${base-path}/internal/**", "!${base-path}/internal/testkit/**", "!${base-path}/internal/store/storetest/**", "!$test"]
          deny:
            - {pkg: github.com/tollbridge/tollbridge/internal/testkit, desc: &testing "only tests use the test helpers"}
            - {pkg: github.com/tollbridge/tollbridge/internal/store/storetest, desc: *testing}
            - {pkg: github.com/tollbridge/tollbridge/test, desc: *testing}
    gocognit:
      min-complexity: 25
    gocritic:
      # A Lua state is called L in every binding.
      disabled-checks: [captLocal]
    staticcheck:
      dot-import-whitelist:
        - github.com/tollbridge/tollbridge/internal/testkit
        - github.com/tollbridge/tollbridge/test/fixture
        - github.com/tollbridge/tollbridge/test/harness
  exclusions:
    presets: [std-error-handling]
    rules:
      # Tests import their own vocabulary with a dot.
      - path: _test\.go|^test/fixture/|/storetest/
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
