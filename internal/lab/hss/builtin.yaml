subscribers:
  - impu: [sip:alice@ims.test, tel:+15550100]
    msisdn: 15550100
    impi: alice@ims.test
    imsi: 001010000000001
    scscf: sip:scscf1.ims.test
    repository:
      voicemail: <greeting>standard</greeting>

  - impu: [sip:bob@ims.test, tel:+15550101]
    msisdn: 15550101
    impi: bob@ims.test
    imsi: 001010000000002
    repository:
      voicemail: <greeting>standard</greeting>
