# Every key of dra's configuration. docs/configuration.md is the reference.
# Relative paths start at this file's folder.

host: dra.ims.test                # our Origin-Host
realm: ims.test                   # our Origin-Realm
realms: [epc.test]                # other realms whose subscribers are in the index
listen:
  - tcp://127.0.0.1:3868
  # - sctp://192.0.2.1,198.51.100.1:3868
  # - tls://192.0.2.1:5868
# tls: {cert: dra.pem, key: dra.key, ca: peers.pem, max_version: "1.3"}   # "1.2" for GnuTLS peers with RSA
# host_ip: [203.0.113.1]          # what to advertise from behind a NAT
index: slf.db
numbering: {country: "44", national: "0", international: "00"}   # for numbers without a +; off unless set
max_removed: 10%                  # of the entries, by one import, restore or undo without --force; off unless set
admin: dra.sock                   # the Unix socket of the CLI and the admin API
# api:                            # the admin API for other hosts; off unless set
#   listen: 192.0.2.1:9443        # without cert and key, loopback only
#   cert: api.pem
#   key: api.key
#   ca: clients.pem               # then a client may be known by its certificate's name instead
#   clients:
#     - {name: bss, token_file: bss.token, role: provision}   # read < provision < operate
metrics: 127.0.0.1:9868           # Prometheus, health checks and the status page; off unless set
# fleet: {name: ims, servers: ["nats://192.0.2.1:4222"]}   # see fleet/ beside this file
learn: {pools: [east, west], rate: 1000, forget: 30s}   # asks the HSSs for unknown users; off unless set

mode: proxy                       # or redirect, to act as an SLF
named_host: verify                # check remembered HSSs against the index; or honour
redirect_cache: 0s                # how long a client may reuse a redirect for one user
default_pool: east                # takes unknown users; leave it out to refuse them
timeout: 3s                       # how long an HSS has to answer
attempts: 2                       # so one retry
watchdog: 30s                     # silence after which we send a DWR
reconnect: 30s                    # the longest wait between two dials
max_message: 1048576              # a longer request gets 5015
max_buffered: 536870912           # bytes of messages held, over all links

default_priority: 10              # of a request without one: 0 is the highest, 15 the lowest
session_priority: [0, 1, 2, 3, 4] # what Session-Priority 0 to 4 count as
command_priorities:               # defaults by command; the first match wins
  - {app: sh, command: 307, priority: 12}
adaptive_limit: true              # requests wait in the agent for an HSS that is full

# Sh, Cx, S6a, SWx, S6c, SLh, Zh, S6m and S6t need no entry here.
applications:                     # resolved by subscriber even where a route matches
  - swx
  - {name: gy, id: 4, identities: [subscription-id]}

# Nobody else may connect. An exact name beats a glob, and an earlier glob a later one.
peers:
  - host: hss1.ims.test
    connect: tcp://127.0.0.1:3869
    send_rate: 20000              # requests a second to it
  - host: hss2.ims.test
    connect: tcp://127.0.0.1:3870
    connections: 2                # links that share its requests
  - host: hss3.ims.test           # without connect, we wait for it to dial us
  - host: edge.ims.test
    connect: tcp://127.0.0.1:3871
    origins: ["*.partner.test", hss4.west.test]   # the hosts behind it
  - host: as*.ims.test
    mode: redirect
    from: [127.0.0.0/8]
    require_tls: false
    dscp: 26
    trust: [drmp, overload, load]
    rate: 5000                    # requests a second from each of them
    default_priority: 8
    timeout: 2s                   # for their requests
    apps: [sh]                    # any other application gets 5003
    permissions: {pull: [0, 10], update: [0], subscribe: [0]}   # Sh Data-References
  - host: "*.epc.test"
    hide_as: hss.ims.test         # the one name that they see for all pool members
    learn: false                  # their requests never search

# Any member of a pool can serve all of the pool's subscribers.
pools:
  east:
    - host: hss1.ims.test
      weight: 2                   # twice the share of hss2
    - host: hss2.ims.test
      apps: [sh, cx]              # by default, all that it advertises
    - host: hss3.ims.test
      tier: 1                     # a standby
      uri: aaa://hss3.ims.test:3868;transport=sctp   # what redirected clients are told
  west:
    - host: hss4.west.test
      realm: west.test
      via: [edge.ims.test]        # not our peer: reached through this one
  partner:
    - host: edge.ims.test

# For other realms and applications. The first match wins.
routes:
  - {realm: "*.partner.test", app: s6a, pool: partner}
  - {realm: pcc.test, app: 16777238, pool: partner}

# In order. Each one that matches applies, until one refuses.
rules:
  - name: roamers
    at: request                   # the default; or forward, or answer
    if: {from: "mme*.ims.test", app: s6a, command: [ULR, AIR], User-Name: "99970*"}
    unless: {Destination-Host: true}
    set: {Destination-Realm: epc.partner.test}
    add: {RAT-Type: EUTRAN}       # only where it is absent
    remove: [Origin-State-Id]
    priority: 2
  - {name: no-vectors, if: {from: edge.ims.test, app: cx, command: MAR}, refuse: 5003}
