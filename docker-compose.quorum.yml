# Added to docker-compose.yml, this has three trustees hold the opener's key: see docs/deploy.md.
x-trustee: &trustee
  image: ${TRUSTEE_IMAGE:-localhost/aee-trustee:dev}
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  environment:
    AEE_OPENER: opener:7420
    AEE_TRUST: /etc/aee/trust
    AEE_CERT: /etc/aee/trustee/client.pem
    AEE_KEY: /etc/aee/trustee/client.key
    AEE_TRUSTEE_KEY: /etc/aee/trustee/trustee.key
    AEE_SHARE: /etc/aee/trustee
  depends_on:
    opener: { condition: service_healthy }

services:
  secrets:
    command: [make-secrets, /etc/aee, --quorum]
    volumes:
      - trustee-1:/etc/aee/trustee-1
      - trustee-2:/etc/aee/trustee-2
      - trustee-3:/etc/aee/trustee-3

  opener:
    environment:
      AEE_OPENER_KEY: ""

  trustee-1:
    <<: *trustee
    build: { context: ., target: trustee, args: { GO_IMAGE: "${GO_IMAGE:-golang:1.26}", POSTGRES_IMAGE: "${POSTGRES_IMAGE:-postgres:15}" } }
    volumes: ["trustee-1:/etc/aee/trustee:ro", "trust:/etc/aee/trust:ro", "trustee-1-state:/var/lib/aee"]
  trustee-2:
    <<: *trustee
    volumes: ["trustee-2:/etc/aee/trustee:ro", "trust:/etc/aee/trust:ro", "trustee-2-state:/var/lib/aee"]
    depends_on: [trustee-1] # which builds the image
  trustee-3:
    <<: *trustee
    volumes: ["trustee-3:/etc/aee/trustee:ro", "trust:/etc/aee/trust:ro", "trustee-3-state:/var/lib/aee"]
    depends_on: [trustee-1]

  prometheus:
    volumes:
      - ./deploy/trustee-targets:/etc/aee/trustee-targets:ro

volumes:
  trustee-1:
  trustee-2:
  trustee-3:
  trustee-1-state:
  trustee-2-state:
  trustee-3-state:
