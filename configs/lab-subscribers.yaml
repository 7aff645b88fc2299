# Subscribers for the lab HSS:  dra lab hss --subscribers configs/lab-subscribers.yaml
subscribers:
  - impu: [sip:alice@ims.test, tel:+15550100]  # public identities; the only required key
    msisdn: 15550100
    impi: alice@ims.test                       # private identity
    imsi: 001010000000001                      # what S6a finds the subscriber by
    scscf: sip:scscf1.ims.test                 # a subscriber with an S-CSCF is REGISTERED
    repository:                                # Service-Indication: one XML element, at sequence number 0
      voicemail: <greeting>standard</greeting>
      forwarding: |
        <rules>
          <busy>tel:+15550101</busy>
        </rules>

  - impu: sip:bob@ims.test
    msisdn: 15550101
