# The preset "fedora": dnf.
#
#   presets: [fedora]
#   mirrors: {fedora: [http://mirror.example.org/fedora/linux]}
#   https: {inspect: [dl.fedoraproject.org]}
#
# By default a metalink sends dnf to mirrors that others run. They are not listed here, since any
# listed host can supply a package for all the others. Give dnf a baseurl, or put the mirrors near
# you in `mirrors`, and in https.inspect if they use https://.
rules:
  # One file name is signed anew for each release that carries it, so the key holds the release and
  # the repository.
  - name: packages
    host: &hosts
      - '(?:dl|download|download-[a-z]+\d+|archives?)\.fedoraproject\.org'
    path: '(?:/pub)?(?:/archive)?/fedora(?:/linux|-secondary)?/(?<file>(?:releases|updates(?:/testing)?)/\d+/(?:\w[\w.+%-]*/)+\w[\w.+~^%-]*\.d?rpm)'
    key: 'fedora/${file}'
    lifetime: 90d

  # What repomd.xml points at has its checksum in its name. dnf reads some of it by ranges, which
  # verify_digest would keep out of the store.
  - name: repodata
    host: *hosts
    path: '(?:/pub)?(?:/archive)?/fedora(?:/linux|-secondary)?/(?<file>(?:\w[\w.-]*/)+repodata/[0-9a-f]{64,128}-[\w.-]+)'
    key: 'fedora/${file}'
    lifetime: 7d

  # repomd.xml; and the packages of Rawhide and of branches in development, which are signed anew
  # in place.
  - name: indexes
    host: *hosts
    path: '(?:/pub)?(?:/archive)?/fedora(?:-secondary)?/.*'
    always_revalidate: true

  # A metalink holds the checksum of repomd.xml, and a list of mirrors chosen for the one who asks.
  - name: mirror-lists
    host: 'mirrors\.fedoraproject\.org'
    path: '/(?:metalink|mirrorlist)'
    never_store: true
