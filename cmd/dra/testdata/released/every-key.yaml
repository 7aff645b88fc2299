# Every released key at every depth, and every word that a key takes. Only ever add to it.
host: dra.ims.test
realm: ims.test
realms: [epc.test]
listen: ["tcp://127.0.0.1:3868", "sctp://127.0.0.1,127.0.0.2:3868", "tls://127.0.0.1:5868"]
host_ip: [127.0.0.1, "::1"]
tls: {cert: dra.pem, key: dra.key, ca: ca.pem}
index: slf.db
admin: dra.sock
metrics: 127.0.0.1:9868
fleet:
  name: ims
  agent: dra1
  servers: ["nats://127.0.0.1:4221", "tls://127.0.0.1:4222"]
  credentials: nats.creds
  tls: {cert: dra.pem, key: dra.key, ca: ca.pem}
  replicas: 3
  snapshot_every: 1000

mode: proxy
named_host: verify
attempts: 3
redirect_cache: 1m
default_pool: east
timeout: 500ms
watchdog: 30s
reconnect: 10s
max_message: 65536

default_priority: 10
session_priority: [0, 1, 2, 3, 4]
command_priorities:
  - {app: sh, command: 307, priority: 12}
  - {app: cx, priority: 4}
adaptive_limit: true

peers:
  - {host: hss1.ims.test, connect: "tcp://127.0.0.1:3869", adaptive_limit: false}
  - {host: hss2.ims.test, connect: "sctp://127.0.0.1,127.0.0.2:3870", adaptive_limit: on}
  - {host: edge.ims.test, connect: "tls://127.0.0.1:5869", origins: ["*.partner.test", hss3.west.test], trust: []}
  - host: as*.ims.test
    mode: redirect
    named_host: honour
    host_ip: 127.0.0.2
    dscp: 26
    from: [127.0.0.0/8, "::1"]
    require_tls: yes
    trust: [drmp, overload, load]
    rate: 5000
    default_priority: 8
    permissions: {pull: [0, 10], update: [0], subscribe: [0]}
  - {host: "mme?.epc.test", named_host: honor, require_tls: no, adaptive_limit: off}

pools:
  east:
    - {host: hss1.ims.test, weight: 2}
    - {host: hss2.ims.test, tier: 1, uri: "aaa://hss2.ims.test:3868;transport=sctp"}
  west: [{host: hss3.west.test, realm: west.test, via: [edge.ims.test]}]
  partner: [{host: edge.ims.test}]

routes:
  - {realm: "*.partner.test", app: s6a, pool: partner}
  - {realm: pcc.test, app: 16777238, pool: partner}
