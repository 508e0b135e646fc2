# Both authorities on one machine, for a trial: see docs/deploy.md.
x-confined: &confined
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-build-args: &build-args
  GO_IMAGE: ${GO_IMAGE:-golang:1.26}
  POSTGRES_IMAGE: &postgres-image ${POSTGRES_IMAGE:-postgres:15}

x-setup: &setup
  <<: *confined
  image: ${SETUP_IMAGE:-localhost/aee-setup:dev}
  tmpfs: [/tmp]

services:
  # Runs once: makes keys, certificates and passwords, each into its owner's volume.
  secrets:
    <<: *setup
    build: { context: ., target: setup, args: *build-args }
    command: [make-secrets, /etc/aee]
    network_mode: none
    volumes:
      - issuer:/etc/aee/issuer
      - opener:/etc/aee/opener
      - trust:/etc/aee/trust
      - clients:/etc/aee/clients
      - postgres-password:/etc/aee/postgres
      - passwords:/etc/aee/passwords

  postgres:
    <<: *confined
    image: *postgres-image
    user: postgres
    stop_signal: SIGINT
    restart: unless-stopped
    environment:
      POSTGRES_PASSWORD_FILE: /etc/aee/postgres/password
      # Not data/, which is a volume of its own in the images up to 17, and has moved in 18.
      PGDATA: /var/lib/postgresql/cluster
    # A volume that the first release made has the cluster at its top.
    entrypoint: [sh, -c, '[ ! -s /var/lib/postgresql/PG_VERSION ] || PGDATA=/var/lib/postgresql; exec docker-entrypoint.sh postgres']
    volumes:
      - postgres-password:/etc/aee/postgres:ro
      - postgres-data:/var/lib/postgresql
    tmpfs: [/tmp, "/var/run/postgresql:mode=1777"]
    networks: [database]
    healthcheck:
      # Over TCP, which the temporary server of a first start does not offer.
      test: [CMD, pg_isready, --host=127.0.0.1]
      interval: 2s
      retries: 60
    depends_on:
      secrets: { condition: service_completed_successfully }

  # Runs at each start: makes the databases and roles, and migrates as their owners.
  schema:
    <<: *setup
    command: [sh, -c, make-roles /etc/aee/passwords && migrate /etc/aee/passwords]
    environment:
      PGHOST: postgres
    volumes:
      - passwords:/etc/aee/passwords:ro
    networks: [database]
    depends_on:
      postgres: { condition: service_healthy }

  issuer:
    <<: *confined
    image: ${ISSUER_IMAGE:-localhost/aee-issuer:dev}
    build: { context: ., target: issuer, args: *build-args }
    restart: unless-stopped
    environment:
      AEE_TRUST: /etc/aee/trust
      AEE_ISSUER_KEY: /etc/aee/issuer/issuer.key
      AEE_CERT: /etc/aee/issuer/server.pem
      AEE_KEY: /etc/aee/issuer/server.key
      AEE_STAFF_ROOTS: /etc/aee/issuer/staff-roots.pem
      AEE_DATABASE: postgres://aee_issuer@postgres/issuer
      PGPASSFILE: /etc/aee/issuer/pgpass
    volumes:
      - issuer:/etc/aee/issuer:ro
      - trust:/etc/aee/trust:ro
    ports: ["127.0.0.1:${ISSUER_PORT:-7410}:7410"]
    networks: [default, database]
    depends_on:
      schema: { condition: service_completed_successfully }

  opener:
    <<: *confined
    image: ${OPENER_IMAGE:-localhost/aee-opener:dev}
    build: { context: ., target: opener, args: *build-args }
    restart: unless-stopped
    environment:
      AEE_TRUST: /etc/aee/trust
      AEE_OPENER_KEY: /etc/aee/opener/opener.key
      AEE_LOG_KEY: /etc/aee/opener/log.key
      AEE_CERT: /etc/aee/opener/server.pem
      AEE_KEY: /etc/aee/opener/server.key
      AEE_STAFF_ROOTS: /etc/aee/opener/staff-roots.pem
      AEE_DATABASE: postgres://aee_opener@postgres/opener
      AEE_REGISTRY: postgres://aee_registry_reader@postgres/issuer
      PGPASSFILE: /etc/aee/opener/pgpass
    volumes:
      - opener:/etc/aee/opener:ro
      - trust:/etc/aee/trust:ro
    ports: ["127.0.0.1:${OPENER_PORT:-7420}:7420"]
    networks: [default, database]
    depends_on:
      schema: { condition: service_completed_successfully }

  prometheus:
    <<: *confined
    image: ${PROMETHEUS_IMAGE:-prom/prometheus:v3.5.0}
    restart: unless-stopped
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - prometheus-data:/prometheus
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    healthcheck:
      test: [CMD, promtool, query, instant, "http://127.0.0.1:9090", up]
      interval: 10s

  grafana:
    <<: *confined
    image: ${GRAFANA_IMAGE:-grafana/grafana:12.1.0}
    restart: unless-stopped
    environment:
      # Anyone on this machine may look, and nobody may edit, so there is no password.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/registration.json
    volumes:
      - ./deploy/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana-data:/var/lib/grafana
    tmpfs: [/tmp]
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    healthcheck:
      test: [CMD, wget, -q, --spider, "http://127.0.0.1:3000/api/health"]
      interval: 10s
    depends_on: [prometheus]

  fleet:
    <<: *setup
    profiles: [demo]
    command: [simulate-fleet, /etc/aee/clients]
    restart: unless-stopped
    environment:
      AEE_TRUST: /etc/aee/trust
      AEE_ISSUER: issuer:7410
      AEE_OPENER: opener:7420
    volumes:
      - clients:/etc/aee/clients:ro
      - trust:/etc/aee/trust:ro
    depends_on:
      issuer: { condition: service_healthy }
      opener: { condition: service_healthy }

networks:
  database: { internal: true }

volumes:
  issuer:
  opener:
  trust:
  clients:
  passwords:
  postgres-password:
  postgres-data:
  prometheus-data:
  grafana-data:
