<?xml version="1.0" encoding="UTF-8"?>
<cytml version="2" name="Power station">
  <description>Units that wear and are repaired, a small grid, and its control network</description>
  <parameter name="wear"><lognormal mean="5e-4" error-factor="2"/></parameter>

  <shortfall name="load lost" demand="150">
    <series name="delivered">
      <parallel name="generated">
        <threat name="unit A">
          <state name="new" performance="120"/>
          <state name="worn" performance="80"/>
          <state name="broken" performance="0"/>
          <transition from="new" to="worn" parameter="wear"/>
          <transition from="worn" to="new" rate="4e-3"/>
          <transition from="worn" to="broken" rate="1e-3"/>
          <transition from="broken" to="new" rate="0.02"/>
        </threat>
        <threat name="unit B">
          <state name="new" performance="120"/>
          <state name="worn" performance="80"/>
          <state name="broken" performance="0"/>
          <transition from="new" to="worn" parameter="wear"/>
          <transition from="worn" to="new" rate="4e-3"/>
          <transition from="worn" to="broken" rate="1e-3"/>
          <transition from="broken" to="new" rate="0.02"/>
        </threat>
        <threat name="diesel">
          <state name="ready" performance="42.5"/>
          <state name="out" performance="0"><repairable rate="1e-3" repair-rate="0.05"/></state>
        </threat>
      </parallel>

      <max-flow name="grid" from="station" to="town">
        <link from="station" to="town">
          <threat name="direct line">
            <state performance="160"/>
            <state performance="0"><repairable rate="1e-4" repair-rate="0.1"/></state>
          </threat>
        </link>
        <link from="station" to="hill">
          <threat name="hill line">
            <state performance="160"/>
            <state performance="0"><repairable rate="2e-4" repair-rate="0.1"/></state>
          </threat>
        </link>
        <link from="hill" to="town">
          <threat name="cable"><repairable rate="2e-5" repair-rate="0.005"/></threat>
        </link>
        <node name="hill">
          <threat name="substation"><repairable rate="1e-5" repair-rate="0.02"/></threat>
        </node>
      </max-flow>

      <disconnected name="control lost">
        <terminal name="dispatch"/>
        <terminal name="station"/>
        <link from="dispatch" to="station">
          <threat name="fibre"><repairable rate="1e-4" repair-rate="0.04"/></threat>
        </link>
        <link from="dispatch" to="hill">
          <threat name="radio"><repairable rate="1e-3" repair-rate="0.25"/></threat>
        </link>
        <link from="hill" to="station"><ref name="substation"/></link>
      </disconnected>
    </series>
  </shortfall>
</cytml>
