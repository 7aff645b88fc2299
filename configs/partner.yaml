# A roaming partner's link, limited to what a partner may send. We are 001-01, and it is 999-70.
# Each rule refuses what is not on its list, and the refusal names it.
#
#   echo '{app: s6a, command: AIR, User-Name: 001010000000001}' |
#     dra rules try - --from edge.partner.test -c configs/partner.yaml
host: dra.epc.mnc001.mcc001.3gppnetwork.org
realm: epc.mnc001.mcc001.3gppnetwork.org
listen: [tcp://127.0.0.1:3868]

peers:
  - {host: hss1.epc.mnc001.mcc001.3gppnetwork.org, connect: "tcp://127.0.0.1:3869"}
  - host: "mme*.epc.mnc001.mcc001.3gppnetwork.org"
  - host: edge.partner.test
    from: [192.0.2.0/28]          # its addresses; with TLS, add require_tls: true
    apps: [s6a]
    origins: ["*.epc.mnc070.mcc999.3gppnetwork.org"]   # the Origin-Hosts that it may speak for
    trust: []                     # it cannot raise its priority, or report overload
    rate: 2000

pools:
  home: [{host: hss1.epc.mnc001.mcc001.3gppnetwork.org}]
  partner: [{host: edge.partner.test}]

routes:
  - {realm: epc.mnc070.mcc999.3gppnetwork.org, app: s6a, pool: partner}

rules:
  # From its own realm, and to ours: we carry nothing on to a third network.
  - name: partner-realms
    if: {from: edge.partner.test}
    unless: {Origin-Realm: epc.mnc070.mcc999.3gppnetwork.org, Destination-Realm: epc.mnc001.mcc001.3gppnetwork.org}
    refuse: 5003

  - name: partner-commands
    if: {from: edge.partner.test}
    unless: {app: s6a, command: [AIR, ULR, PUR, NOR, CLR, IDR, DSR, RSR]}
    refuse: 5003

  # Its MMEs ask about our subscribers, who are visiting it.
  - name: partner-mme-imsis
    if: {from: edge.partner.test, app: s6a, command: [AIR, ULR, PUR, NOR]}
    unless: {User-Name: "00101*"}
    refuse: 5003

  # Its HSS commands our MMEs about its own subscribers.
  - name: partner-hss-imsis
    if: {from: edge.partner.test, app: s6a, command: [CLR, IDR, DSR]}
    unless: {User-Name: "99970*"}
    refuse: 5003

  # Any one occurrence satisfies a test, so this keeps a second User-Name from slipping past the rule above.
  - name: partner-hss-not-ours
    if: {from: edge.partner.test, app: s6a, command: [CLR, IDR, DSR], User-Name: "00101*"}
    refuse: 5003
