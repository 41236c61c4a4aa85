<?xml version="1.0" encoding="UTF-8"?>
<cytml version="2" name="Power grid">
  <description>A year of attacks on a distribution grid. Times are in days. The numbers are illustrative.</description>
  <scale>
    <level name="supplied" impact="0"/>
    <level name="local outage" impact="400000"/>
    <level name="blackout" impact="20000000"/>
  </scale>
  <catalogue file="common-threats.xml"/>
  <measure name="skill" combine="greatest">
    <grade name="novice"/>
    <grade name="skilled"/>
    <grade name="expert"/>
  </measure>
  <measure name="alerts" combine="sum"/>

  <max name="loss of supply">
    <sequential name="remote switching">
      <max name="network access">
        <ref name="stolen credentials"/>
        <threat name="exploit VPN" probability="0.05" cost="15000" time="10" skill="expert">
          <reference catalogue="ATT&amp;CK" id="T1190"/>
          <measure name="alerts" value="1"/>
        </threat>
      </max>
      <threat name="open breakers" cost="30000" time="30" skill="skilled">
        <measure name="alerts" value="4"/>
        <state level="local outage" probability="0.25"/>
        <state level="blackout" probability="0.05"/>
      </threat>
    </sequential>
    <sequential name="wiped relays">
      <ref name="network access"/>
      <threat name="bad firmware" probability="0.02" cost="80000" time="120" skill="expert">
        <measure name="alerts" value="1"/>
      </threat>
    </sequential>
    <atleast k="2" name="sabotage">
      <threat name="north substation" probability="0.01" cost="25000" time="14" skill="novice">
        <measure name="alerts" value="6"/>
      </threat>
      <threat name="south substation" probability="0.02" cost="10000" time="7" skill="novice">
        <measure name="alerts" value="6"/>
      </threat>
      <threat name="east substation" probability="0.03" cost="8000" level="local outage" time="3" skill="novice">
        <measure name="alerts" value="6"/>
      </threat>
    </atleast>
  </max>

  <countermeasure name="signed firmware" effect="0.9" cost="40000">
    <counters name="bad firmware"/>
  </countermeasure>
  <countermeasure name="hardware tokens" effect="0.85" cost="60000" proposed="true">
    <counters name="stolen credentials"/>
  </countermeasure>
  <countermeasure name="segmentation" effect="0.6" cost="120000" proposed="true">
    <counters name="remote switching"/>
  </countermeasure>
  <countermeasure name="guards" effect="0.7" cost="90000" proposed="true">
    <attribute name="owner" value="facilities"/>
    <counters name="sabotage"/>
  </countermeasure>

  <attacker name="vandals" budget="20000" skill="novice">
    <description>Local people with hand tools and little money</description>
  </attacker>
  <attacker name="criminals" budget="60000" skill="skilled">
    <description>Extortionists who work from abroad</description>
    <without name="sabotage"/>
  </attacker>
  <attacker name="state" skill="expert">
    <description>A foreign service, for which money is no object</description>
  </attacker>
</cytml>
