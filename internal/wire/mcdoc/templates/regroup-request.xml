{{/* TS 36.579-1 Table 5.5.7.4-2. */}}
<gmop:document xmlns:gmop="urn:3gpp:ns:mcpttGMOP:1.0">
  <gmop:request>
    <gmop:group-regroup-creation>
      <group {{template "group namespaces"}}>
        <list-service uri="{{text .URI}}">
          {{template "temporary" .}}
          {{template "supported services" .}}
        </list-service>
      </group>
    </gmop:group-regroup-creation>
  </gmop:request>
</gmop:document>
