package ims_test

import (
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// FuzzGm has a UE in a call send anything inside its SAs. Another user must
// still be able to register.
func FuzzGm(f *testing.F) {
	const rest = " SIP/2.0\r\nVia: SIP/2.0/UDP 10.69.0.1:7000;branch=z9hG4bKx;rport\r\n" +
		"From: <sip:ue-a@ims.mcxemu.test>;tag=1\r\nTo: <sip:ue-a@ims.mcxemu.test>\r\nCall-ID: c\r\nContact: <sip:10.69.0.1:7000>\r\n"
	f.Add([]byte("REGISTER sip:ims.mcxemu.test" + rest + "CSeq: 1 REGISTER\r\nAuthorization: Digest username=\"x\"\r\nExpires: 0\r\n\r\n"))
	f.Add([]byte("SUBSCRIBE sip:ue-a@ims.mcxemu.test" + rest + "CSeq: 1 SUBSCRIBE\r\nEvent: reg\r\nExpires: 0\r\n\r\n"))
	f.Add([]byte("INVITE sip:ue-a@ims.mcxemu.test" + rest + "CSeq: 1 INVITE\r\n\r\n"))
	f.Add([]byte("ACK sip:mcx.mcxemu.test" + rest + "CSeq: 1 ACK\r\n\r\n"))
	f.Add([]byte("INVITE sip:mcx.mcxemu.test" + rest + "CSeq: 1 INVITE\r\nc: application/sdp\r\n\r\n" +
		"v=0\r\no=- 1 1 IN IP6 ::1\r\ns=-\r\nc=IN IP6 ::1\r\nt=0 0\r\nm=audio 65535 RTP/AVP 0\r\nb=AS:99999999999\r\nm=message 9 TCP/MSRP *\r\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		n := newNetwork(t)
		u := n.terminal("A", 1).register()
		n.callServer(u)
		u.Tamper = func([]byte) []byte {
			u.Tamper = nil
			return data
		}
		u.Request(u.request(sipmsg.Options, u.user.PublicID), nil)
		n.RunFor(10 * time.Minute)
		n.terminal("B", 2).register()
	})
}
