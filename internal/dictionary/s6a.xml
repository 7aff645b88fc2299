<?xml version="1.0" encoding="UTF-8"?>
<!-- What go-diameter lacks of S6a (TS 29.272 §7.3), less the AVPs of drive tests and of vehicles. -->
<diameter>
  <application id="16777251" type="auth" name="S6a">
    <avp name="Alert-Reason" code="1434" must="M,V" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="UE_PRESENT"/>
      <item code="1" name="UE_MEMORY_AVAILABLE"/>
    </data></avp>
    <avp name="IDA-Flags" code="1441" must="M,V" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="IMS-Voice-Over-PS-Sessions-Supported" code="1492" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="NOT_SUPPORTED"/>
      <item code="1" name="SUPPORTED"/>
    </data></avp>
    <avp name="Last-UE-Activity-Time" code="1494" must="V" must-not="M" vendor-id="10415"><data type="Time"/></avp>
    <avp name="EPS-User-State" code="1495" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="EPS-Location-Information" code="1496" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="MME-User-State" code="1497" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="SGSN-User-State" code="1498" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="User-State" code="1499" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="DETACHED"/>
      <item code="1" name="ATTACHED_NOT_REACHABLE_FOR_PAGING"/>
      <item code="2" name="ATTACHED_REACHABLE_FOR_PAGING"/>
      <item code="3" name="CONNECTED_NOT_REACHABLE_FOR_PAGING"/>
      <item code="4" name="CONNECTED_REACHABLE_FOR_PAGING"/>
    </data></avp>
    <avp name="MME-Location-Information" code="1600" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="SGSN-Location-Information" code="1601" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="E-UTRAN-Cell-Global-Identity" code="1602" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Tracking-Area-Identity" code="1603" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Cell-Global-Identity" code="1604" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Routing-Area-Identity" code="1605" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Location-Area-Identity" code="1606" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Service-Area-Identity" code="1607" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Geographical-Information" code="1608" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Geodetic-Information" code="1609" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Current-Location-Retrieved" code="1610" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="ACTIVE-LOCATION-RETRIEVAL"/>
    </data></avp>
    <avp name="Age-Of-Location-Information" code="1611" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Equivalent-PLMN-List" code="1637" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="Time-Zone" code="1642" must="V" must-not="M" vendor-id="10415"><data type="UTF8String"/></avp>
    <avp name="A-MSISDN" code="1643" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="SMS-Register-Request" code="1648" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="SMS_REGISTRATION_REQUIRED"/>
      <item code="1" name="SMS_REGISTRATION_NOT_PREFERRED"/>
      <item code="2" name="NO_PREFERENCE"/>
    </data></avp>
    <avp name="Local-Time-Zone" code="1649" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="Daylight-Saving-Time" code="1650" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="NO_ADJUSTMENT"/>
      <item code="1" name="PLUS_ONE_HOUR_ADJUSTMENT"/>
      <item code="2" name="PLUS_TWO_HOURS_ADJUSTMENT"/>
    </data></avp>
    <avp name="Subscription-Data-Flags" code="1654" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Restoration-Priority" code="1663" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="SGs-MME-Identity" code="1664" must="V" must-not="M" vendor-id="10415"><data type="UTF8String"/></avp>
    <avp name="Coupled-Node-Diameter-ID" code="1666" must="V" must-not="M" vendor-id="10415"><data type="DiameterIdentity"/></avp>
    <avp name="WLAN-offloadability" code="1667" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="WLAN-offloadability-EUTRAN" code="1668" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="WLAN-offloadability-UTRAN" code="1669" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Reset-ID" code="1670" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Adjacent-PLMNs" code="1672" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="Adjacent-Access-Restriction-Data" code="1673" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="DL-Buffering-Suggested-Packet-Count" code="1674" must="V" must-not="M" vendor-id="10415"><data type="Integer32"/></avp>
    <avp name="IMSI-Group-Id" code="1675" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="Group-Service-Id" code="1676" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Group-PLMN-Id" code="1677" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Local-Group-Id" code="1678" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="AIR-Flags" code="1679" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="UE-Usage-Type" code="1680" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Non-IP-PDN-Type-Indicator" code="1681" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="FALSE"/>
      <item code="1" name="TRUE"/>
    </data></avp>
    <avp name="Additional-Context-Identifier" code="1683" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="SCEF-Realm" code="1684" must="V" must-not="M" vendor-id="10415"><data type="DiameterIdentity"/></avp>
    <avp name="Subscription-Data-Deletion" code="1685" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="Preferred-Data-Mode" code="1686" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Emergency-Info" code="1687" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="eDRX-Cycle-Length" code="1691" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="eDRX-Cycle-Length-Value" code="1692" must="V" must-not="M" vendor-id="10415"><data type="OctetString"/></avp>
    <avp name="Service-Gap-Time" code="1698" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Paging-Time-Window" code="1701" must="V" must-not="M" vendor-id="10415"><data type="Grouped"/></avp>
    <avp name="Core-Network-Restrictions" code="1704" must="V" must-not="M" vendor-id="10415"><data type="Unsigned32"/></avp>
    <avp name="Interworking-5GS-Indicator" code="1706" must="V" must-not="M" vendor-id="10415"><data type="Enumerated">
      <item code="0" name="NOT-SUBSCRIBED"/>
      <item code="1" name="SUBSCRIBED"/>
    </data></avp>
  </application>
</diameter>
