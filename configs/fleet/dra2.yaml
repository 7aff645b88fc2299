host: dra2.ims.test
realm: ims.test
listen: [tcp://127.0.0.1:3878]
index: dra2.db
admin: dra2.sock

fleet:
  name: ims
  servers: [nats://127.0.0.1:4221, nats://127.0.0.1:4222, nats://127.0.0.1:4223]

peers:
  - {host: hss1.ims.test, connect: "tcp://127.0.0.1:3869"}
  - {host: hss2.ims.test, connect: "tcp://127.0.0.1:3870"}
  - {host: "as*.ims.test"}

pools:
  east: [{host: hss1.ims.test}]
  west: [{host: hss2.ims.test}]
