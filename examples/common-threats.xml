<?xml version="1.0" encoding="UTF-8"?>
<cytml version="2">
  <description>Threats that several models share. Times are in days. The numbers are illustrative.</description>
  <measure name="skill" combine="greatest">
    <grade name="novice"/>
    <grade name="skilled"/>
    <grade name="expert"/>
  </measure>
  <measure name="alerts" combine="sum"/>
  <definitions>
    <threat name="phish staff" probability="0.3" cost="2000" time="5" skill="skilled">
      <reference catalogue="ATT&amp;CK" id="T1566"/>
      <measure name="alerts" value="2"/>
    </threat>
    <threat name="guess password" probability="0.08" cost="500" time="20" skill="novice">
      <reference catalogue="CAPEC" id="49"/>
      <measure name="alerts" value="5"/>
    </threat>
    <or name="stolen credentials">
      <ref name="phish staff"/>
      <ref name="guess password"/>
    </or>
    <threat name="poison a dependency" probability="0.01" cost="60000" time="180" skill="expert">
      <reference catalogue="ATT&amp;CK" id="T1195"/>
      <measure name="alerts" value="1"/>
    </threat>
  </definitions>
</cytml>
