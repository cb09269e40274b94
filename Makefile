PREFIX ?= /usr/local
FUZZTIME ?= 5s
# All packages. The slowest start first, so that no core is idle at the end.
TEST_ARGS ?= ./pipeline/... ./cmd/... ./...
# The concurrent packages. The tests of pipeline also run the content packages in parallel.
RACE_ARGS ?= ./pipeline/... ./validate ./internal/storage/... ./internal/web/... ./internal/harvest/bibliography

GOLANGCI_LINT := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
NFPM := github.com/goreleaser/nfpm/v2/cmd/nfpm@v2.48.0

# Tools run here, whatever the target, and share their compiled packages with the release.
HOST_GO := GOOS= GOARCH= CGO_ENABLED=0 go
SOURCES := go.mod $(shell find cmd internal mets packages pipeline premis validate -name testdata -prune -o -type f ! -name '*_test.go' -print)

# "isal" if a program can be linked with ISA-L. `make build TAGS=` gives the static binary anyway.
TAGS ?= $(shell [ "$$(go env CGO_ENABLED)" = 1 ] && echo 'int main(void) { return 0; }' | \
	$$(go env CC) -include isa-l/igzip_lib.h -x c - -lisal -o /dev/null 2>/dev/null && echo isal)
ISAL_PACKAGES = $(sort $(dir $(shell grep -rl --include='*.go' '^//go:build.*isal' ./cmd ./internal)))
BUILD = CGO_ENABLED=$(if $(filter isal,$(TAGS)),1,0) go build -trimpath -tags '$(TAGS)' -o ltp ./cmd/ltp

.PHONY: build test test-all test-race test-isal lint apidiff fuzz bench install dist tools clean
.DELETE_ON_ERROR:

build:
	$(BUILD)

# By date, so that `sudo make install` after `make` needs no Go.
ltp: $(SOURCES)
	$(BUILD)

# TestRemake is no test: it writes the sample harvests again.
TEST = .tools/testreport -skip '^TestRemake'

# The quick suite takes a sample of each fault sweep, and leaves the slowest tests to test-all.
test: .tools/testreport
	@$(TEST) -short $(TEST_ARGS)

# Without -count, Go would spend minutes on noting each file of the fault sweeps for its cache.
test-all: .tools/testreport
	@$(TEST) -count=1 -timeout 30m $(TEST_ARGS)

test-race: .tools/testreport
	@CGO_ENABLED=1 $(TEST) -short -race -count=1 -timeout 30m -skip 'MayFail|Corpus' $(RACE_ARGS)

test-isal: .tools/testreport
	@CGO_ENABLED=1 .tools/testreport -tags isal ./internal/content/inflate ./internal/content/container ./internal/content/migration

lint: .tools/golangci-lint
	go vet ./...
	.tools/golangci-lint run ./...
	cd tools && ../.tools/golangci-lint run ./...
	$(if $(TAGS),CGO_ENABLED=1 go vet -tags isal $(ISAL_PACKAGES),@echo "The isal build is not linted: it needs libisal-dev and a C compiler.")
	$(if $(TAGS),CGO_ENABLED=1 .tools/golangci-lint run --build-tags isal $(ISAL_PACKAGES))

apidiff: .tools/apidiff
	@CGO_ENABLED=0 .tools/apidiff .ci/releases

fuzz:
	@grep -r --include='*_test.go' -o '^func Fuzz[[:alnum:]_]*' . | while IFS=': ' read -r file _ target; do \
		echo "$${file%/*} $$target"; \
		go test "$${file%/*}" -run '^$$' -fuzz "^$$target\$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 1x || exit; \
	done

bench: build
	go run ./internal/dev/bench $(BENCH_ARGS)

install: ltp
	packaging/install.sh ./ltp ./ltp "$(DESTDIR)$(PREFIX)" "$(PREFIX)"

dist: .tools/nfpm
	packaging/dist.sh

tools: .tools/golangci-lint .tools/nfpm .tools/ocflvalidate

.tools/golangci-lint:
	GOBIN="$(CURDIR)/.tools" $(HOST_GO) install -trimpath $(GOLANGCI_LINT)

.tools/nfpm:
	GOBIN="$(CURDIR)/.tools" $(HOST_GO) install -trimpath $(NFPM)

.tools/apidiff .tools/ocflvalidate .tools/testreport: $(wildcard tools/go.* tools/*/*.go)
	@$(HOST_GO) -C tools build -o ../.tools/ ./$(@F)

clean:
	rm -rf ltp dist .tools
