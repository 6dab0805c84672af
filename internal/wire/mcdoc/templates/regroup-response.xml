{{/* TS 36.579-1 Table 5.5.4.6-1, condition TEMPGROUP. */}}
<document xmlns="urn:3gpp:ns:mcpttGMOP:1.0">
  <response>
    <group-regroup-creation-response temporary-group-document-ETag="{{text .ETag}}"/>
  </response>
</document>
