# The preset "oci": the layers of container images, for Docker, containerd and Podman.
#
#   presets: [oci]
#   https:
#     inspect: [production.cloudfront.docker.com, production.cloudflare.docker.com,
#               docker-images-prod.6aa30f8b08e16409b46e0173d6de2f56.r2.cloudflarestorage.com,
#               pkg-containers.githubusercontent.com, cdn.registry.k8s.io,
#               cdn01.quay.io, cdn02.quay.io, cdn03.quay.io]
#   mirrors: {oci: [https://registry.example.org]}            # optional; inspect it too
#   cache: {dir: /var/cache/copse}                            # layers are large
#
# The public registries redirect each download to one of those hosts. The registries themselves need
# no inspection, so passwords, tokens and manifests stay in blind tunnels.
#
# What is shared, and with whom: layers of PRIVATE images are stored like public ones, in memory and
# on disk, if they match their digest. A client gets a stored layer only after the origin has
# accepted that client's own signed URL or token, by answering 304. So a pull costs a round trip and
# no download, and knowing a digest is not enough. The exceptions are the public layers of
# registry.k8s.io, and a node with upstream.offline, which serves all that it has to every client.
#
# Each node downloads a layer once. The preset "oci-shared" also lets it ask its peers.
rules:
  # A registry that serves blobs itself. A redirect is never stored, and the key differs from that
  # of its target, so a registry that redirects sees every pull.
  - name: registry-blobs
    host: ['registry-1\.docker\.io', 'ghcr\.io', 'quay\.io']
    path: '/v2/.+/blobs/sha(?:256|512)(?::|%3[aA])(?<digest>[0-9a-f]{64}|[0-9a-f]{128})'
    key: 'oci/registry/${digest}'
    ignore_query: ['*']
    verify_digest: digest
    share_private_responses: true
    always_revalidate: true

  # Where Docker Hub, ghcr.io and quay.io redirect to. The query is a signature, new for each pull.
  - name: docker-hub-blobs
    host:
      - 'production\.(?:cloudflare|cloudfront)\.docker\.com'
      - 'docker-images-prod\.6aa30f8b08e16409b46e0173d6de2f56\.r2\.cloudflarestorage\.com'
    path: '/registry-v2/docker/registry/v2/blobs/sha256/[0-9a-f]{2}/(?<digest>[0-9a-f]{64})/data'
    key: 'oci/${digest}'
    ignore_query: ['*']
    verify_digest: digest
    share_private_responses: true
    always_revalidate: true

  - name: ghcr-blobs
    host: 'pkg-containers\.githubusercontent\.com'
    path: '/ghcr\w*/blobs/sha256(?::|%3[aA])(?<digest>[0-9a-f]{64})'
    key: 'oci/${digest}'
    ignore_query: ['*']
    verify_digest: digest
    share_private_responses: true
    always_revalidate: true

  - name: quay-blobs
    host: 'cdn\d*\.quay\.io'
    path: '(?:/quayio-production-s3)?/sha256/[0-9a-f]{2}/(?<digest>[0-9a-f]{64})'
    key: 'oci/${digest}'
    ignore_query: ['*']
    verify_digest: digest
    share_private_responses: true
    always_revalidate: true

  # registry.k8s.io has only public images, and sends clients to URLs without a signature.
  - name: public-blobs
    host:
      - 'cdn\.registry\.k8s\.io'
      - 'prod-registry-k8s-io-([a-z0-9-]+)\.s3\.dualstack\.\1\.amazonaws\.com'
    path: '/containers/images/sha256(?::|%3[aA])(?<digest>[0-9a-f]{64})'
    key: 'oci-public/${digest}'
    verify_digest: digest
    lifetime: 365d
    ignore_client_reload: true
