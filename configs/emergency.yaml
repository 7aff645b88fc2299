# Emergency registrations first. When an HSS is full, these requests pass all that wait for it.
#
#   echo '{app: cx, command: UAR, UAR-Flags: 1}' | dra rules try - -c configs/emergency.yaml
host: dra.ims.test
realm: ims.test
listen: [tcp://127.0.0.1:3868]

peers:
  - {host: hss1.ims.test, connect: "tcp://127.0.0.1:3869"}
  - {host: "*.ims.test"}

pools:
  east: [{host: hss1.ims.test}]

rules:
  # On Cx only the UAR has a marker: bit 0 of UAR-Flags. The MAR and SAR that follow have none.
  - name: emergency-ims
    if: {app: cx, command: UAR, UAR-Flags: {bits: 1}}
    priority: 1                   # 0 is the highest, and default_priority is 10

  # Bit 0 of Emergency-Services, in S6a's NOR and SWx's SAR. AIR and ULR have no marker.
  - name: emergency-access
    if: {app: [s6a, swx], Emergency-Services: {bits: 1}}
    priority: 1
    set: {DRMP: 1}                # tells the HSS too; priority alone changes no AVP
