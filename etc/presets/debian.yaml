# The preset "debian": apt, with the main, security, ports and debug archives.
#
#   presets: [debian]
#   mirrors: {debian: [http://mirror.example.org/debian]}     # optional
#
# apt's usual http:// sources need nothing more. For https:// sources:
#
#   https: {inspect: [deb.debian.org, security.debian.org]}
#
# Any of these hosts can supply a package for all the others, so the list has only names that
# Debian gives out. apt checks each package against the signed index.
rules:
  # A name in the pool never gets other bytes. Each archive has a pool of its own.
  - name: packages
    host: &hosts
      - '(?:deb|cdn-fastly\.deb|cdn-aws\.deb|httpredir|http\.us)\.debian\.org'
      - 'ftp(?:\d?\.[a-z]{2}|\.ports)?\.debian\.org'
      - '(?:security|security-cdn|archive|debug\.mirrors)\.debian\.org'
    path: '/(?<file>debian(?:-security|-ports)?(?:-debug)?/pool(?:-[\w-]+)?/(?:\w[\w.+%-]*/)+\w[\w.+~%-]*\.(?:u?deb|dsc|diff\.gz|tar\.\w+(?:\.asc)?))'
    key: 'debian/${file}'
    lifetime: 90d

  # Indexes and their differences (pdiffs), where apt asks for them by their hash.
  - name: by-hash
    host: *hosts
    path: '/debian(?:-security|-ports)?(?:-debug)?/dists/.+/by-hash/SHA(?:256|512)/(?<digest>[0-9a-f]{64}|[0-9a-f]{128})'
    key: 'debian/by-hash/${digest}'
    verify_digest: digest
    lifetime: 7d
    ignore_client_reload: true

  # InRelease, Packages, Packages.diff/Index and the installer's images change in place, and no two
  # mirrors change at the same moment.
  - name: indexes
    host: *hosts
    path: '/debian(?:-security|-ports)?(?:-debug)?/.*'
    always_revalidate: true

  # security.debian.org also serves its archive from the root.
  - name: indexes-at-root
    host: 'security\.debian\.org'
    path: '/dists/.*'
    always_revalidate: true
