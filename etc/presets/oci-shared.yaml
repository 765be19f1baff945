# The preset "oci-shared": as "oci", but without asking the origin about a stored layer. Use it in
# place of "oci", with the same hosts in https.inspect:
#
#   presets: [oci-shared]
#   https:
#     inspect: [production.cloudfront.docker.com, production.cloudflare.docker.com,
#               docker-images-prod.6aa30f8b08e16409b46e0173d6de2f56.r2.cloudflarestorage.com,
#               pkg-containers.githubusercontent.com, cdn.registry.k8s.io,
#               cdn01.quay.io, cdn02.quay.io, cdn03.quay.io]
#   mirrors: {oci-shared: [https://registry.example.org]}     # optional; inspect it too
#
# What is shared, and with whom: EVERY client of EVERY node in the group can read any stored layer,
# PRIVATE images included, if it knows the digest. No signature or token is checked on a hit, and
# digests show in logs. A registry that redirects still authorises an ordinary pull, but a client
# can skip that step. Use this only if all clients may see all images that any of them pulls.
rules:
  # A registry that serves blobs itself. A redirect is never stored, and the key differs from that
  # of its target, so a registry that redirects sees every pull.
  - name: registry-blobs
    host: ['registry-1\.docker\.io', 'ghcr\.io', 'quay\.io']
    path: '/v2/.+/blobs/sha(?:256|512)(?::|%3[aA])(?<digest>[0-9a-f]{64}|[0-9a-f]{128})'
    key: 'oci-shared/registry/${digest}'
    ignore_query: ['*']
    verify_digest: digest
    share_private_responses: true
    lifetime: 365d
    ignore_client_reload: true

  # Where Docker Hub, ghcr.io and quay.io redirect to. The query is a signature, new for each pull.
  - name: docker-hub-blobs
    host:
      - 'production\.(?:cloudflare|cloudfront)\.docker\.com'
      - 'docker-images-prod\.6aa30f8b08e16409b46e0173d6de2f56\.r2\.cloudflarestorage\.com'
    path: '/registry-v2/docker/registry/v2/blobs/sha256/[0-9a-f]{2}/(?<digest>[0-9a-f]{64})/data'
    key: 'oci-shared/${digest}'
    ignore_query: ['*']
    verify_digest: digest
    share_private_responses: true
    lifetime: 365d
    ignore_client_reload: true

  - name: ghcr-blobs
    host: 'pkg-containers\.githubusercontent\.com'
    path: '/ghcr\w*/blobs/sha256(?::|%3[aA])(?<digest>[0-9a-f]{64})'
    key: 'oci-shared/${digest}'
    ignore_query: ['*']
    verify_digest: digest
    share_private_responses: true
    lifetime: 365d
    ignore_client_reload: true

  - name: quay-blobs
    host: 'cdn\d*\.quay\.io'
    path: '(?:/quayio-production-s3)?/sha256/[0-9a-f]{2}/(?<digest>[0-9a-f]{64})'
    key: 'oci-shared/${digest}'
    ignore_query: ['*']
    verify_digest: digest
    share_private_responses: true
    lifetime: 365d
    ignore_client_reload: true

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
