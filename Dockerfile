# Targets: issuer, opener, trustee and aee, each one static program; and setup, which
# prepares a trial and is never for production.
ARG GO_IMAGE=golang:1.26
ARG POSTGRES_IMAGE=postgres:15

# Go cross-compiles, so no platform needs emulation. The default serves builders older than BuildKit.
FROM --platform=${BUILDPLATFORM:-linux} ${GO_IMAGE} AS build
ARG TARGETARCH
ARG VERSION
WORKDIR /src
COPY . .
RUN CGO_ENABLED=0 GOARCH=$TARGETARCH go build -trimpath -o /out/ \
      -ldflags "-s -w -X github.com/aee-v2x/aee/internal/version.release=$VERSION" \
      ./cmd/aee ./cmd/aee-issuer ./cmd/aee-opener ./cmd/aee-trustee \
 && cd /out && mkdir state volumes && cd volumes && mkdir issuer opener trust clients postgres passwords trustee-1 trustee-2 trustee-3

FROM ${POSTGRES_IMAGE} AS setup
COPY --from=build /out/aee /out/aee-issuer /out/aee-opener /usr/local/bin/
COPY deploy/setup/ /usr/local/bin/
COPY migrations/ /usr/local/share/aee/
# A new volume takes its owner from the directory that it is mounted on.
COPY --from=build --chown=65532:65532 /out/volumes/ /etc/aee/
USER 65532:65532
STOPSIGNAL SIGTERM
ENTRYPOINT []

FROM scratch AS base
LABEL org.opencontainers.image.title=AEE org.opencontainers.image.licenses=Apache-2.0
# The public roots are for a database's certificate; gRPC never uses them.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY LICENSE /
USER 65532:65532

FROM base AS aee
COPY --from=build /out/aee /
ENTRYPOINT ["/aee"]

FROM base AS issuer
COPY --from=build /out/aee-issuer /
ENV AEE_LISTEN=:7410 AEE_OPS_LISTEN=:7411 AEE_LOG_FORMAT=json
EXPOSE 7410 7411
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s CMD ["/aee-issuer", "probe"]
ENTRYPOINT ["/aee-issuer"]

FROM base AS opener
COPY --from=build /out/aee-opener /
ENV AEE_LISTEN=:7420 AEE_OPS_LISTEN=:7421 AEE_LOG_FORMAT=json
EXPOSE 7420 7421
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s CMD ["/aee-opener", "probe"]
ENTRYPOINT ["/aee-opener"]

FROM base AS trustee
COPY --from=build /out/aee-trustee /
COPY --from=build --chown=65532:65532 /out/state/ /var/lib/aee/
COPY --from=build --chown=65532:65532 /out/volumes/trustee-1/ /etc/aee/trustee/
ENV AEE_TRUSTEE_STATE=/var/lib/aee AEE_OPS_LISTEN=:7431 AEE_LOG_FORMAT=json
EXPOSE 7431
HEALTHCHECK --interval=5s --timeout=5s --start-period=30s CMD ["/aee-trustee", "probe"]
ENTRYPOINT ["/aee-trustee"]
