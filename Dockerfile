# Any image with Go and a shell will do.
ARG BUILDER=golang:1.26

FROM ${BUILDER} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
ARG VERSION=
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X dra/internal/version.release=${VERSION}" -o /out/dra ./cmd/dra \
 && mkdir -p /out/root/etc/dra /out/root/tmp /out/root/var/lib /out/state \
 && chmod 1777 /out/root/tmp \
 && echo 'dra:x:65532:65532::/var/lib/dra:/sbin/nologin' >/out/root/etc/passwd \
 && echo 'dra:x:65532:' >/out/root/etc/group

FROM scratch
COPY --from=build /out/root/ /
COPY --from=build /out/dra /usr/local/bin/dra
COPY --from=build --chown=65532:65532 /out/state /var/lib/dra
# A number, so that an orchestrator can tell that it is not root.
USER 65532:65532
ENV PATH=/usr/local/bin DRA_CONFIG=/etc/dra/dra.yaml
WORKDIR /var/lib/dra
VOLUME /var/lib/dra
EXPOSE 3868
# It passes while HSSs are down, since a restart of the agent would not bring them back.
HEALTHCHECK --interval=10s --timeout=5s --start-period=30s CMD ["dra", "status"]
ENTRYPOINT ["dra"]
CMD ["serve"]
