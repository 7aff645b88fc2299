# Outbound roaming by IMSI. Visitors from 999-70 and 999-71 attach to our MMEs, which address every
# request to our own realm. The rules readdress theirs to their home, and a route takes them to the IPX.
#
#   echo '{app: s6a, command: AIR, User-Name: 999700000000001}' | dra rules try - -c configs/roaming.yaml
host: dra.epc.mnc001.mcc001.3gppnetwork.org
realm: epc.mnc001.mcc001.3gppnetwork.org
listen: [tcp://127.0.0.1:3868]

peers:
  - {host: hss1.epc.mnc001.mcc001.3gppnetwork.org, connect: "tcp://127.0.0.1:3869"}
  - host: "mme*.epc.mnc001.mcc001.3gppnetwork.org"
  - host: edge.ipx.test
    connect: tcp://127.0.0.1:3870
    apps: [s6a]                   # partner.yaml limits such a link further
    origins: ["*.mcc999.3gppnetwork.org"]   # the visitors' HSSs, which cancel locations

pools:
  home: [{host: hss1.epc.mnc001.mcc001.3gppnetwork.org}]
  ipx: [{host: edge.ipx.test}]

routes:
  - {realm: "*.mcc999.3gppnetwork.org", app: s6a, pool: ipx}

rules:
  - name: visitors-999-70
    # With from, the home HSS's own requests, which hold the same IMSI, are left alone.
    if: {from: "mme*", app: s6a, User-Name: "99970*"}
    set: {Destination-Realm: epc.mnc070.mcc999.3gppnetwork.org}
  - name: visitors-999-71
    if: {from: "mme*", app: s6a, User-Name: "99971*"}
    set: {Destination-Realm: epc.mnc071.mcc999.3gppnetwork.org}

  # An MME that is set up with one HSS names it for visitors too.
  - name: not-our-hss
    if: {from: "mme*", app: s6a, Destination-Realm: "*.mcc999.3gppnetwork.org", Destination-Host: "*.mcc001.3gppnetwork.org"}
    remove: [Destination-Host]
