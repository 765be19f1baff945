# Settings for "copse serve -c copse.yaml". "copse check -c copse.yaml" finds mistakes, and
# copse.yaml(5) has the ranges.
#
# Every setting is optional. A line that is not a comment shows the default; one that is
# commented out shows an example. Sizes are powers of 1024 (64K, 256M, 1.5G). Durations need a
# unit (500ms, 30s, 5m, 6h, 7d). Relative paths start at this file's directory.

# Shown in Via and Cache-Status. In a group it says which node of the tree this is.
# Default: the host name.
#name: paris-1

# Where clients and peers connect: one address or a list. To serve other machines, listen on
# 0.0.0.0:3128 and add their networks to "allow". Quote IPv6 addresses: "[::]:3128".
listen: 127.0.0.1:3128

# The status page, /metrics, /healthz and what commands such as `copse explain` call, or off.
admin: 127.0.0.1:3129

# A file with a token, from `openssl rand -hex 32`. The admin port then asks for it before it
# changes anything or tells of a URL. Off loopback it refuses to do either without one.
# /metrics and /healthz never need it.
#admin_token_file: admin-token

# A node that root starts becomes this user once it has bound its ports and read its secrets.
#user: copse

# Threads that serve requests. Default: one for each core that the process may use.
#workers: 2

# The clients that may use the proxy. This list replaces the default, so keep loopback in it if
# you need it. Whatever it says, a client reaches only addresses at least as public as its own.
allow: [127.0.0.0/8, "::1"]

# The ports that CONNECT and https URLs may reach. A tunnel can carry anything: with 25 here,
# clients can send mail from this machine's address.
connect_ports: [443]

# One line a request: a path, "-" for standard output, or off.
# To rotate it, rename the file and send SIGUSR1.
access_log: "-"

# squid, which calamaris and GoAccess read; combined, which has Referer and User-Agent; or json,
# which has everything.
access_log_format: squid

# Query strings often hold tokens and search terms, so URLs are logged only up to their "?".
access_log_queries: off

# Default: those of /etc/resolv.conf.
#dns_servers: [192.0.2.53, "127.0.0.1:5353"]

# Rules give mirrors one key, leave signatures out of keys, set lifetimes, or forbid storing. The
# first whose patterns match the whole host and path applies. See copse.yaml(5) for the actions.
#rules: [{name: packages, host: 'deb\.debian\.org', path: '.*\.deb', lifetime: 30d}]

# Built-in rules, which come after yours: debian, ubuntu, fedora, alpine, pypi, npm, oci and
# oci-shared. Their files in presets/ say what each does, and which hosts to put in https.inspect.
#presets: [debian, pypi]

# Further mirrors for a preset. Each can supply a package in the name of all the others.
#mirrors: {debian: ["http://mirror.example.org/debian"]}

# Where clients may go. A domain covers its subdomains; addresses and networks work too.
destinations:
  # If given, everything else is refused.
  #allow: [debian.org, pypi.org, 192.0.2.0/24]

  # Refused even if "allow" covers it.
  #deny: [ads.example.com]

# How origins are reached.
upstream:
  # A parent proxy for everything that goes to an origin, CONNECT included. Peers never use it.
  #proxy: http://proxy.example.com:3128

  # One line, USER:PASSWORD, for Basic authentication at that proxy.
  #credentials_file: proxy-login

  # Domains and networks that are reached without it.
  #direct: [intranet.example.com, 10.0.0.0/8]

  # Names are looked up here too, to check their addresses. Turn it off where only the proxy
  # has a name server.
  resolve: on

  # Bytes a second from all origins together. Hits and peers are not slowed. Default: no limit.
  #bandwidth: 10M

  # Contact no origin, and serve what is stored however old it is.
  offline: off

# Decrypt and cache the HTTPS of chosen hosts. All other HTTPS stays a blind tunnel.
https:
  # A domain covers its subdomains, on every port in connect_ports. A network covers only hosts
  # that clients write as addresses. Clients must trust the authority below. Default: none.
  #inspect: [pypi.org, files.pythonhosted.org]

  # Make it with "copse ca init DIR". For the service, add "--owner copse".
  #ca_dir: ca

  # Roots that may vouch for origins, besides those of the system.
  #trust: [company-root.pem]

# Ask clients for a password, on top of "allow". Basic authentication sends it unencrypted.
auth:
  # Make it with "htpasswd -B -c users alice".
  #users_file: users

  # What a browser shows when it asks. Default: Copse.
  #realm: Office proxy

purge:
  # The clients that may remove objects from the whole group, with "copse purge" or the PURGE
  # method, without a password. This list replaces the default; [] lets nobody. Unless the admin
  # port has a token, it also decides who may use "copse publish".
  allow: [127.0.0.0/8, "::1"]

publish:
  # Origins that tell of each change with "copse publish URL": hosts, on any port, and starts of
  # URLs. Their copies stay valid beyond their HTTP lifetime until then. Default: none.
  #origins: [www.example.com, "http://example.org/news/"]

  # How long a node goes on that way after it last heard from Redis, and so how late a change can
  # be at a node that is cut off. A longer lease rides out a longer pause of Redis.
  lease: 5s

  # Even so, a copy is validated this often. That mends a change that nobody announced.
  max_age: 1d

cache:
  # For stored responses, their bookkeeping and the allocator's padding. Connections and
  # limits.fill_memory come on top.
  memory: 256M

  # Larger objects are relayed but not stored, in any form. Set it to keep one download from
  # pushing out thousands of small objects. Default: no limit of its own.
  #max_object: 32M

  # Responses kept for one URL that differ by Vary.
  max_variants: 16

  # What to evict first:
  #   greedy-dual           what the whole group would miss least, for the room that it takes
  #   greedy-dual-classic   what is cheapest to fetch again, whatever the demand
  #   hierarchical-greedy-dual
  #                         the same, and an evicted last copy is offered up the tree
  #   lru                   what has gone unused the longest
  #   lfu                   what is used least often
  policy: greedy-dual

  # "bytes" saves bandwidth. "requests" saves round trips, and so favours small objects.
  objective: bytes

  # A disk tier under the memory, which outlasts restarts and crashes. The directory is made if it
  # is missing, and serves one node at a time. Default: no disk tier.
  #dir: /var/cache/copse

  # The space that it takes, give or take a tenth. Lower it and restart, and the cache shrinks.
  # Default: 10G.
  #disk: 200G

  # The cache gives way to keep this much of its file system free.
  # Default: a tenth of "disk", and at most 1G.
  #min_free: 5G

# Without "redis", "secret_file" and "tree", the node works alone. With them, it asks the nearest
# peer that has an object before it asks the origin.
group:
  # Carries digests, demand, plans and purges, and never a body. If it fails, nodes go on serving.
  # Also: redis://USER:PASSWORD@HOST/DATABASE, unix:///run/redis/redis.sock, and for failover
  # redis+sentinel://HOST:PORT,HOST:PORT/MASTER
  #redis: redis://127.0.0.1:6379

  # Keeps Redis's password out of this file.
  #redis_password_file: redis-password

  # The same on every node: (umask 077; openssl rand -hex 32 >secret)
  #secret_file: secret

  # The same on every node: see tree.yaml.
  #tree: tree.yaml

  # A peer that has not begun to answer by then is passed over. Keep it well above the round
  # trip to the farthest peer.
  peer_timeout: 500ms

  # Which of this node's calls to peers go through TLS. The secret authenticates it, so it needs
  # no certificate and no other port.
  # https: those for https:// objects. The rest are quicker, but open to reading and tampering.
  # all: every call. Choose it on all nodes if others can reach the network between them.
  encrypt: https

  # direct: a miss goes to the nearest peer that has a copy, or else to the origin.
  # tree: it climbs a tree of nodes, of which only the root asks the origin. A crowd across the
  # whole group then costs the origin one fetch, and a lone miss a hop for each level.
  route: direct

  # With route: tree, nodes compare their loads this often, and shift hot documents down from
  # busier parents. Give every node the same period.
  balance_period: 1s

  # Above this many requests a second, a node also passes some hits up to parents that are less
  # busy. Relaying costs more than a hit from memory, so lower it only if hits come from a slow disk.
  pass_up_above: 100000

# Each epoch the group plans which node should keep what. This pays most when some nodes are
# idle, or larger than others. Give every node the same epoch.
placement:
  # refined, amortizing, greedy, mfu, or none to leave each node to its own policy.
  # A node that takes no orders from a planner has distributed-local, to serve its own clients, or
  # distributed-global, to serve the group's. All other nodes need the same algorithm.
  algorithm: refined

  # A short epoch follows demand sooner, but plans on thinner evidence.
  epoch: 6h

  # How much an epoch's demand weighs against that of the epoch after it. 0 heeds only the last
  # epoch; 1 never forgets.
  damping: 0.9

  # "overlay" lets planned and other objects compete for the whole cache. "partition" gives
  # planned objects a fixed part of it.
  hybrid: overlay

  # That part, under "partition".
  share: 50%

  # The objects whose demand is counted; those asked for least are forgotten first.
  # Default: one for each 2K of cache.memory, within 16384 to 1048576.
  #tracked_objects: 131072

  # Of those, how many are reported to the planner each epoch, the most wanted first.
  reported_objects: 100000

  # 0 makes one plan for the whole tree. With 1, each cluster just below the root plans for
  # itself, and so on down: smaller plans, but clusters no longer count on each other's copies.
  plan_depth: 0

  # The bytes a second that this node moves in the background to carry out a plan.
  bandwidth: 12M

strategy:
  # In a group, each popular document's primary node chooses how the copies are kept fresh. With
  # "off", this node revalidates everything for itself.
  enabled: on

  # It chooses what would have cost least. These are the costs of a second that a client waits, of
  # delivering a version that the origin has replaced, and of a megabyte from the origin.
  turnaround_weight: 1
  stale_weight: 0
  bandwidth_weight: 1

  # The hottest are tracked. Each takes about 1K, and 10K more at its primary.
  tracked_documents: 1024

limits:
  # A request's head, and a response's. A connection in use sets this much aside. Less makes every
  # request cheaper, but browsers' cookies can outgrow 32K.
  head_size: 64K

  # Header fields in one head.
  fields: 256

  # From all clients, tunnels included. Lowered to three quarters of the limit on open files.
  connections: 65536

  # From one address, which may be a whole office behind NAT. Default: 16384, or "connections"
  # if that is lower.
  #client_connections: 1024

  # Open CONNECT tunnels and WebSockets. Lowered to a fifth of the limit on open files.
  tunnels: 16384

  # For bodies on their way into the cache, or evicted while clients still read them.
  # Default: 1M more than the largest body held in memory, and at least 64M. That body is half of
  # cache.memory, at most 32M with a disk tier, and at most cache.max_object.
  #fill_memory: 256M

timeouts:
  # For a client to send a whole head, however steadily it dribbles.
  head: 30s

  # For a client that sends and takes nothing.
  idle: 2m

  # To resolve an origin's name and connect to it.
  connect: 10s

  # For an origin that sends and takes nothing. Long polls must fit within it.
  origin: 5m

  # For a request to wait for the head of another client's fetch of the same URL.
  share: 10s

  # For a tunnel that carries nothing.
  tunnel: 1h

  # For the requests and tunnels that are under way at SIGTERM. The rest are then cut off.
  drain: 30s
