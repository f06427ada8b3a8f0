<?xml version="1.0" encoding="UTF-8"?>
<!-- Our own survey of a passport authority's orders. No statistical office is known to collect it. -->
<sdf:surveyDefinition version="1.0"
    xmlns:sdf="http://www.destatis.de/schema/datml-sdf/1.0"
    xmlns:ssp="http://www.destatis.de/schema/datml-ssp/1.0">
  <ssp:context>
    <ssp:survey>
      <ssp:surveyID class="xpass">passbestellungen</ssp:surveyID>
      <ssp:surveyName>Bestellte Pässe und Reiseausweise nach Produktart</ssp:surveyName>
      <ssp:surveyVersion>1</ssp:surveyVersion>
    </ssp:survey>
  </ssp:context>
  <sdf:dataModel>
    <sdf:variables>
      <ssp:variable name="Behoerdenkennzahl">
        <ssp:simpleType><ssp:string min-length="4" max-length="4"/></ssp:simpleType>
        <ssp:description>Die bestellende Behörde</ssp:description>
      </ssp:variable>
      <ssp:variable name="Produktart">
        <ssp:simpleType><ssp:string/></ssp:simpleType>
        <ssp:description>Der Schlüssel des Produkts nach XPass 2.1.5</ssp:description>
      </ssp:variable>
      <ssp:variable name="Bestellt">
        <ssp:simpleType><ssp:integer total-digits="9"/></ssp:simpleType>
        <ssp:valueSpace><ssp:minValue>0</ssp:minValue></ssp:valueSpace>
        <ssp:description>Im Zeitraum bestellte Dokumente, mit Ersatzbestellungen</ssp:description>
      </ssp:variable>
      <ssp:variable name="Abgelehnt">
        <ssp:simpleType><ssp:integer total-digits="9"/></ssp:simpleType>
        <ssp:valueSpace><ssp:minValue>0</ssp:minValue></ssp:valueSpace>
        <ssp:description>Im Zeitraum vom Hersteller abgelehnte Anträge</ssp:description>
      </ssp:variable>
      <ssp:variable name="Geliefert">
        <ssp:simpleType><ssp:integer total-digits="9"/></ssp:simpleType>
        <ssp:valueSpace><ssp:minValue>0</ssp:minValue></ssp:valueSpace>
        <ssp:description>Im Zeitraum versandte oder eingegangene Dokumente</ssp:description>
      </ssp:variable>
      <ssp:variable name="Reklamiert">
        <ssp:simpleType><ssp:integer total-digits="9"/></ssp:simpleType>
        <ssp:valueSpace><ssp:minValue>0</ssp:minValue></ssp:valueSpace>
        <ssp:description>Im Zeitraum reklamierte Dokumente</ssp:description>
      </ssp:variable>
    </sdf:variables>
  </sdf:dataModel>
  <sdf:outputDataModel>
    <sdf:group attachment-level="message">
      <sdf:includeVariable variable="Behoerdenkennzahl"/>
    </sdf:group>
    <sdf:group attachment-level="data">
      <sdf:includeVariable variable="Produktart"/>
      <sdf:includeVariable variable="Bestellt"/>
      <sdf:includeVariable variable="Abgelehnt"/>
      <sdf:includeVariable variable="Geliefert"/>
      <sdf:includeVariable variable="Reklamiert"/>
    </sdf:group>
  </sdf:outputDataModel>
</sdf:surveyDefinition>
