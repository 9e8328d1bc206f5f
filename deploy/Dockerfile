# `make images` builds this. In an unpacked Linux archive:
#   docker build -t lowbid -f deploy/Dockerfile .
FROM scratch AS empty
WORKDIR /data

FROM scratch
# A new volume takes its owner from this folder.
COPY --from=empty --chown=65532:65532 /data /data
COPY lowbid /lowbid
USER 65532:65532
WORKDIR /data
EXPOSE 7466
ENTRYPOINT ["/lowbid"]
