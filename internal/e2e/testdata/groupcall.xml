<?xml version="1.0"?>
<!-- User A of the default configuration, as a client on plain IP without XML or media protection.
     It takes the keys token, speech_port and floor_port. -->
<scenario name="MCPTT group call">

<!-- TS 36.579-1 Table 5.3.2.4.1-1, steps 1, 2, 3b1 and 4 -->
<send retrans="500"><![CDATA[
REGISTER sip:ims.mcxemu.test SIP/2.0
Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch];rport
Max-Forwards: 70
P-Access-Network-Info: IEEE-802.3
From: <sip:ue-a@ims.mcxemu.test>;tag=register
To: <sip:ue-a@ims.mcxemu.test>
Call-ID: register///[call_id]
CSeq: 1 REGISTER
Contact: <sip:ue-a@[local_ip]:[local_port]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";audio
Expires: 600000
Supported: path, timer
Authorization: Digest username="001010000000001@ims.mcxemu.test",realm="ims.mcxemu.test",uri="sip:ims.mcxemu.test",nonce="",response=""
Content-Length: 0

]]></send>
<recv response="401" auth="true"/>
<send retrans="500"><![CDATA[
REGISTER sip:ims.mcxemu.test SIP/2.0
Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch];rport
Max-Forwards: 70
P-Access-Network-Info: IEEE-802.3
From: <sip:ue-a@ims.mcxemu.test>;tag=register
To: <sip:ue-a@ims.mcxemu.test>
Call-ID: register///[call_id]
CSeq: 2 REGISTER
Contact: <sip:ue-a@[local_ip]:[local_port]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";audio
Expires: 600000
Supported: path, timer
[authentication username=001010000000001@ims.mcxemu.test aka_K=0123456789abcdef aka_OP=fedcba9876543210 aka_AMF=0x0000]
Content-Length: 0

]]></send>
<recv response="200">
  <action><ereg regexp=".*" search_in="hdr" header="Service-Route:" check_it="true" assign_to="route"/></action>
</recv>

<!-- Table 5.3.2.5.1-1, steps 1b1 and 2 -->
<send retrans="500"><![CDATA[
PUBLISH sip:mcptt-participating@mcx.mcxemu.test SIP/2.0
Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch];rport
Max-Forwards: 70
P-Access-Network-Info: IEEE-802.3
Route: [$route]
From: <sip:ue-a@ims.mcxemu.test>;tag=publish
To: <sip:mcptt-participating@mcx.mcxemu.test>
Call-ID: publish///[call_id]
CSeq: 1 PUBLISH
P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
Event: poc-settings
Expires: 4294967295
Content-Type: multipart/mixed;boundary=part
Content-Length: [len]

--part
Content-Type: application/vnd.3gpp.mcptt-info+xml

<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
<mcptt-access-token type="Normal"><mcpttString>[token]</mcpttString></mcptt-access-token>
<mcptt-request-uri type="Normal"><mcpttURI>sip:mcptt-user-a@mcxemu.test</mcpttURI></mcptt-request-uri>
<mcptt-client-id type="Normal"><mcpttString>urn:uuid:6d637865-6d75-4000-8000-00000000000a</mcpttString></mcptt-client-id>
</mcptt-Params></mcpttinfo>
--part
Content-Type: application/poc-settings+xml

<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings">
<entity id="sipp"><am-settings><answer-mode>automatic</answer-mode></am-settings></entity>
</poc-settings>
--part--
]]></send>
<recv response="200"/>

<!-- Table 5.3A.1.3-1, steps 2 to 5, with note 1 a -->
<send retrans="500"><![CDATA[
INVITE sip:mcptt-participating@mcx.mcxemu.test SIP/2.0
Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch];rport
Max-Forwards: 70
P-Access-Network-Info: IEEE-802.3
Route: [$route]
From: <sip:ue-a@ims.mcxemu.test>;tag=invite
To: <sip:mcptt-participating@mcx.mcxemu.test>
Call-ID: invite///[call_id]
CSeq: 1 INVITE
P-Preferred-Service: urn:urn-7:3gpp-service.ims.icsi.mcptt
Contact: <sip:ue-a@[local_ip]:[local_port]>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";audio
Supported: timer
Session-Expires: 3600
Accept: application/sdp, application/vnd.3gpp.mcptt-info+xml
Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt";require;explicit
Accept-Contact: *;+g.3gpp.mcptt;require;explicit
Answer-Mode: Auto
Content-Type: multipart/mixed;boundary=part
Content-Length: [len]

--part
Content-Type: application/sdp

v=0
o=sipp 1 1 IN IP4 [local_ip]
s=-
c=IN IP4 [local_ip]
b=AS:38
t=0 0
m=audio [speech_port] RTP/AVP 99
i=speech
b=AS:38
a=rtpmap:99 AMR-WB/16000/1
a=fmtp:99 mode-change-capability=2;max-red=0
a=ptime:20
a=maxptime:240
m=application [floor_port] udp MCPTT
a=fmtp:MCPTT mc_queueing;mc_priority=1;mc_granted

--part
Content-Type: application/vnd.3gpp.mcptt-info+xml

<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
<session-type>prearranged</session-type>
<mcptt-request-uri type="Normal"><mcpttURI>sip:mcptt-group-a@mcxemu.test</mcpttURI></mcptt-request-uri>
<mcptt-client-id type="Normal"><mcpttString>urn:uuid:6d637865-6d75-4000-8000-00000000000a</mcpttString></mcptt-client-id>
</mcptt-Params></mcpttinfo>
--part--
]]></send>
<recv response="100"/>
<recv response="200" rrs="true">
  <action>
    <ereg regexp=";isfocus" search_in="hdr" header="Contact:" check_it="true" assign_to="seen"/>
    <ereg regexp="m=application [1-9][0-9]* udp MCPTT" search_in="body" check_it="true" assign_to="seen"/>
  </action>
</recv>
<send><![CDATA[
ACK [next_url] SIP/2.0
Via: SIP/2.0/UDP [local_ip]:[local_port];branch=[branch];rport
Max-Forwards: 70
P-Access-Network-Info: IEEE-802.3
[routes]
[last_From:]
[last_To:]
[last_Call-ID:]
CSeq: 1 ACK
Content-Length: 0

]]></send>

<!-- Table 5.3.12.3-1 -->
<recv request="BYE"/>
<send><![CDATA[
SIP/2.0 200 OK
[last_Via:]
[last_From:]
[last_To:]
[last_Call-ID:]
[last_CSeq:]
Content-Length: 0

]]></send>
</scenario>
