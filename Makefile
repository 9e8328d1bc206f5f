# `make test` needs Go alone. docs/architecture.md describes the other checks.

GO      ?= go
TOOLS   := $(CURDIR)/bin/tools
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo unversioned)
PLATFORMS ?= linux/amd64 linux/arm64 darwin/arm64 darwin/amd64 windows/amd64
RELEASE := CGO_ENABLED=0 $(GO) build -trimpath -ldflags='-s -w'
CLUSTER := ./coordinator ./worker ./internal/node ./internal/cluster/store ./internal/cluster/inproc

# Tools are pinned here, which keeps them out of the product's go.mod.
apidiff            := golang.org/x/exp/cmd/apidiff@v0.0.0-20261211212107-2c960c75c82f
buf                := github.com/bufbuild/buf/cmd/buf@v1.75.0
golangci-lint      := github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0
protoc-gen-go      := google.golang.org/protobuf/cmd/protoc-gen-go@v1.36.12
protoc-gen-go-grpc := google.golang.org/grpc/cmd/protoc-gen-go-grpc@v1.6.2

.PHONY: build test race system lint generate protocol check-generated images dist clean

build:
	$(RELEASE) -o bin/lowbid ./cmd/lowbid

test:
	$(GO) test ./...

race:
	$(GO) test -race $(CLUSTER)

# Needs root, and what .ci/run installs.
system:
	$(GO) test -tags=system -count=1 -timeout=25m -v -run '^TestSystem' ./internal/testkit/systemtest
	cd deploy/kubernetes/check && $(GO) test -count=1 ./...

# Runs the code in README.md and docs/. Needs R and Python, with the packages in .ci/run. PAGES=regexp picks some.
.PHONY: check-docs
check-docs:
	$(GO) test ./internal/testkit/manual -count=1 -timeout=25m -v -run 'TestPages/$(PAGES)' -pages

lint: $(TOOLS)/golangci-lint $(TOOLS)/buf
	$(GO) vet -tags=system ./...
	$(TOOLS)/golangci-lint run ./...
	cd deploy/kubernetes/check && $(GO) vet ./... && $(TOOLS)/golangci-lint run ./...
	$(TOOLS)/buf lint

generate: protocol
	$(GO) generate ./...

protocol: $(TOOLS)/buf $(TOOLS)/protoc-gen-go $(TOOLS)/protoc-gen-go-grpc
	PATH="$(TOOLS):$$PATH" buf generate $(BUF_FLAGS)

check-generated:
	rm -rf bin/generated
	$(MAKE) protocol BUF_FLAGS='--output bin/generated'
	diff -r --exclude='*.proto' proto bin/generated/proto
	VECTORIZE=check $(GO) generate ./...

# Fails if anything that a release promised is gone. record-release adds the commit that is checked out, and needs zip.
.PHONY: check-release record-release
RELEASES := internal/testkit/release/testdata
MODULE   := github.com/lowbid-project/lowbid

check-release: build $(TOOLS)/apidiff $(TOOLS)/buf
	set -e; for release in $(dir $(wildcard $(RELEASES)/*/api.zip)); do \
		$(TOOLS)/buf breaking --against $${release}proto.binpb.gz; \
		$(TOOLS)/apidiff -m -incompatible $${release}api.zip $(MODULE) > bin/apidiff.txt 2>&1 || { cat bin/apidiff.txt; exit 1; }; \
		if grep -v '^Ignoring internal' bin/apidiff.txt; then exit 1; fi; \
	done
	$(GO) test ./internal/testkit/release -count=1 -program $(CURDIR)/bin/lowbid

record-release: COMMIT = $(CURDIR)/$(RELEASES)/$(shell git rev-parse --short HEAD)
record-release: build $(TOOLS)/apidiff $(TOOLS)/buf
	mkdir $(COMMIT)
	$(TOOLS)/buf build --exclude-source-info -o $(COMMIT)/proto.binpb.gz
	GOFLAGS=-trimpath $(TOOLS)/apidiff -m -w $(COMMIT)/api.zip $(MODULE) && zip -qd $(COMMIT)/api.zip '*/internal/*'
	$(GO) test ./internal/testkit/release -count=1 -program $(CURDIR)/bin/lowbid -record $(COMMIT)/surface.txt

$(TOOLS)/%: Makefile
	GOBIN=$(TOOLS) $(GO) install $($*)
	@touch $@

# The images lowbid and lowbid-etcd. PROGRAM may be one built on the library.
PROGRAM ?= ./cmd/lowbid
IMAGE   ?= lowbid
CONTEXT ?= bin/image
images:
	GOOS=linux $(RELEASE) -o $(CONTEXT)/lowbid $(PROGRAM)
	GOOS=linux $(RELEASE) -o $(CONTEXT)/etcd go.etcd.io/etcd/server/v3
	docker build -q -t $(IMAGE) -f deploy/Dockerfile $(CONTEXT)
	docker build -q -t $(IMAGE)-etcd -f deploy/etcd.Dockerfile $(CONTEXT)

# One archive per platform, and their checksums, in dist/.
DIST ?= dist
dist:
	mkdir -p $(DIST)
	set -e; for platform in $(PLATFORMS); do \
		name=lowbid-$(VERSION)-$${platform%/*}-$${platform#*/}; \
		rm -rf $(DIST)/$$name; mkdir $(DIST)/$$name; \
		GOOS=$${platform%/*} GOARCH=$${platform#*/} $(RELEASE) -o $(DIST)/$$name/ ./cmd/lowbid; \
		git ls-files README.md 'LICENSE*' docs deploy ':!*.go' ':!*/go.*' | tar -cf - -T - | tar -xf - -C $(DIST)/$$name; \
		$(GO) run ./deploy/notices $$platform > $(DIST)/$$name/THIRD-PARTY-NOTICES.txt; \
		tar -czf $(DIST)/$$name.tar.gz -C $(DIST) $$name; rm -rf $(DIST)/$$name; \
	done
	cd $(DIST) && shasum -a 256 *.tar.gz > SHA256SUMS

# Wheels that hold the program, in dist/: for this platform, or for each. They need Python's build and hatchling.
.PHONY: wheel wheels test-python test-r lint-clients try-platforms
PYTHON ?= $(firstword $(foreach python,python3 /usr/bin/python3,$(shell $(python) -c 'import build, hatchling' 2>/dev/null && echo $(python))) python3)

wheel:
	$(PYTHON) -m build --wheel --no-isolation --skip-dependency-check --outdir $(DIST) clients/python

wheels:
	set -e; for platform in $(PLATFORMS); do GOOS=$${platform%/*} GOARCH=$${platform#*/} $(MAKE) wheel; done

# Tests the wheel in a new environment outside the checkout, after an install from git has built it too.
test-python:
	set -e; scratch=$$(mktemp -d); trap 'rm -rf $$scratch' EXIT; \
	$(MAKE) wheel DIST=$$scratch; $(PYTHON) -m venv --system-site-packages --without-pip $$scratch/env; \
	install="$$scratch/env/bin/python -m pip install --quiet --no-index --no-deps --no-build-isolation --force-reinstall"; \
	$$install 'git+file://$(CURDIR)#subdirectory=clients/python'; $$scratch/env/bin/lowbid --version; \
	$$install $$scratch/*.whl; cd $$scratch; \
	PATH=/usr/bin:/bin env/bin/python -B -m pytest -q -p no:cacheprovider $(CURDIR)/clients/python/tests

test-r: build
	rm -rf bin/r && mkdir bin/r
	cd bin/r && R CMD build ../../clients/r && \
		LOWBID_PROGRAM=$(CURDIR)/bin/lowbid R_PROFILE_USER=$(CURDIR)/clients/r/tests/offline.Rprofile R CMD check --no-manual lowbid_*.tar.gz
	tail -n 4 bin/r/lowbid.Rcheck/tests/testthat.Rout

lint-clients:
	$(PYTHON) -m flake8 --max-line-length 120 clients/python bench/baselines
	cd clients/python && $(PYTHON) -m mypy --strict --cache-dir ../../bin/mypy src hatch_build.py
	mkdir -p bin/r-library && R CMD INSTALL --library=bin/r-library clients/r
	R_LIBS=bin/r-library Rscript -e 'lints <- lintr::lint_package("clients/r"); print(lints); quit(status = length(lints) > 0)'

# Needs Debian's qemu-user-static, wine, wine64 and binutils-mingw-w64-x86-64.
try-platforms:
	deploy/try-platform.sh linux/arm64 qemu-aarch64-static
	deploy/try-platform.sh windows/amd64 wine

clean:
	rm -rf bin dist

# Long studies. `make test` runs a seeded slice of each.
.PHONY: study-scheduler study-kills bench-cluster

study-scheduler:
	$(GO) test ./internal/cluster/schedule -run TestRandomFaults -schedules 10000 -v

.PHONY: fuzz-readers
FUZZTIME ?= 1m
fuzz-readers:
	set -e; for target in table/FuzzRead table/FuzzSheet table/FuzzDelimited table/FuzzNumber \
		table/FuzzOldWorkbook table/FuzzOpenContracting table/FuzzParquetPages bids/FuzzSurvey bids/FuzzTabs; do \
		$(GO) test ./internal/data/$${target%/*} -run '^$$' -fuzz "^$${target#*/}$$" -fuzztime $(FUZZTIME) -fuzzminimizetime 10x $(FUZZFLAGS); \
	done

study-kills:
	$(GO) test -tags=system -count=1 -timeout=1h -v -run RandomMoments ./internal/testkit/systemtest -kills 100

bench-cluster:
	$(GO) test ./internal/node -run '^$$' -bench . -benchmem -v

.PHONY: study-equilibrium

study-equilibrium:
	$(GO) test ./pkg/equilibrium -run TestRandomGames -games 10000 -v -timeout 1h

# Calibrations of specs in examples/specs, into bin/studies. STUDY_FLAGS='--datasets 200' overrides their sizes.
.PHONY: study-first-price study-nonparametric study-entry study-scaling study-negotiation
calibrate = rm -rf bin/studies/$(1)$(3) && bin/lowbid calibrate examples/specs/$(1).toml $(2) $(STUDY_FLAGS) --out bin/studies/$(1)$(3)

# The tests compare with an independent posterior, and with twice the resolution.
study-first-price: build
	$(call calibrate,first-price-three-types,--datasets 200 --auctions 100 --from-prior,-prior)
	$(call calibrate,first-price-three-types,--datasets 100 --auctions 200,-200)
	$(call calibrate,first-price-three-types,--datasets 50 --auctions 1000,-1000)
	$(call calibrate,first-price-no-factor,--datasets 12 --auctions 200,-200)
	$(call calibrate,first-price-no-factor,--datasets 12 --auctions 200 --heterogeneity none,-none)
	$(call calibrate,first-price-market,--datasets 50 --auctions 280,-280)
	$(call calibrate,first-price-three-types,--outliers 0 --datasets 200 --auctions 100 --from-prior,-published-prior)
	$(call calibrate,first-price-three-types,--outliers 0 --datasets 100 --auctions 200,-published)
	$(GO) test ./internal/model/firstprice/maths -run 'TestPublishedDesign|TestTwiceTheResolution' -long -v -timeout 1h

study-nonparametric: build
	$(call calibrate,nonparametric,--datasets 1000 --auctions 400)
	$(call calibrate,nonparametric-no-reserve,--datasets 1000 --auctions 400)

# The bias and coverage of nonparametric markups, with meaningless types, common factors and small pools.
.PHONY: study-markups check-markups
markups = $(GO) test ./internal/model/nonparametric/maths -count=1 -v -timeout 3h -run
study-markups:
	$(markups) MarkupsAreRecovered -datasets 400 -replicates 99
check-markups:
	$(markups) 'MarkupsAreRecovered/^(plain|labels.*|factor.*|idle-reserve|150-of-2-to-12|100-of-10)$$' -datasets 20 -replicates 39

# The tests measure what calibrate cannot: policy effects under both methods, and GMM on log-normal bids.
study-entry: build
	$(call calibrate,entry,--datasets 60 --auctions 1000 --bootstrap 39)
	$(call calibrate,entry-skewed,--datasets 30 --auctions 1000 --bootstrap 39)
	$(GO) test ./internal/model/entry -run TestPosteriorRecovers -posterior-samples 15 -v -timeout 2h
	$(GO) test ./internal/model/entry/maths -run 'TestRecoveryOfTheLogNormalModel|TestSizeOfHansensTest' -samples 100 -v -timeout 1h
	$(GO) test ./internal/model/entry -run TestPolicyEffectsFromEquilibriumPlay -samples 20 -v -timeout 1h

study-scaling: build
	for spec in scaling scaling-heavy-tails; do for method in gmm bayes; do \
		$(call calibrate,$$spec,--datasets 25 --auctions 60 --bootstrap 1000 --method $$method,-$$method-60) && \
		$(call calibrate,$$spec,--datasets 5 --auctions 440 --bootstrap 1000 --method $$method,-$$method-440) || exit; \
	done; done

study-negotiation: build
	$(call calibrate,negotiation-small,--datasets 60 --auctions 3000 --bootstrap 39)
	$(call calibrate,negotiation,--datasets 16 --auctions 7000 --bootstrap 19)

# Whether the range of sensitivity holds the truth, where the base model is wrong and where it is right.
.PHONY: study-sensitivity
study-sensitivity:
	$(GO) test ./internal/cli -run TestTheRangeHoldsTheTruth -range-datasets 8 $(STUDY_FLAGS) -v -timeout 4h

# Side-by-side comparisons, one at a time, and then their table. BENCH=regexp picks some by name.
.PHONY: bench bench-growth
BENCH ?= .
BENCH_ROWS := $(CURDIR)/bin/bench/rows.jsonl

bench:
	@mkdir -p $(dir $(BENCH_ROWS)) && : > $(BENCH_ROWS)
	LOWBID_BENCH_ROWS=$(BENCH_ROWS) $(GO) test -p 1 -run '^$$' -bench '^BenchmarkVersus.*(?i:$(BENCH))' -benchtime 1x -timeout 2h -v \
		./bench $(dir $(shell find ./internal ./pkg -name versus_test.go)); \
	status=$$?; $(GO) run ./bench/table < $(BENCH_ROWS) && exit $$status

# Each model's fit on its usual data and on ten times as much. BENCH=regexp picks models.
bench-growth:
	$(GO) test ./bench -run '^$$' -bench '^BenchmarkGrowth$$/$(BENCH)' -benchtime 1x -timeout 1h

# Stores a run of each model in today's format. Once a format is released, its folder must not change.
.PHONY: fixtures

fixtures:
	$(GO) test ./internal/cli -count=1 -run StoredRuns -new-fixture testdata/format-$(shell sed -n 's/^const Format = //p' internal/run/format.go)

# Mixtures, long tails and posteriordb under every sampler, and the time to convergence by slots.
.PHONY: study-samplers
study-samplers:
	$(GO) test ./pkg/mcmc -run 'Separate|RandomMixtures|LongTails|ReferencePosteriors|SlotsCurve' -seeds 24 -v -timeout 1h
