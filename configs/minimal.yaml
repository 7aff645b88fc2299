host: dra.ims.test
realm: ims.test
listen: [tcp://127.0.0.1:3868]

peers:
  - {host: hss1.ims.test, connect: "tcp://127.0.0.1:3869"}
  - {host: hss2.ims.test, connect: "tcp://127.0.0.1:3870"}
  - {host: "as*.ims.test"}

pools:
  east: [{host: hss1.ims.test}]
  west: [{host: hss2.ims.test}]
