# Tools are built from the versions in tools/go.mod, into bin/tools.
TOOLS := $(CURDIR)/bin/tools
export PATH := $(TOOLS):$(PATH)
VERSION ?= $(shell git describe --tags --always --dirty)

.PHONY: build tools test faults browser screenshots race vet lint generate check-generated paths instructions judge units deploy fuzz release

build: ## the four programs, in bin/
	go build -o bin/ ./cmd/aee ./cmd/aee-issuer ./cmd/aee-opener ./cmd/aee-trustee

judge: ## the judge as one HTML file, in bin/
	mkdir -p bin && go run ./internal/console/standalone/build $(VERSION) >bin/aee-judge.html

test: ## everything that this machine can run
	go test ./...

faults: ## the long runs that crash, cut off and restore real processes
	go test -tags faults -timeout 20m ./test/faults
	go test -tags faults -timeout 20m ./cmd/aee -run TestReleased

browser: ## the console's pages and the judge's one file, in Chromium
	go test -tags browser -timeout 20m ./test/browser

screenshots: ## the manual's pictures of the console, in the Inter font if it is installed
	AEE_TEST_UPDATE=1 go test -count=1 -tags browser ./test/browser -run TestPictures

race: ## the SDK, the services and what they share
	go test -race -short -timeout 20m ./pkg/aee/obu/... ./services/... ./internal/server/database ./internal/server/mtls ./internal/server/serve
	go test -race ./pkg/aee -run TestTablesComeAndGo

vet:
	go vet -tags faults,browser ./...
	GOOS=js GOARCH=wasm go vet ./internal/console/standalone/wasm
	go -C deploy vet ./...
	tsc --checkJs --project internal/console/jsconfig.json

lint: tools
	buf lint
	buf format --diff --exit-code
	golangci-lint run
	cd deploy && golangci-lint run
	NODE_PATH=/usr/share/nodejs eslint --format unix internal/console

generate: tools ## gRPC code, assembly, dashboards, the references, and new names in the baselines
	buf generate
	go generate ./internal/curve/lanes
	go -C deploy run ./generate
	AEE_TEST_UPDATE=1 go test -count=1 ./test/compat ./cmd/aee ./cmd/aee-issuer ./cmd/aee-opener ./cmd/aee-trustee -run 'API|Header|Metrics|Reference'

check-generated: tools ## the other generated files have tests
	out=$$(mktemp -d) && trap 'rm -r "$$out"' EXIT && buf generate --output "$$out" && diff -r --exclude='*.proto' "$$out/api" api

# Built like the C library, so that the two share their compiled packages.
VECTORS := CGO_ENABLED=1 go test -trimpath -buildmode=pie -vet=off ./pkg/aee -run TestVectors
units: ## the C library on its three targets, and the vectors on ARM, under qemu-user
	cmd/libaee/check.sh
	GOARCH=arm64 CC=aarch64-linux-gnu-gcc $(VECTORS) -exec 'qemu-aarch64 -cpu cortex-a53 -L /usr/aarch64-linux-gnu'
	GOARCH=arm GOARM=7 CC=arm-linux-gnueabihf-gcc $(VECTORS) -exec 'qemu-arm -cpu cortex-a7 -L /usr/arm-linux-gnueabihf'

paths: ## the arithmetic with and without assembly, and on ARM under qemu-user
	scripts/paths

instructions: ## guest instructions of each operation on ARM, under qemu-user
	@scripts/instructions

deploy: ## Compose, Kubernetes, dashboards and alerts
	go -C deploy test -timeout 20m ./...

fuzz:
	scripts/fuzz

release: ## archives and checksums, in dist/
	scripts/release $(VERSION)

tools: $(TOOLS)/.built

# Only the code that does the linter's heavy work is worth optimising.
$(TOOLS)/.built: tools/go.mod
	GOBIN=$(TOOLS) go -C tools install -ldflags='-s -w' -gcflags='all=-N -l -dwarf=false' -gcflags=std= \
		-gcflags=golang.org/x/tools/...=-dwarf=false -gcflags=honnef.co/...=-dwarf=false tool
	touch $@
