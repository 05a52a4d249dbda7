ARG GO_IMAGE=docker.io/library/golang:1.26

FROM ${GO_IMAGE} AS build
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
# Without this, the program gives the number of its release.
ARG VERSION=
RUN CGO_ENABLED=0 go build -trimpath -tags timetzdata -ldflags "-s -w -X main.version=${VERSION}" -o /tollbridge ./cmd/server
RUN mkdir /state

FROM scratch
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /tollbridge /tollbridge
# A new volume that is mounted here takes this owner.
COPY --from=build --chown=65532:65532 /state /var/lib/tollbridge
COPY LICENSE /LICENSE
USER 65532:65532
EXPOSE 7077 8088
ENTRYPOINT ["/tollbridge"]
CMD ["serve"]
