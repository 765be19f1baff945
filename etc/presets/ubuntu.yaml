# The preset "ubuntu": apt, with the main, security, ports and debug archives.
#
#   presets: [ubuntu]
#   mirrors: {ubuntu: [http://mirror.example.org/ubuntu]}     # optional
#
# apt's usual http:// sources need nothing more. For https:// sources:
#
#   https: {inspect: [archive.ubuntu.com, security.ubuntu.com, ports.ubuntu.com]}
#
# Any of these hosts can supply a package for all the others, so the list has only names that
# Ubuntu gives out. Ubuntu rebuilds Debian's packages under the same file names, so the two presets
# share no key. PPAs and Ubuntu Pro are left alone.
rules:
  # These archives are views of one pool, in which a name never gets other bytes.
  - name: packages
    host: &hosts
      - '(?:[a-z0-9-]+\.){0,3}(?:archive|ports)\.ubuntu\.com'
      - '(?:security|old-releases|ddebs)\.ubuntu\.com'
    path: '/ubuntu(?:-ports)?/(?<file>pool/(?:\w[\w.+%-]*/)+\w[\w.+~%-]*\.(?:[ud]?deb|dsc|diff\.gz|tar\.\w+(?:\.asc)?))'
    key: 'ubuntu/${file}'
    lifetime: 90d

  # Two hosts serve their archive from the root.
  - name: packages-at-root
    host: '(?:ports|ddebs)\.ubuntu\.com'
    path: '/(?<file>pool/(?:\w[\w.+%-]*/)+\w[\w.+~%-]*\.(?:[ud]?deb|dsc|diff\.gz|tar\.\w+(?:\.asc)?))'
    key: 'ubuntu/${file}'
    lifetime: 90d

  # Indexes, where apt asks for them by their hash.
  - name: by-hash
    host: *hosts
    path: '(?:/ubuntu(?:-ports)?)?/dists/.+/by-hash/SHA(?:256|512)/(?<digest>[0-9a-f]{64}|[0-9a-f]{128})'
    key: 'ubuntu/by-hash/${digest}'
    verify_digest: digest
    lifetime: 7d
    ignore_client_reload: true

  # InRelease and Packages change in place, and no two mirrors change at the same moment.
  - name: indexes
    host: *hosts
    path: '/(?:ubuntu(?:-ports)?|dists)/.*'
    always_revalidate: true
