<?xml version="1.0" encoding="UTF-8"?>
<!-- An invented survey of the visits to public libraries. -->
<sdf:surveyDefinition version="1.0"
    xmlns:sdf="http://www.destatis.de/schema/datml-sdf/1.0"
    xmlns:ssp="http://www.destatis.de/schema/datml-ssp/1.0">
  <ssp:context>
    <ssp:survey>
      <ssp:surveyID class="ERHID">beispiel-1</ssp:surveyID>
      <ssp:surveyName>Besuche in Büchereien</ssp:surveyName>
      <ssp:surveyVersion>1</ssp:surveyVersion>
    </ssp:survey>
  </ssp:context>
  <sdf:dataModel>
    <sdf:variables>
      <ssp:variable name="Gemeinde">
        <ssp:simpleType><ssp:integer total-digits="8"/></ssp:simpleType>
      </ssp:variable>
      <ssp:variable name="Buecherei">
        <ssp:simpleType><ssp:string max-length="60"/></ssp:simpleType>
      </ssp:variable>
      <ssp:variable name="Art">
        <ssp:simpleType><ssp:integer total-digits="1"/></ssp:simpleType>
        <ssp:valueSpace>
          <ssp:enumeration>
            <ssp:enumElement name="ortsfest"><ssp:value>1</ssp:value></ssp:enumElement>
            <ssp:enumElement name="Bus"><ssp:value>2</ssp:value></ssp:enumElement>
          </ssp:enumeration>
        </ssp:valueSpace>
      </ssp:variable>
      <ssp:variable name="Eroeffnet">
        <ssp:simpleType><ssp:date format="ttmmjjjj"/></ssp:simpleType>
      </ssp:variable>
      <ssp:variable name="Gebuehren">
        <ssp:simpleType><ssp:decimal fraction-digits="2"/></ssp:simpleType>
      </ssp:variable>
      <ssp:variableGroup name="Monat">
        <ssp:variable name="Nummer">
          <ssp:simpleType><ssp:integer total-digits="2"/></ssp:simpleType>
          <ssp:valueSpace>
            <ssp:minValue>1</ssp:minValue>
            <ssp:maxValue>12</ssp:maxValue>
          </ssp:valueSpace>
        </ssp:variable>
        <ssp:variable name="Besuche">
          <ssp:simpleType><ssp:integer total-digits="7"/></ssp:simpleType>
        </ssp:variable>
      </ssp:variableGroup>
    </sdf:variables>
  </sdf:dataModel>
  <sdf:outputDataModel>
    <sdf:group attachment-level="message">
      <sdf:includeVariable variable="Gemeinde"/>
    </sdf:group>
    <sdf:group attachment-level="data">
      <sdf:includeVariable variable="Buecherei"/>
      <sdf:includeVariable variable="Art"/>
      <sdf:includeVariable variable="Eroeffnet"/>
      <sdf:includeVariable variable="Gebuehren" required="no"/>
      <sdf:includeVariableGroup variable-group="Monat" index="by-variable" index-variable="Nummer"/>
    </sdf:group>
  </sdf:outputDataModel>
</sdf:surveyDefinition>
