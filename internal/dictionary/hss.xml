<?xml version="1.0" encoding="UTF-8"?>
<!-- The HSS's other interfaces: their commands and principal AVPs, less what they borrow from Cx, Sh,
     and go-diameter's S6a and SWx. -->
<diameter>
  <!-- TS 29.273 -->
  <application id="16777265" type="auth" name="SWx">
    <avp name="AN-Trusted" code="1503" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="TRUSTED"/>
      <item code="1" name="UNTRUSTED"/>
    </data></avp>
    <avp name="MIP-FA-RK" code="1506" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="PPR-Flags" code="1508" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="WLAN-Identifier" code="1509" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="TWAN-Access-Info" code="1510" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="Access-Authorization-Flags" code="1511" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="TWAN-Default-APN-Context-Id" code="1512" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="AAA-Failure-Indication" code="1518" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Access-Network-Info" code="1526" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="Origination-Time-Stamp" code="1536" must="V" must-not="M" vendor-id="10415"><data type="Unsigned64"/></avp>
    <avp name="Maximum-Wait-Time" code="1537" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="ERP-Authorization" code="1541" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Emergency-Services" code="1538" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
  </application>

  <!-- TS 29.338 -->
  <application id="16777312" type="auth" name="S6c">
    <command code="8388647" short="SR" name="Send-Routing-Info-for-SM"/>
    <command code="8388648" short="AL" name="Alert-Service-Centre"/>
    <command code="8388649" short="RD" name="Report-SM-Delivery-Status"/>
    <avp name="SC-Address" code="3300" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="SM-RP-MTI" code="3308" must="M,V" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="SM_DELIVER"/>
      <item code="1" name="SM_STATUS_REPORT"/>
    </data></avp>
    <avp name="SM-RP-SMEA" code="3309" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="SRR-Flags" code="3310" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="MWD-Status" code="3312" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="SM-Delivery-Outcome" code="3316" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
  </application>

  <!-- TS 29.173 -->
  <application id="16777291" type="auth" name="SLh">
    <command code="8388622" short="RI" name="LCS-Routing-Info"/>
    <avp name="LMSI" code="2400" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Serving-Node" code="2401" must="M,V" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="MME-Name" code="2402" must="M,V" vendor-id="10415"><data type="DiameterIdentity"/></avp>
    <avp name="MSC-Number" code="2403" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Additional-Serving-Node" code="2406" must="M,V" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="MME-Realm" code="2408" must="V" must-not="M" vendor-id="10415"><data type="DiameterIdentity"/></avp>
  </application>

  <!-- TS 29.109 -->
  <application id="16777221" type="auth" name="Zh">
    <avp name="GBA-UserSecSettings" code="400" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="ME-Key-Material" code="405" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="UICC-Key-Material" code="406" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="GUSS-Timestamp" code="409" must="V" must-not="M" vendor-id="10415"><data type="Time"/></avp>
    <avp name="GBA-Push-Info" code="417" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
  </application>

  <!-- TS 29.336 -->
  <application id="16777310" type="auth" name="S6m">
    <command code="8388641" short="SI" name="Subscriber-Information"/>
    <avp name="User-Identifier" code="3102" must="M,V" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="S6-Service-ID" code="3103" must="M,V" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="DEVICE_TRIGGER"/>
      <item code="1" name="SMS_MO"/>
    </data></avp>
    <avp name="SCS-Identity" code="3104" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Service-Data" code="3107" must="M,V" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="T4-Data" code="3108" must="M,V" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="HSS-Cause" code="3109" must="M,V" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="SIR-Flags" code="3110" must="M,V" vendor-id="10415"><data type="Unsigned32"/></avp>
  </application>

  <!-- TS 29.336 -->
  <application id="16777345" type="auth" name="S6t">
    <command code="8388718" short="CI" name="Configuration-Information"/>
    <command code="8388719" short="RI" name="Reporting-Information"/>
    <command code="8388726" short="NI" name="NIDD-Information"/>
    <avp name="Monitoring-Event-Configuration" code="3122" must="M,V" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="Monitoring-Event-Report" code="3123" must="M,V" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="SCEF-Reference-ID" code="3124" must="M,V" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="SCEF-ID" code="3125" must="M,V" vendor-id="10415"><data type="DiameterIdentity"/></avp>
    <avp name="Monitoring-Type" code="3127" must="M,V" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="NIDD-Authorization-Request" code="3150" must="M,V" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="NIDD-Authorization-Response" code="3151" must="M,V" vendor-id="10415"><data type="Grouped"/></avp>
  </application>
</diameter>
