# The preset "npm": npm, pnpm and Yarn.
#
#   presets: [npm]
#   https: {inspect: [registry.npmjs.org]}
#   mirrors: {npm: [https://registry.yarnpkg.com]}            # optional; inspect it too
#
# A mirror can supply a tarball for npm itself. Never list a registry that has packages of its own,
# whose names could be those of public ones. What is fetched with a token is not stored, unless the
# registry says that it is public.
rules:
  # A version can be withdrawn, but never published again.
  - name: packages
    host: &hosts
      - 'registry\.npmjs\.(?:org|com)'
    path: '/(?<file>(?:@[\w~-][\w.~-]*/)?[\w~-][\w.~-]*/-/[\w~-][\w.+~-]*\.tgz)'
    key: 'npm/${file}'
    lifetime: 365d

  # /NAME, /@SCOPE%2fNAME and /NAME/VERSION. The full and the abbreviated document share a URL, which
  # says "Vary: Accept", so each is stored by itself. Logins, searches and audits are under /-/.
  - name: indexes
    host: *hosts
    path: '/(?!-/)(?:(?:@|%40)[\w.~-]+(?:/|%2[fF]))?[\w.~-]+(?:/[\w.+~%-]*)?'
    always_revalidate: true
