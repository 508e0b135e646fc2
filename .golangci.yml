version: "2"

run:
  allow-serial-runners: true
  build-tags: [faults, browser]

linters:
  default: standard
  enable:
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - exhaustive
    - gocritic
    - godox
    - intrange
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - revive
    - rowserrcheck
    - sloglint
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign
  settings:
    exhaustive:
      default-signifies-exhaustive: true
    gocritic:
      disabled-checks: [captLocal] # the scheme's code keeps the protocol's capital letters
    nolintlint:
      require-explanation: true
      require-specific: true
    depguard:
      rules:
        variable-time-arithmetic:
          files: ["$all", "!**/internal/curve/vartime/**", "!**/internal/curve/lanes/**"]
          deny:
            - pkg: github.com/consensys/gnark-crypto
              desc: not constant time; only internal/curve/vartime and lanes may use it
        constant-time-arithmetic:
          files: ["**/internal/curve/consttime/**", "**/internal/curve/safegcd/**", "!$test"]
          deny:
            - pkg: github.com/aee-v2x/aee/internal/curve/vartime
              desc: secrets must not reach variable-time code
            - pkg: github.com/aee-v2x/aee/internal/curve/lanes
              desc: secrets must not reach variable-time code
            - pkg: math/big
              desc: not constant time
            - pkg: unsafe
              desc: secrets stay on circl's field
        scheme:
          files: ["**/pkg/aee/*.go", "!$test"]
          deny:
            - { pkg: os, desc: the scheme has no files }
            - { pkg: net, desc: the scheme has no network }
            - { pkg: log, desc: the scheme does not log }
            - { pkg: math/big, desc: not constant time }
            - { pkg: github.com/aee-v2x/aee/pkg/aee/, desc: the scheme sits below the other public packages }
        public-packages:
          files: ["**/pkg/**", "**/api/**", "!$test"]
          deny:
            - { pkg: github.com/aee-v2x/aee/services, desc: imports point from the services to the packages }
            - { pkg: github.com/aee-v2x/aee/internal/cli, desc: imports point from the commands to the packages }
            - { pkg: database/sql, desc: on-board code links no SQL }
            - { pkg: github.com/prometheus, desc: on-board code links no metrics }
        offline-packages:
          files: ["**/pkg/**", "!**/pkg/aee/obu/enrol/**", "!$test"]
          deny:
            - { pkg: google.golang.org/grpc, desc: only the enrolment client links gRPC }
            - { pkg: github.com/aee-v2x/aee/api, desc: only the enrolment client links gRPC }
        # Each wing of internal/ imports only what its doc.go says.
        curve:
          files: ["**/internal/curve/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: github.com/aee-v2x/aee/, desc: "see internal/curve/doc.go" }]
          allow:
            - github.com/aee-v2x/aee/internal/curve/
        input:
          files: ["**/internal/input/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: github.com/aee-v2x/aee/, desc: "see internal/input/doc.go" }]
          allow:
            - github.com/aee-v2x/aee/internal/input/
            - github.com/aee-v2x/aee/pkg/aee$
        radio:
          files: ["**/internal/radio/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: github.com/aee-v2x/aee/, desc: "see internal/radio/doc.go" }]
          allow:
            - github.com/aee-v2x/aee/internal/radio/
            - github.com/aee-v2x/aee/internal/curve/
            - github.com/aee-v2x/aee/internal/input/
            - github.com/aee-v2x/aee/pkg/
            - github.com/aee-v2x/aee/api/
        enrolment:
          files: ["**/internal/enrolment/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: github.com/aee-v2x/aee/, desc: "see internal/enrolment/doc.go" }]
          allow:
            - github.com/aee-v2x/aee/internal/enrolment/
            - github.com/aee-v2x/aee/internal/curve/
            - github.com/aee-v2x/aee/internal/input/
            - github.com/aee-v2x/aee/pkg/
            - github.com/aee-v2x/aee/api/
        server:
          files: ["**/internal/server/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: github.com/aee-v2x/aee/, desc: "see internal/server/doc.go" }]
          allow:
            - github.com/aee-v2x/aee/internal/server/
            - github.com/aee-v2x/aee/internal/input/
            - github.com/aee-v2x/aee/internal/enrolment/
            - github.com/aee-v2x/aee/internal/version
            - github.com/aee-v2x/aee/pkg/
            - github.com/aee-v2x/aee/api/
        tracing:
          files: ["**/internal/tracing/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: github.com/aee-v2x/aee/, desc: "see internal/tracing/doc.go" }]
          allow:
            - github.com/aee-v2x/aee/internal/tracing/
            - github.com/aee-v2x/aee/internal/curve/
            - github.com/aee-v2x/aee/internal/input/
            - github.com/aee-v2x/aee/internal/radio/
            - github.com/aee-v2x/aee/internal/enrolment/
            - github.com/aee-v2x/aee/internal/server/
            - github.com/aee-v2x/aee/pkg/
            - github.com/aee-v2x/aee/api/
        console:
          files: ["**/internal/console/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: github.com/aee-v2x/aee/, desc: "see internal/console/doc.go" }]
          allow:
            - github.com/aee-v2x/aee/internal/console/
            - github.com/aee-v2x/aee/internal/input/
            - github.com/aee-v2x/aee/internal/radio/
            - github.com/aee-v2x/aee/internal/enrolment/
            - github.com/aee-v2x/aee/internal/server/
            - github.com/aee-v2x/aee/internal/tracing/
            - github.com/aee-v2x/aee/pkg/
            - github.com/aee-v2x/aee/api/
        trial:
          files: ["**/internal/trial/**", "!$test"]
          list-mode: lax
          deny: [{ pkg: github.com/aee-v2x/aee/internal/cli, desc: see internal/trial/doc.go }]
          allow: [github.com/aee-v2x/aee/internal/cli/progress]
        shipped:
          files: ["**/pkg/**", "**/api/**", "**/services/**", "**/migrations/**", "**/cmd/aee-*/**", "**/cmd/libaee/**", "**/internal/cli/*.go", "!$test"]
          deny:
            - { pkg: github.com/aee-v2x/aee/internal/trial, desc: no service or unit ships trial code }
            - { pkg: github.com/aee-v2x/aee/internal/cli/, desc: no service or unit ships the tool's commands }
        units:
          files: ["**/pkg/**", "**/cmd/libaee/**", "!$test"]
          deny: [{ pkg: github.com/aee-v2x/aee/internal/input/secret, desc: a unit and a judge link no prompt and no plug-in }]
        testkit:
          files: ["$all", "!**/internal/testkit/**", "!$test"]
          deny: [{ pkg: github.com/aee-v2x/aee/internal/testkit, desc: only tests import testkit }]
        trustee:
          files: ["**/services/trustee/**", "!$test"]
          deny:
            - { pkg: github.com/aee-v2x/aee/services/issuer, desc: the authorities share no code path }
            - { pkg: github.com/aee-v2x/aee/services/opener, desc: the authorities share no code path }
        issuer:
          files: ["**/services/issuer/**", "!$test"]
          deny:
            - { pkg: github.com/aee-v2x/aee/services/trustee, desc: the authorities share no code path }
            - { pkg: github.com/aee-v2x/aee/services/opener, desc: the authorities share no code path }
        opener:
          files: ["**/services/opener/**", "!$test"]
          deny:
            - { pkg: github.com/aee-v2x/aee/services/trustee, desc: the authorities share no code path }
            - { pkg: github.com/aee-v2x/aee/services/issuer, desc: the authorities share no code path }
  exclusions:
    presets: [std-error-handling]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt, goimports]
