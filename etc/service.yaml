# Settings of the copse service. copse.yaml(5) describes all that there are.
# After a change, run "systemctl reload copse". It refuses a file that has a mistake, and
# "journalctl -u copse" names any setting that needs a restart instead.

# To serve other machines, listen on 0.0.0.0:3128 and add their networks, such as 192.168.0.0/16.
listen: 127.0.0.1:3128
allow: [127.0.0.0/8, "::1"]

# The status page: http://127.0.0.1:3129/
admin: 127.0.0.1:3129

# The service may write only in /var/log/copse and /var/cache/copse.
access_log: /var/log/copse/access.log

cache:
  memory: 256M
  dir: /var/cache/copse
  disk: 10G

# Keep packages long, and store each once for all mirrors. Also: ubuntu, fedora, alpine, npm, oci.
#presets: [debian, pypi]

# To cache the HTTPS of chosen hosts, run "copse ca init /etc/copse/ca --owner copse" as root, and
# have clients trust /etc/copse/ca/ca.pem.
#https:
#  inspect: [pypi.org, files.pythonhosted.org]
#  ca_dir: /etc/copse/ca
