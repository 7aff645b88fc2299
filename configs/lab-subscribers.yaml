# Subscribers for the lab HSS:  dra lab hss --subscribers configs/lab-subscribers.yaml
# Edit this file while the HSS runs, and it notifies the ASs that subscribed to what changed.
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

    # All other data, by its tags in TS 29.328 annex D, in any order and without the Extension levels.
    # A list repeats an element. An enumerated value is its name or number.
    data:
      IMSUserState: REGISTERED                 # overrides what scscf implies
      InitialFilterCriteria:
        - Priority: 10
          TriggerPoint:
            ConditionTypeCNF: false
            SPT:
              - {Group: 0, Method: INVITE}
              - {Group: 0, SessionCase: TERMINATING_SESSION}
          ApplicationServer: {ServerName: sip:as1.ims.test, DefaultHandling: SESSION_CONTINUED}
      DSAI:                                    # ServerName ties it to that AS and its filter criteria
        - {DSAI-Tag: voicemail, DSAI-Value: ACTIVE, ServerName: sip:as1.ims.test}
      CSLocationInformation:
        CellGlobalId: APEQAAEAAQ==
        VLRNumber: {Address: kVFVEJk=}
        AgeOfLocationInformation: 5
      PSLocationInformation: {RoutingAreaId: APEQAAEB, RATtype: UTRAN}
      EPSLocationInformation:
        E-UTRANCellGlobalId: APEQAAABAQ==
        TrackingAreaId: APEQAAE=
        MMEName: mme1.ims.test
        VisitedPLMNID: "00101"
        RATtype: EUTRAN
      TWANLocationInformation: {TWAN-SSID: lab}
      CSUserState: AssumedIdle
      PSUserState: Detached
      EPSUserState: ConnectedReachableForPaging
      ChargingInformation:
        PrimaryEventChargingFunctionName: aaa://ocs.ims.test
        PrimaryChargingCollectionFunctionName: aaa://cdf.ims.test
      ServiceLevelTraceInfo: <debuginfo/>
      IPv4Address: 192.0.2.10
      IPv6Prefix: 2001:db8:1::/64
      IPv6InterfaceIdentifier: "::10"
      ServicePriorityLevel: 2
      ExtendedPriority:
        - {PriorityNamespace: wps, PriorityLevel: 2}
      SMSRegistrationInfo: {IP-SM-GW-Number: 15550190, SCAddress: 15550191}
      TADSinformation:
        IMSVoiceOverPSSessionSupport: IMS-VOICE-OVER-PS-SUPPORTED
        RATtype: EUTRAN
        LastUEActivityTime: 2030-01-31T12:00:00Z
      STN-SR: 15550192
      UE-SRVCC-Capability: UE-SRVCC-CAPABILITY-SUPPORTED
      CSRN: 15550193
      ReferenceLocationInformation: {AccessType: ADSL, AccessInfo: dsl-location, AccessValue: line-1}
      # Add this while an AS waits for the UE to become reachable:
      # UEReachabilityForIP: {UEIPReachabilityMME: REACHABLE}

  - impu: sip:bob@ims.test
    msisdn: 15550101

  - psi: sip:conference@ims.test               # a public service identity, in place of impu
    scscf: sip:scscf1.ims.test
    repository: {rooms: <limit>10</limit>}
    data: {PSIActivation: ACTIVE}

  - psi: sip:room-![0-9]+!@ims.test            # wildcarded: all that match share this data
    repository: {rooms: <limit>4</limit>}
    data: {PSIActivation: ACTIVE}
