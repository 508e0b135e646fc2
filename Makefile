# Tools are built from the versions in tools/go.mod, into bin/tools.
TOOLS := $(CURDIR)/bin/tools
export PATH := $(TOOLS):$(PATH)
VERSION ?= $(shell git describe --tags --always --dirty)

.PHONY: build tools test race vet lint generate check-generated arm deploy fuzz release

build: ## the three programs, in bin/
	go build -o bin/ ./cmd/aee ./cmd/aee-issuer ./cmd/aee-opener

test: ## everything that this machine can run
	go test ./...

race: ## all that runs in one process; the rest starts programs, which the detector does not see into
	go test -race -short ./pkg/... ./services/... ./internal/...

vet:
	go vet ./...
	go -C deploy vet ./...

lint: tools
	buf lint
	buf format --diff --exit-code
	golangci-lint run
	cd deploy && golangci-lint run

generate: tools ## gRPC code, dashboards, the references, and new names in the baselines
	buf generate
	go -C deploy run ./generate
	AEE_TEST_UPDATE=1 go test -count=1 ./test/compat ./cmd/aee ./cmd/aee-issuer ./cmd/aee-opener -run 'API|Header|Metrics|Reference'

check-generated: tools ## the other generated files have tests
	out=$$(mktemp -d) && trap 'rm -r "$$out"' EXIT && buf generate --output "$$out" && diff -r --exclude='*.proto' "$$out/api" api

arm: ## the vectors and the C library on both ARM targets, under qemu-user
	GOARCH=arm64 go test -exec 'qemu-aarch64 -cpu cortex-a53' ./pkg/aee -run TestVectors
	GOARCH=arm GOARM=7 go test -exec 'qemu-arm -cpu cortex-a7' ./pkg/aee -run TestVectors
	cmd/libaee/check.sh arm64 armv7

deploy: ## Compose, Kubernetes, dashboards and alerts
	go -C deploy test ./...

fuzz:
	scripts/fuzz

release: ## archives and checksums, in dist/
	scripts/release $(VERSION)

tools: $(TOOLS)/.built

$(TOOLS)/.built: tools/go.mod
	GOBIN=$(TOOLS) go -C tools install -ldflags='-s -w' tool
	touch $@
