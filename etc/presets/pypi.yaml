# The preset "pypi": pip, uv and others that read the Python Package Index.
#
#   presets: [pypi]
#   https: {inspect: [pypi.org, files.pythonhosted.org]}
#   mirrors: {pypi: [https://mirror.example.org/pypi/web]}    # optional; holds simple/ and packages/
#
# A mirror can supply a file for PyPI itself, so list only those that you trust as much.
rules:
  # Wheels, source archives, and the .metadata that pip reads in place of a wheel. The folders spell
  # a hash of the file, and PyPI never lets a name be used twice.
  - name: packages
    host: 'files\.pythonhosted\.org'
    path: '/packages/(?<file>[0-9a-f]{2}/[0-9a-f]{2}/[0-9a-f]{60}/\w[\w.+!%-]*)'
    key: 'pypi/${file}'
    lifetime: 365d

  # One URL gives HTML or JSON. It says "Vary: Accept", so each is stored by itself.
  - name: indexes
    host: 'pypi\.(?:python\.)?org'
    path: '/simple(?:/.*)?|/pypi/.+/json/?'
    always_revalidate: true
