<?xml version="1.0" encoding="UTF-8"?>
<!-- Cx and Dx, TS 29.229 clause 6. Commands list their principal AVPs only; nothing is validated against them. -->
<diameter>
  <application id="16777216" type="auth" name="Cx">
    <vendor id="10415" name="TGPP"/>
    <command code="300" short="UA" name="User-Authorization">
      <request>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Destination-Realm" required="true" max="1"/>
        <rule avp="Destination-Host" max="1"/>
        <rule avp="User-Name" required="true" max="1"/>
        <rule avp="Public-Identity" required="true" max="1"/>
        <rule avp="Visited-Network-Identifier" required="true" max="1"/>
        <rule avp="User-Authorization-Type" max="1"/>
        <rule avp="UAR-Flags" max="1"/>
      </request>
      <answer>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Result-Code" max="1"/>
        <rule avp="Experimental-Result" max="1"/>
        <rule avp="Server-Name" max="1"/>
        <rule avp="Server-Capabilities" max="1"/>
      </answer>
    </command>
    <command code="301" short="SA" name="Server-Assignment">
      <request>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Destination-Realm" required="true" max="1"/>
        <rule avp="Destination-Host" max="1"/>
        <rule avp="User-Name" max="1"/>
        <rule avp="Public-Identity"/>
        <rule avp="Server-Name" required="true" max="1"/>
        <rule avp="Server-Assignment-Type" required="true" max="1"/>
        <rule avp="User-Data-Already-Available" required="true" max="1"/>
      </request>
      <answer>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Result-Code" max="1"/>
        <rule avp="Experimental-Result" max="1"/>
        <rule avp="User-Name" max="1"/>
        <rule avp="User-Data" max="1"/>
        <rule avp="Charging-Information" max="1"/>
        <rule avp="Associated-Identities" max="1"/>
      </answer>
    </command>
    <command code="302" short="LI" name="Location-Info">
      <request>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Destination-Realm" required="true" max="1"/>
        <rule avp="Destination-Host" max="1"/>
        <rule avp="Public-Identity" required="true" max="1"/>
        <rule avp="Originating-Request" max="1"/>
        <rule avp="User-Authorization-Type" max="1"/>
      </request>
      <answer>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Result-Code" max="1"/>
        <rule avp="Experimental-Result" max="1"/>
        <rule avp="Server-Name" max="1"/>
        <rule avp="Server-Capabilities" max="1"/>
      </answer>
    </command>
    <command code="303" short="MA" name="Multimedia-Auth">
      <request>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Destination-Realm" required="true" max="1"/>
        <rule avp="Destination-Host" max="1"/>
        <rule avp="User-Name" required="true" max="1"/>
        <rule avp="Public-Identity" required="true" max="1"/>
        <rule avp="SIP-Auth-Data-Item" required="true" max="1"/>
        <rule avp="SIP-Number-Auth-Items" required="true" max="1"/>
        <rule avp="Server-Name" required="true" max="1"/>
      </request>
      <answer>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Result-Code" max="1"/>
        <rule avp="Experimental-Result" max="1"/>
        <rule avp="User-Name" max="1"/>
        <rule avp="Public-Identity" max="1"/>
        <rule avp="SIP-Number-Auth-Items" max="1"/>
        <rule avp="SIP-Auth-Data-Item"/>
      </answer>
    </command>
    <command code="304" short="RT" name="Registration-Termination">
      <request>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Destination-Realm" required="true" max="1"/>
        <rule avp="Destination-Host" required="true" max="1"/>
        <rule avp="User-Name" required="true" max="1"/>
        <rule avp="Public-Identity"/>
        <rule avp="Deregistration-Reason" required="true" max="1"/>
      </request>
      <answer>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Result-Code" max="1"/>
        <rule avp="Experimental-Result" max="1"/>
        <rule avp="Associated-Identities" max="1"/>
      </answer>
    </command>
    <command code="305" short="PP" name="Push-Profile">
      <request>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Destination-Realm" required="true" max="1"/>
        <rule avp="Destination-Host" required="true" max="1"/>
        <rule avp="User-Name" required="true" max="1"/>
        <rule avp="User-Data" max="1"/>
        <rule avp="Charging-Information" max="1"/>
      </request>
      <answer>
        <rule avp="Session-Id" required="true" max="1"/>
        <rule avp="Vendor-Specific-Application-Id" required="true" max="1"/>
        <rule avp="Auth-Session-State" required="true" max="1"/>
        <rule avp="Origin-Host" required="true" max="1"/>
        <rule avp="Origin-Realm" required="true" max="1"/>
        <rule avp="Result-Code" max="1"/>
        <rule avp="Experimental-Result" max="1"/>
      </answer>
    </command>

    <avp name="Visited-Network-Identifier" code="600" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Server-Capabilities" code="603" must="M,V" vendor-id="10415"><data type="Grouped">
      <rule avp="Mandatory-Capability"/>
      <rule avp="Optional-Capability"/>
      <rule avp="Server-Name"/>
    </data></avp>
    <avp name="Mandatory-Capability" code="604" must="M,V" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Optional-Capability" code="605" must="M,V" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="User-Data" code="606" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="SIP-Number-Auth-Items" code="607" must="M,V" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="SIP-Authentication-Scheme" code="608" must="M,V" vendor-id="10415"><data type="UTF8String"/></avp>
    <avp name="SIP-Authenticate" code="609" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="SIP-Authorization" code="610" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="SIP-Authentication-Context" code="611" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="SIP-Auth-Data-Item" code="612" must="M,V" vendor-id="10415"><data type="Grouped">
      <rule avp="SIP-Item-Number" max="1"/>
      <rule avp="SIP-Authentication-Scheme" max="1"/>
      <rule avp="SIP-Authenticate" max="1"/>
      <rule avp="SIP-Authorization" max="1"/>
      <rule avp="SIP-Authentication-Context" max="1"/>
      <rule avp="Confidentiality-Key" max="1"/>
      <rule avp="Integrity-Key" max="1"/>
      <rule avp="SIP-Digest-Authenticate" max="1"/>
    </data></avp>
    <avp name="SIP-Item-Number" code="613" must="M,V" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Server-Assignment-Type" code="614" must="M,V" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="NO_ASSIGNMENT"/>
      <item code="1" name="REGISTRATION"/>
      <item code="2" name="RE_REGISTRATION"/>
      <item code="3" name="UNREGISTERED_USER"/>
      <item code="4" name="TIMEOUT_DEREGISTRATION"/>
      <item code="5" name="USER_DEREGISTRATION"/>
      <item code="6" name="TIMEOUT_DEREGISTRATION_STORE_SERVER_NAME"/>
      <item code="7" name="USER_DEREGISTRATION_STORE_SERVER_NAME"/>
      <item code="8" name="ADMINISTRATIVE_DEREGISTRATION"/>
      <item code="9" name="AUTHENTICATION_FAILURE"/>
      <item code="10" name="AUTHENTICATION_TIMEOUT"/>
      <item code="11" name="DEREGISTRATION_TOO_MUCH_DATA"/>
    </data></avp>
    <avp name="Deregistration-Reason" code="615" must="M,V" vendor-id="10415"><data type="Grouped">
      <rule avp="Reason-Code" required="true" max="1"/>
      <rule avp="Reason-Info" max="1"/>
    </data></avp>
    <avp name="Reason-Code" code="616" must="M,V" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="PERMANENT_TERMINATION"/>
      <item code="1" name="NEW_SERVER_ASSIGNED"/>
      <item code="2" name="SERVER_CHANGE"/>
      <item code="3" name="REMOVE_S-CSCF"/>
    </data></avp>
    <avp name="Reason-Info" code="617" must="M,V" vendor-id="10415"><data type="UTF8String"/></avp>
    <avp name="Charging-Information" code="618" must="M,V" vendor-id="10415"><data type="Grouped">
      <rule avp="Primary-Event-Charging-Function-Name" max="1"/>
      <rule avp="Secondary-Event-Charging-Function-Name" max="1"/>
      <rule avp="Primary-Charging-Collection-Function-Name" max="1"/>
      <rule avp="Secondary-Charging-Collection-Function-Name" max="1"/>
    </data></avp>
    <avp name="Primary-Event-Charging-Function-Name" code="619" must="M,V" vendor-id="10415"><data type="DiameterURI"/></avp>
    <avp name="Secondary-Event-Charging-Function-Name" code="620" must="M,V" vendor-id="10415"><data type="DiameterURI"/></avp>
    <avp name="Primary-Charging-Collection-Function-Name" code="621" must="M,V" vendor-id="10415"><data type="DiameterURI"/></avp>
    <avp name="Secondary-Charging-Collection-Function-Name" code="622" must="M,V" vendor-id="10415"><data type="DiameterURI"/></avp>
    <avp name="User-Authorization-Type" code="623" must="M,V" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="REGISTRATION"/>
      <item code="1" name="DE_REGISTRATION"/>
      <item code="2" name="REGISTRATION_AND_CAPABILITIES"/>
    </data></avp>
    <avp name="User-Data-Already-Available" code="624" must="M,V" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="USER_DATA_NOT_AVAILABLE"/>
      <item code="1" name="USER_DATA_ALREADY_AVAILABLE"/>
    </data></avp>
    <avp name="Confidentiality-Key" code="625" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Integrity-Key" code="626" must="M,V" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Associated-Identities" code="632" must="V" must-not="M" vendor-id="10415"><data type="Grouped">
      <rule avp="User-Name"/>
    </data></avp>
    <avp name="Originating-Request" code="633" must="M,V" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="ORIGINATING"/>
    </data></avp>
    <avp name="SIP-Digest-Authenticate" code="635" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="Digest-Realm" code="104" must="M" must-not="V"><data type="UTF8String"/></avp>
    <avp name="Digest-QoP" code="110" must="M" must-not="V"><data type="UTF8String"/></avp>
    <avp name="Digest-Algorithm" code="111" must="M" must-not="V"><data type="UTF8String"/></avp>
    <avp name="Digest-HA1" code="121" must="M" must-not="V"><data type="UTF8String"/></avp>
    <avp name="UAR-Flags" code="637" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Loose-Route-Indication" code="638" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="LOOSE_ROUTE_NOT_REQUIRED"/>
      <item code="1" name="LOOSE_ROUTE_REQUIRED"/>
    </data></avp>
    <avp name="SCSCF-Restoration-Info" code="639" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="Path" code="640" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Contact" code="641" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Subscription-Info" code="642" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="Call-ID-SIP-Header" code="643" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="From-SIP-Header" code="644" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="To-SIP-Header" code="645" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Record-Route" code="646" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Associated-Registered-Identities" code="647" must="V" must-not="M" vendor-id="10415"><data type="Grouped">
      <rule avp="User-Name"/>
    </data></avp>
    <avp name="Multiple-Registration-Indication" code="648" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="NOT_MULTIPLE_REGISTRATION"/>
      <item code="1" name="MULTIPLE_REGISTRATION"/>
    </data></avp>
    <avp name="Restoration-Info" code="649" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="Identity-with-Emergency-Registration" code="651" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="Priviledged-Sender-Indication" code="652" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="NOT_PRIVILEDGED_SENDER"/>
      <item code="1" name="PRIVILEDGED_SENDER"/>
    </data></avp>
    <avp name="LIA-Flags" code="653" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="SAR-Flags" code="655" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Initial-CSeq-Sequence-Number" code="654" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Allowed-WAF-WWSF-Identities" code="656" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="WebRTC-Authentication-Function-Name" code="657" must="V" must-not="M" vendor-id="10415"><data type="UTF8String"/></avp>
    <avp name="WebRTC-Web-Server-Function-Name" code="658" must="V" must-not="M" vendor-id="10415"><data type="UTF8String"/></avp>
  </application>
</diameter>
