<?xml version="1.0" encoding="UTF-8"?>
<!-- Sh and Dh, TS 29.329 clause 6. Commands leave out the routing and overload AVPs that any message may carry. -->
<diameter>
  <application id="16777217" type="auth" name="Sh">
    <vendor id="10415" name="TGPP"/>
    <command code="306" short="UD" name="User-Data">
      <request>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Destination-Realm" required="true" max="1"/>
        <rule avp="Destination-Host" max="1"/>
        <rule avp="Supported-Features"/>
        <rule avp="Wildcarded-Public-Identity" max="1"/>
        <rule avp="Wildcarded-IMPU" max="1"/>
        <rule avp="User-Identity" required="true" max="1"/>
        <rule avp="User-Name" max="1"/>
        <rule avp="Data-Reference" required="true"/>
        <rule avp="Server-Name" max="1"/>
        <rule avp="Service-Indication"/>
        <rule avp="Identity-Set"/>
        <rule avp="Requested-Domain" max="1"/>
        <rule avp="Current-Location" max="1"/>
        <rule avp="DSAI-Tag"/>
        <rule avp="Session-Priority" max="1"/>
        <rule avp="Requested-Nodes" max="1"/>
        <rule avp="Serving-Node-Indication" max="1"/>
        <rule avp="Pre-paging-Supported" max="1"/>
        <rule avp="Local-Time-Zone-Indication" max="1"/>
        <rule avp="UDR-Flags" max="1"/>
        <rule avp="Call-Reference-Info" max="1"/>
      </request>
      <answer>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Result-Code" max="1"/>
        <rule avp="Experimental-Result" max="1"/>
        <rule avp="Supported-Features"/>
        <rule avp="Wildcarded-Public-Identity" max="1"/>
        <rule avp="Wildcarded-IMPU" max="1"/>
        <rule avp="User-Data" max="1"/>
      </answer>
    </command>
    <command code="307" short="PU" name="Profile-Update">
      <request>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Destination-Realm" required="true" max="1"/>
        <rule avp="Destination-Host" max="1"/>
        <rule avp="Supported-Features"/>
        <rule avp="Wildcarded-Public-Identity" max="1"/>
        <rule avp="Wildcarded-IMPU" max="1"/>
        <rule avp="User-Identity" required="true" max="1"/>
        <rule avp="User-Name" max="1"/>
        <rule avp="Data-Reference" required="true"/>
        <rule avp="User-Data" required="true" max="1"/>
      </request>
      <answer>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Result-Code" max="1"/>
        <rule avp="Experimental-Result" max="1"/>
        <rule avp="Supported-Features"/>
        <rule avp="Wildcarded-Public-Identity" max="1"/>
        <rule avp="Wildcarded-IMPU" max="1"/>
        <rule avp="Repository-Data-ID" max="1"/>
        <rule avp="Data-Reference" max="1"/>
      </answer>
    </command>
    <command code="308" short="SN" name="Subscribe-Notifications">
      <request>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Destination-Realm" required="true" max="1"/>
        <rule avp="Destination-Host" max="1"/>
        <rule avp="Supported-Features"/>
        <rule avp="Wildcarded-Public-Identity" max="1"/>
        <rule avp="Wildcarded-IMPU" max="1"/>
        <rule avp="User-Identity" required="true" max="1"/>
        <rule avp="User-Name" max="1"/>
        <rule avp="Subs-Req-Type" required="true" max="1"/>
        <rule avp="Data-Reference" required="true"/>
        <rule avp="Service-Indication"/>
        <rule avp="Send-Data-Indication" max="1"/>
        <rule avp="Server-Name" max="1"/>
        <rule avp="Identity-Set"/>
        <rule avp="Expiry-Time" max="1"/>
        <rule avp="DSAI-Tag"/>
        <rule avp="One-Time-Notification" max="1"/>
      </request>
      <answer>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Result-Code" max="1"/>
        <rule avp="Experimental-Result" max="1"/>
        <rule avp="Supported-Features"/>
        <rule avp="Wildcarded-Public-Identity" max="1"/>
        <rule avp="Wildcarded-IMPU" max="1"/>
        <rule avp="User-Data" max="1"/>
        <rule avp="Expiry-Time" max="1"/>
      </answer>
    </command>
    <command code="309" short="PN" name="Push-Notification">
      <request>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Destination-Realm" required="true" max="1"/>
        <rule avp="Destination-Host" required="true" max="1"/>
        <rule avp="Supported-Features"/>
        <rule avp="Wildcarded-Public-Identity" max="1"/>
        <rule avp="Wildcarded-IMPU" max="1"/>
        <rule avp="User-Identity" required="true" max="1"/>
        <rule avp="User-Name" max="1"/>
        <rule avp="User-Data" required="true" max="1"/>
      </request>
      <answer>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Result-Code" max="1"/>
        <rule avp="Experimental-Result" max="1"/>
        <rule avp="Supported-Features"/>
      </answer>
    </command>

    <avp name="User-Identity" code="700" must="M,V" vendor-id="10415"><data type="Grouped">
      <rule avp="Public-Identity" max="1"/>
      <rule avp="MSISDN" max="1"/>
      <rule avp="External-Identifier" max="1"/>
    </data></avp>
    <avp name="MSISDN" code="701" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="User-Data" code="702" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Data-Reference" code="703" must="M,V" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="RepositoryData"/>
      <item code="10" name="IMSPublicIdentity"/>
      <item code="11" name="IMSUserState"/>
      <item code="12" name="S-CSCFName"/>
      <item code="13" name="InitialFilterCriteria"/>
      <item code="14" name="LocationInformation"/>
      <item code="15" name="UserState"/>
      <item code="16" name="ChargingInformation"/>
      <item code="17" name="MSISDN"/>
      <item code="18" name="PSIActivation"/>
      <item code="19" name="DSAI"/>
      <item code="21" name="ServiceLevelTraceInfo"/>
      <item code="22" name="IPAddressSecureBindingInformation"/>
      <item code="23" name="ServicePriorityLevel"/>
      <item code="24" name="SMSRegistrationInfo"/>
      <item code="25" name="UEReachabilityForIP"/>
      <item code="26" name="TADSinformation"/>
      <item code="27" name="STN-SR"/>
      <item code="28" name="UE-SRVCC-Capability"/>
      <item code="29" name="ExtendedPriority"/>
      <item code="30" name="CSRN"/>
      <item code="31" name="ReferenceLocationInformation"/>
      <item code="32" name="IMSI"/>
      <item code="33" name="IMSPrivateUserIdentity"/>
    </data></avp>
    <avp name="Service-Indication" code="704" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Subs-Req-Type" code="705" must="M,V" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="Subscribe"/>
      <item code="1" name="Unsubscribe"/>
    </data></avp>
    <avp name="Requested-Domain" code="706" must="M,V" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="CS-Domain"/>
      <item code="1" name="PS-Domain"/>
    </data></avp>
    <avp name="Current-Location" code="707" must="M,V" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="DoNotNeedInitiateActiveLocationRetrieval"/>
      <item code="1" name="InitiateActiveLocationRetrieval"/>
    </data></avp>
    <avp name="Identity-Set" code="708" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="ALL_IDENTITIES"/>
      <item code="1" name="REGISTERED_IDENTITIES"/>
      <item code="2" name="IMPLICIT_IDENTITIES"/>
      <item code="3" name="ALIAS_IDENTITIES"/>
    </data></avp>
    <avp name="Expiry-Time" code="709" must="V" must-not="M" vendor-id="10415"><data type="Time"/></avp>
    <avp name="Send-Data-Indication" code="710" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="USER_DATA_NOT_REQUESTED"/>
      <item code="1" name="USER_DATA_REQUESTED"/>
    </data></avp>
    <avp name="DSAI-Tag" code="711" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="One-Time-Notification" code="712" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="ONE_TIME_NOTIFICATION_REQUESTED"/>
    </data></avp>
    <avp name="Requested-Nodes" code="713" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Serving-Node-Indication" code="714" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="ONLY_SERVING_NODES_REQUIRED"/>
    </data></avp>
    <avp name="Repository-Data-ID" code="715" must="V" must-not="M" vendor-id="10415"><data type="Grouped">
      <rule avp="Service-Indication" required="true" max="1"/>
      <rule avp="Sequence-Number" required="true" max="1"/>
    </data></avp>
    <avp name="Sequence-Number" code="716" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Pre-paging-Supported" code="717" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="PREPAGING_NOT_SUPPORTED"/>
      <item code="1" name="PREPAGING_SUPPORTED"/>
    </data></avp>
    <avp name="Local-Time-Zone-Indication" code="718" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="ONLY_LOCAL_TIME_ZONE_REQUESTED"/>
      <item code="1" name="LOCAL_TIME_ZONE_WITH_LOCATION_INFO_REQUESTED"/>
    </data></avp>
    <avp name="UDR-Flags" code="719" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Call-Reference-Info" code="720" must="V" must-not="M" vendor-id="10415"><data type="Grouped">
      <rule avp="Call-Reference-Number" required="true" max="1"/>
      <rule avp="AS-Number" required="true" max="1"/>
    </data></avp>
    <avp name="Call-Reference-Number" code="721" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="AS-Number" code="722" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="External-Identifier" code="3111" must="M,V" vendor-id="10415"><data type="UTF8String"/></avp>
  </application>
</diameter>
