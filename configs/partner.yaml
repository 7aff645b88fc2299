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
  # Any one occurrence satisfies a test, so a second would slip past the lists below.
  # The agent itself refuses a second Origin-Host, Destination-Host or Destination-Realm.
  - {name: partner-one-realm, if: {from: edge.partner.test, Origin-Realm: {repeated: true}}, refuse: 5009}
  - {name: partner-one-imsi, if: {from: edge.partner.test, User-Name: {repeated: true}}, refuse: 5009}

  # From its own realm, and to ours: we carry nothing on to a third network.
  - name: partner-realms
    if: {from: edge.partner.test}
    unless: {Origin-Realm: epc.mnc070.mcc999.3gppnetwork.org, Destination-Realm: epc.mnc001.mcc001.3gppnetwork.org}
    refuse: 5003

  # Destination-Host can name any peer, whatever the realm says.
  - name: partner-hosts
    if: {from: edge.partner.test, Destination-Host: true}
    unless: {Destination-Host: "*.epc.mnc001.mcc001.3gppnetwork.org"}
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

  # A reset may list the leading digits of several ranges of IMSIs. One must be its own, and none ours.
  - name: partner-resets
    if: {from: edge.partner.test, app: s6a, command: RSR, User-Id: true}
    unless: {User-Id: "99970*"}
    refuse: 5003
  - name: partner-resets-not-ours
    if: {from: edge.partner.test, app: s6a, command: RSR, User-Id: ["00101*", "0010", "001", "00", "0", ""]}
    refuse: 5003
