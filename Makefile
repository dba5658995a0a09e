PREFIX ?= $(if $(filter 0,$(shell id -u)),/usr/local,$(HOME)/.local)
LINT_VERSION := v2.15.0
LINT := bin/golangci-lint-$(LINT_VERSION)
# The race detector needs a C compiler.
RACE := $(if $(filter 1,$(shell go env CGO_ENABLED)),-race)

.PHONY: run build test lint bench soak install dist clean

run: build
	@bin/tipsim run $(DECK)

# Without cgo the binary is static, and starts sooner. Serial ports on macOS need it.
build:
	@$(if $(filter darwin,$(shell go env GOOS)),,CGO_ENABLED=0) go build -o bin/tipsim ./cmd/tipsim

test:
	go test $(RACE) -timeout 30m ./...

lint: $(LINT)
	$(LINT) run ./...

$(LINT):
	GOBIN="$(CURDIR)/bin" go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(LINT_VERSION)
	mv bin/golangci-lint $@

bench: build
	go run ./bench -tipsim bin/tipsim $(BENCH)

soak: build
	go run ./bench -tipsim bin/tipsim soak

install: build
	mkdir -p "$(DESTDIR)$(PREFIX)/bin" "$(DESTDIR)$(PREFIX)/share/man/man1" "$(DESTDIR)$(PREFIX)/share/bash-completion/completions"
	install -m 755 bin/tipsim "$(DESTDIR)$(PREFIX)/bin/tipsim"
	go run -tags manual ./cmd/tipsim manual "$(DESTDIR)$(PREFIX)/share/man/man1"
	bin/tipsim completion bash > "$(DESTDIR)$(PREFIX)/share/bash-completion/completions/tipsim"

dist:
	go run ./tools/dist -version "$(VERSION)"

clean:
	rm -rf bin dist
