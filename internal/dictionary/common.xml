<?xml version="1.0" encoding="UTF-8"?>
<!-- AVPs that every application inherits: DOIC (RFC 7683, 8581, 8582), DRMP (RFC 7944),
     Load (RFC 8583), and those of TS 29.229 that Sh shares with Cx. -->
<diameter>
  <application id="0" name="Base">
    <avp name="DRMP" code="301" must-not="M,V"><data type="Enumerated">
      <item code="0" name="PRIORITY_0"/>
      <item code="1" name="PRIORITY_1"/>
      <item code="2" name="PRIORITY_2"/>
      <item code="3" name="PRIORITY_3"/>
      <item code="4" name="PRIORITY_4"/>
      <item code="5" name="PRIORITY_5"/>
      <item code="6" name="PRIORITY_6"/>
      <item code="7" name="PRIORITY_7"/>
      <item code="8" name="PRIORITY_8"/>
      <item code="9" name="PRIORITY_9"/>
      <item code="10" name="PRIORITY_10"/>
      <item code="11" name="PRIORITY_11"/>
      <item code="12" name="PRIORITY_12"/>
      <item code="13" name="PRIORITY_13"/>
      <item code="14" name="PRIORITY_14"/>
      <item code="15" name="PRIORITY_15"/>
    </data></avp>
    <avp name="OC-Supported-Features" code="621" must-not="M,V"><data type="Grouped">
      <rule avp="OC-Feature-Vector" max="1"/>
      <rule avp="SourceID" max="1"/>
      <rule avp="OC-Peer-Algo" max="1"/>
    </data></avp>
    <avp name="OC-Feature-Vector" code="622" must-not="M,V"><data type="Unsigned64"/></avp>
    <avp name="OC-OLR" code="623" must-not="M,V"><data type="Grouped">
      <rule avp="OC-Sequence-Number" required="true" max="1"/>
      <rule avp="OC-Report-Type" required="true" max="1"/>
      <rule avp="OC-Reduction-Percentage" max="1"/>
      <rule avp="OC-Validity-Duration" max="1"/>
      <rule avp="SourceID" max="1"/>
      <rule avp="OC-Maximum-Rate" max="1"/>
    </data></avp>
    <avp name="OC-Sequence-Number" code="624" must-not="M,V"><data type="Unsigned64"/></avp>
    <avp name="OC-Validity-Duration" code="625" must-not="M,V"><data type="Unsigned32"/></avp>
    <avp name="OC-Report-Type" code="626" must-not="M,V"><data type="Enumerated">
      <item code="0" name="HOST_REPORT"/>
      <item code="1" name="REALM_REPORT"/>
      <item code="2" name="PEER_REPORT"/>
    </data></avp>
    <avp name="OC-Reduction-Percentage" code="627" must-not="M,V"><data type="Unsigned32"/></avp>
    <avp name="OC-Peer-Algo" code="648" must-not="M,V"><data type="Unsigned64"/></avp>
    <avp name="SourceID" code="649" must-not="M,V"><data type="DiameterIdentity"/></avp>
    <avp name="Load" code="650" must-not="M,V"><data type="Grouped">
      <rule avp="Load-Type" max="1"/>
      <rule avp="Load-Value" max="1"/>
      <rule avp="SourceID" max="1"/>
    </data></avp>
    <avp name="Load-Type" code="651" must-not="M,V"><data type="Enumerated">
      <item code="0" name="HOST"/>
      <item code="1" name="PEER"/>
    </data></avp>
    <avp name="Load-Value" code="652" must-not="M,V"><data type="Unsigned64"/></avp>
    <avp name="OC-Maximum-Rate" code="670" must-not="M,V"><data type="Unsigned32"/></avp>

    <avp name="Public-Identity" code="601" must="M,V" vendor-id="10415"><data type="UTF8String"/></avp>
    <avp name="Server-Name" code="602" must="M,V" vendor-id="10415"><data type="UTF8String"/></avp>
    <avp name="Supported-Features" code="628" must="V" may="M" vendor-id="10415"><data type="Grouped">
      <rule avp="Vendor-Id" required="true" max="1"/>
      <rule avp="Feature-List-ID" required="true" max="1"/>
      <rule avp="Feature-List" required="true" max="1"/>
    </data></avp>
    <avp name="Feature-List-ID" code="629" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Feature-List" code="630" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Supported-Applications" code="631" must="V" must-not="M" vendor-id="10415"><data type="Grouped">
      <rule avp="Auth-Application-Id"/>
      <rule avp="Acct-Application-Id"/>
      <rule avp="Vendor-Specific-Application-Id"/>
    </data></avp>
    <avp name="Wildcarded-Public-Identity" code="634" must="V" must-not="M" vendor-id="10415"><data type="UTF8String"/></avp>
    <avp name="Wildcarded-IMPU" code="636" must="V" must-not="M" vendor-id="10415"><data type="UTF8String"/></avp>
    <avp name="Session-Priority" code="650" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="PRIORITY-0"/>
      <item code="1" name="PRIORITY-1"/>
      <item code="2" name="PRIORITY-2"/>
      <item code="3" name="PRIORITY-3"/>
      <item code="4" name="PRIORITY-4"/>
    </data></avp>
  </application>
</diameter>
