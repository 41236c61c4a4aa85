<?xml version="1.0" encoding="UTF-8"?>
<cytml version="1" name="Web service" mission-time="720">
  <description>A month in the life of a web shop. The numbers are illustrative.</description>
  <scale>
    <level name="normal" impact="0"/>
    <level name="slow" impact="20000"/>
    <level name="down or breached" impact="900000"/>
  </scale>
  <catalogue file="common-threats.xml"/>

  <!-- One draw serves both databases, as they run on the same kind of disk. -->
  <parameter name="disk rate"><lognormal mean="2e-5" error-factor="3"/></parameter>

  <or name="incident">
    <and name="data theft">
      <or name="foothold">
        <ref name="stolen credentials"/>
        <ref name="poison a dependency"/>
        <threat name="exploit logger" cost="1000">
          <reference catalogue="CVE" id="CVE-2021-44228"/>
          <beta alpha="2" beta="60"/>
        </threat>
      </or>
      <threat name="export records" cost="3000"><uniform min="0.01" max="0.05"/></threat>
      <not>
        <countermeasure name="alarm is heeded">
          <normal mean="0.7" deviation="0.05"/>
        </countermeasure>
      </not>
    </and>

    <threshold name="overload" limits="100 160">
      <description>Traffic, in percent of capacity</description>
      <threat name="customers">
        <state level="0" from="0" to="70" performance="50"/>
        <state level="1" from="70" performance="90"/>
        <samples>31 44 48 52 55 57 60 63 66 69 74 88</samples>
      </threat>
      <threat name="flood" cost="400">
        <state level="0" performance="0"/>
        <state level="1" performance="40" probability="0.1"/>
        <state level="2" performance="120"><gamma shape="2" scale="0.002"/></state>
      </threat>
    </threshold>

    <if name="storage">
      <test above="normal"><constant name="replica is deployed" level="2"/></test>
      <and name="both databases">
        <threat name="primary">
          <repairable repair-rate="0.05"><rate parameter="disk rate"/></repairable>
        </threat>
        <threat name="replica">
          <periodic-test interval="168" first="24"><rate parameter="disk rate"/></periodic-test>
        </threat>
      </and>
      <ref name="primary"/>
    </if>

    <xor name="certificate mismatch">
      <description>One side has the new certificate and the other has not</description>
      <threat name="proxy not renewed" probability="0.001"/>
      <threat name="origin not renewed">
        <histogram from="0"><bin to="0.001" weight="3"/><bin to="0.004" weight="1"/></histogram>
      </threat>
    </xor>
    <threat name="ransomware" cost="20000">
      <formula operation="exponential">
        <argument value="1e-6"/>
        <argument><time/></argument>
      </formula>
    </threat>
    <threat name="defacement" probability="0.004" cost="1500" level="slow"/>
  </or>

  <exclusive name="one extortionist at a time">
    <ref name="ransomware"/>
    <ref name="defacement"/>
  </exclusive>

  <countermeasure name="traffic scrubbing" effect="0.9" cost="2500" proposed="true">
    <counters name="overload"/>
  </countermeasure>
</cytml>
