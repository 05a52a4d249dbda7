RELEASE = $(shell sed -n 's/^appVersion: //p' deploy/helm/Chart.yaml)
# Package managers need versions that count up, so the commit's time follows the release's number.
COMMIT_TIME = $(shell TZ=UTC git log -1 --date=format-local:%Y%m%d%H%M%S --format=%cd 2>/dev/null || echo 0)
VERSION ?= $(RELEASE)+$(COMMIT_TIME)
# The race detector needs a C compiler. Without one the tests still run.
RACE ?= $(if $(and $(filter 1,$(shell go env CGO_ENABLED)),$(shell command -v $$(go env CC))),-race)

# Tools are built once per version, outside the checkout and outside go.mod.
TOOLS ?= $(or $(XDG_CACHE_HOME),$(HOME)/.cache)/tollbridge
LINT_VERSION = v2.15.0
LINT = $(TOOLS)/golangci-lint-$(LINT_VERSION)/golangci-lint
HELM_VERSION = v4.3.2
HELM = $(TOOLS)/helm-$(HELM_VERSION)/helm
NFPM_VERSION = v2.48.0
NFPM = $(TOOLS)/nfpm-$(NFPM_VERSION)/nfpm
KUBE = $(TOOLS)/kube-$(shell sed -n 's/.*gitVersion=\([^ ]*\).*/\1/p' test/cluster/kube/build)/kube

PACKAGE_VERSION ?= $(RELEASE)+$(COMMIT_TIME)
ARCHITECTURES ?= amd64 arm64

NPM_CLIENT = test/interop/testdata/clients

.PHONY: build demo dist test test-all interop sctp packages chart cluster compat fixtures faults mutants lint soak fuzz bench bench-store bench-overload

build:
	CGO_ENABLED=0 go build -trimpath -ldflags '-s -w -X main.version=$(VERSION)' -o bin/tollbridge ./cmd/server

demo: build
	bin/tollbridge demo

dist: $(NFPM)
	PATH="$(dir $(NFPM)):$$PATH" deploy/packages/build dist $(PACKAGE_VERSION) $(ARCHITECTURES)

$(NFPM):
	GOBIN=$(@D) go install github.com/goreleaser/nfpm/v2/cmd/nfpm@$(NFPM_VERSION)

# Installs, runs, upgrades and removes the packages in a private view of this machine. It needs root, systemd, logrotate and rpm.
# The compiler runs first, since with an empty cache it takes longer than a test waits.
packages: $(NFPM)
	for arch in amd64 arm64; do CGO_ENABLED=0 GOARCH=$$arch go build -trimpath -o /dev/null ./cmd/server || exit; done
	PATH="$(dir $(NFPM)):$$PATH" go test -count=1 -tags packages ./test/packages

# No test here needs an outside program, or depends on real time.
# The longest package starts first. The race detector would wait a second at the end of each, and "make lint" runs vet.
test:
	GORACE=atexit_sleep_ms=0 go test $(RACE) -short -vet=off ./test ./...

# Also those that do: PostgreSQL, Redis, timeouts and kills. .ci/run lists the packages.
test-all:
	go test $(RACE) -timeout 30m ./...

# Other people's Diameter stacks, SOAP clients, trace decoder, OpenAPI validator and browsers. .ci/run lists their packages.
interop: $(NPM_CLIENT)/node_modules
	go test $(RACE) -count=1 -tags interop ./test/interop
	cd test/tracing && go test -count=1 ./...
	cd test/camara && go test -count=1 ./...

$(NPM_CLIENT)/node_modules: $(NPM_CLIENT)/package-lock.json
	cd $(NPM_CLIENT) && npm ci --ignore-scripts --no-audit --no-fund
	touch $@

# SCTP against Erlang/OTP and freeDiameter. On a kernel without SCTP, the tests run in User-Mode Linux.
sctp:
	go test -count=1 -tags sctp ./test/sctp

chart: $(HELM)
	cd test/chart && PATH="$(dir $(HELM)):$$PATH" go test -count=1 ./...

# Runs the chart on a real Kubernetes node, under load. It needs root, and the packages that test/cluster/run lists.
cluster: build $(HELM) $(KUBE)
	PATH="$(dir $(HELM)):$$PATH" KUBE_BINARY=$(KUBE) test/cluster/run $(CLUSTERFLAGS)

$(KUBE):
	test/cluster/kube/build $@

$(HELM):
	GOBIN=$(@D) go install helm.sh/helm/v4/cmd/helm@$(HELM_VERSION)

# Builds each commit in test/compat/releases.txt, and holds today's code to it. It needs redis-server, PostgreSQL and sqlite3.
compat fixtures: export TOLLBRIDGE_REQUIRE_PEERS = 1
compat: $(HELM)
	go test -count=1 -tags compat ./test/compat
	cd test/chart && PATH="$(dir $(HELM)):$$PATH" go test -count=1 -tags compat -run Release ./...

# Lets each release write the stores that test/compat/testdata lacks. Those that are there stay as they are.
fixtures:
	go test -count=1 -tags compat ./test/compat -run TestWriteFixtures -write-fixtures

# The fault simulation: every fault and every pair on a few small scripts, and then SEEDS random runs. PAIRS=n tries one pair in n.
SEEDS ?= 2000
SEED ?= 1
PAIRS ?= 1
faults:
	test/faults/run -seeds $(SEEDS) -seed $(SEED) -pairs $(PAIRS) $(FAULTFLAGS)

# Deliberate mistakes in the code that decides about money, drawn from SEED. ONLY=17,42 tries those again. It stays out of CI.
MUTANTS ?= 100
mutants:
	go run ./test/mutants -mutants $(MUTANTS) -seed $(SEED) -only '$(ONLY)'

# The soak runs take up to an hour, and the fuzzers half an hour. Both stay out of CI.
soak:
	go test -count=1 -timeout 90m -v -tags soak ./test/soak
	go test -run '^$$' -bench 'Flood|Stale|Thousand|LargeWSDL' -benchtime 1x -tags soak ./test/soak

FUZZFLAGS ?= -fuzztime 5m -fuzzminimizetime 1s
fuzz:
	go test -run '^$$' -fuzz FuzzMessage $(FUZZFLAGS) ./agent/diameter
	go test -run '^$$' -fuzz FuzzThaw $(FUZZFLAGS) ./logic
	go test -run '^$$' -fuzz FuzzJSON $(FUZZFLAGS) ./logic/internal/constant
	go test -run '^$$' -fuzz FuzzCSV $(FUZZFLAGS) ./logic/internal/constant
	go test -run '^$$' -fuzz FuzzParse $(FUZZFLAGS) ./internal/text/xmltree
	go test -run '^$$' -fuzz FuzzEnvelope $(FUZZFLAGS) ./service/soap

# About 15 minutes, on an otherwise idle machine. bench/compare lists the packages that it needs.
COMPARE = bench/compare --tollbridge bin/tollbridge
LAST_RELEASE = $(shell tail -n 1 test/compat/releases.txt)
RELEASED = $(TOOLS)/release-$(LAST_RELEASE)/tollbridge
bench: build $(RELEASED)
	$(COMPARE)
	$(COMPARE) --baseline $(RELEASED) --rounds 15 --jobs sqlite,postgres,small --yardstick small
	$(COMPARE) --baseline $(RELEASED) --connections 2000 --delay 100ms --seconds 5 --jobs sqlite,small,floor
	$(COMPARE) --connections 1 --rounds 5 --seconds 1 --jobs sqlite,postgres,pg-far
	go test -p 1 -cpu 1 -run '^$$' -bench Leg ./service/soap ./logic ./agent/diameter

$(RELEASED):
	mkdir -p $(@D)/source && git archive $(LAST_RELEASE) | tar -x -C $(@D)/source
	CGO_ENABLED=0 go build -C $(@D)/source -trimpath -ldflags '-s -w' -o $@ ./cmd/server

# About ten minutes, and 8 GB in TMPDIR.
bench-store:
	go test -timeout 30m -run '^$$' -bench 'SQLiteAtScale|FiveMillionRows' -benchtime 1x -tags soak ./test/soak

# About eight minutes, on an otherwise idle machine.
bench-overload:
	go test -timeout 30m -run '^$$' -bench Overload -benchtime 1x -tags soak ./test/soak

lint: $(LINT)
	$(LINT) run ./...
	cd test/chart && $(LINT) run ./...
	cd test/tracing && $(LINT) run ./...
	cd test/camara && $(LINT) run ./...
	cd bench && $(LINT) run ./...
	luacheck --quiet .

$(LINT):
	GOBIN=$(@D) go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
