# The preset "alpine": apk.
#
#   presets: [alpine]
#   mirrors: {alpine: [http://mirror.example.org/alpine]}     # optional
#   https: {inspect: [dl-cdn.alpinelinux.org]}
#
# Any of these hosts can supply a package for all the others, so the list has only Alpine's own.
rules:
  # Each branch builds its own packages, often under the same file names, so the key holds the
  # branch, the repository and the architecture.
  - name: packages
    host: &hosts
      - 'dl-(?:cdn|master|\d)\.alpinelinux\.org'
    path: '/alpine/(?<file>v\d+\.\d+/\w+/\w+/\w[\w.+~%-]*\.apk)'
    key: 'alpine/${file}'
    lifetime: 90d

  # APKINDEX.tar.gz; and the packages of edge, which can be rebuilt in place, and of latest-stable,
  # which moves from branch to branch.
  - name: indexes
    host: *hosts
    path: '/alpine/.*'
    always_revalidate: true
