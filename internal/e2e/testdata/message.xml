<?xml version="1.0"?>
<!-- Takes the location configuration: TS 36.579-1 Table 5.3.2.2.1-1, steps 6 and 7. -->
<scenario name="MESSAGE">
<recv request="MESSAGE"/>
<send><![CDATA[
SIP/2.0 200 OK
[last_Via:]
[last_From:]
[last_To:];tag=message
[last_Call-ID:]
[last_CSeq:]
Content-Length: 0

]]></send>
</scenario>
