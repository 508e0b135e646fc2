version: "2"

run:
  allow-serial-runners: true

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
          files: ["$all", "!**/internal/curve/vartime/**"]
          deny:
            - pkg: github.com/consensys/gnark-crypto
              desc: not constant time; only internal/curve/vartime may use it
        constant-time-arithmetic:
          files: ["**/internal/curve/consttime/**", "!$test"]
          deny:
            - pkg: github.com/aee-v2x/aee/internal/curve/vartime
              desc: secrets must not reach variable-time code
            - pkg: math/big
              desc: not constant time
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
        issuer:
          files: ["**/services/issuer/**", "!$test"]
          deny:
            - { pkg: github.com/aee-v2x/aee/services/opener, desc: the authorities share no code path }
        opener:
          files: ["**/services/opener/**", "!$test"]
          deny:
            - { pkg: github.com/aee-v2x/aee/services/issuer, desc: the authorities share no code path }
  exclusions:
    presets: [std-error-handling]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0

formatters:
  enable: [gofmt, goimports]
