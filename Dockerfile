# Go cross-compiles, so this stage runs natively whatever the target is.
FROM --platform=$BUILDPLATFORM golang:1.26.8-alpine AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY cmd cmd
COPY internal internal
ARG TARGETOS
ARG TARGETARCH
ARG VERSION=dev
RUN --mount=type=cache,target=/root/.cache/go-build \
    CGO_ENABLED=0 GOOS=$TARGETOS GOARCH=$TARGETARCH \
    go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o bin/consumer ./cmd/consumer

FROM scratch
ARG VERSION=dev
LABEL org.opencontainers.image.title="Shiftwatch" \
      org.opencontainers.image.licenses="Apache-2.0" \
      org.opencontainers.image.version=$VERSION
COPY LICENSE /LICENSE
# Public roots, for managed Kafka and Redis.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /src/bin/consumer /usr/local/bin/consumer
# Numeric, so that Kubernetes can verify runAsNonRoot.
USER 65532:65532
# The default address is loopback, which nothing outside a container can reach.
ENV PATH=/usr/local/bin SHIFTWATCH_HTTP_ADDR=:9464
EXPOSE 9464
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["consumer", "healthcheck"]
ENTRYPOINT ["consumer"]
CMD ["run"]
