# etcd at the version that lowbid embeds. `make images` builds this.
FROM scratch AS empty
WORKDIR /data

FROM scratch
COPY --from=empty --chown=65532:65532 /data /data
COPY etcd /usr/local/bin/etcd
USER 65532:65532
EXPOSE 2379 2380
ENTRYPOINT ["/usr/local/bin/etcd"]
