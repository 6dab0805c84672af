package live

import (
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/go-jose/go-jose/v4/jwt"

	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// softphone is user A's client, on sockets of the host.
type softphone struct {
	t         *testing.T
	transport string
	conn      net.Conn
	framer    sipmsg.Framer
}

func (p *softphone) expect(what string, is func(*sipmsg.Message) bool) *sipmsg.Message {
	p.t.Helper()
	for buffer := make([]byte, 1<<16); ; {
		if data := must(p.framer.Next()); data != nil {
			m := must(sipmsg.Parse(data))
			if is(m) {
				return m
			} else if m.Status >= 300 {
				p.t.Fatalf("want %s, got %s", what, data)
			}
			continue
		}
		n, err := p.conn.Read(buffer)
		if err != nil {
			p.t.Fatalf("no %s: %v", what, err)
		}
		p.framer.Write(buffer[:n])
	}
}

func (p *softphone) contact() string { return "sip:a@" + p.conn.LocalAddr().String() }

func (p *softphone) register(cfg *config.Config) {
	signer := must(jose.NewSigner(jose.SigningKey{Algorithm: jose.RS256, Key: must(rsa.GenerateKey(rand.Reader, 1024))}, nil))
	token := must(jwt.Signed(signer).Claims(map[string]any{
		"mcptt_id": cfg.Users[0].IDs.MCPTT, "scope": mcservice.MCPTT.ServiceScope(), "exp": time.Now().Add(time.Hour).Unix(),
	}).Serialize())
	body := fmt.Sprintf(`<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>
<mcptt-access-token type="Normal"><mcpttString>%s</mcpttString></mcptt-access-token>
<mcptt-client-id type="Normal"><mcpttString>%s</mcpttString></mcptt-client-id></mcptt-Params></mcpttinfo>`, token, cfg.Users[0].ClientID)
	must(fmt.Fprintf(p.conn, strings.ReplaceAll(`REGISTER sip:ims.mcxemu.test SIP/2.0
Via: SIP/2.0/%s %v;branch=z9hG4bK1;rport
Max-Forwards: 70
From: <sip:ue-a@ims.mcxemu.test>;tag=1
To: <sip:ue-a@ims.mcxemu.test>
Call-ID: register
CSeq: 1 REGISTER
Contact: <%s>;+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%%3Aurn-7%%3A3gpp-service.ims.icsi.mcptt";expires=600
Authorization: Digest username="001010000000001@ims.mcxemu.test",realm="ims.mcxemu.test",uri="sip:ims.mcxemu.test",nonce="",response=""
Content-Type: application/vnd.3gpp.mcptt-info+xml
Content-Length: %d

%s`, "\n", "\r\n"), strings.ToUpper(p.transport), p.conn.LocalAddr(), p.contact(), len(body), body))
	ok := p.expect("200", (*sipmsg.Message).IsSuccess)
	if contact, _ := ok.Address("Contact"); contact.URI.String() != p.contact() || len(ok.List("Via")) != 1 {
		p.t.Errorf("the client does not get its own Contact and Via back:\n%s", ok.Bytes())
	}
}

// TestPlainIPClientInGroupCall has virtual user B call a client that knows no
// emulated address. Each hears the other.
func TestPlainIPClientInGroupCall(t *testing.T) {
	for _, transport := range []string{"udp", "tcp"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			n := start(t, func(cfg *config.Config) { cfg.Security = config.Security{TLS: true} })
			p := &softphone{t: t, transport: transport, conn: n.dial(t, transport, "SIP")}
			p.register(n.cfg)
			n.await(t, "/api/v1/status", `"affiliated":["sip:mcptt-user-a@mcxemu.test","sip:mcptt-user-b`)
			n.await(t, "/api/v1/users/B", `"registered":true`)
			n.request(t, "POST", "/api/v1/users/B/call/A")

			invite := p.expect("INVITE", func(m *sipmsg.Message) bool { return m.Method == sipmsg.Invite })
			body, _ := invite.Content(sdp.ContentType)
			description := must(sdp.Decode(body))
			if invite.URI.String() != p.contact() || invite.Via().SentBy() != n.address("SIP") || description.Connection.Host != "127.0.0.1" {
				t.Fatalf("the INVITE has addresses that the client cannot use:\n%s", invite.Bytes())
			}
			media := map[string]*net.UDPConn{}
			for i := range description.Media {
				m := &description.Media[i]
				far, _ := description.Endpoint(m)
				conn := must(net.DialUDP("udp4", nil, net.UDPAddrFromAddrPort(far)))
				defer func() { _ = conn.Close() }()
				_ = conn.SetDeadline(time.Now().Add(patience))
				media[m.Type], m.Port = conn, netip.MustParseAddrPort(conn.LocalAddr().String()).Port()
			}
			ok := sipmsg.NewResponse(invite, sipmsg.StatusOK)
			ok.Set("To", invite.To().With("tag", "2").String())
			ok.SetList("Record-Route", invite.List("Record-Route"))
			ok.Set("Contact", "<"+p.contact()+">")
			ok.SetBody(sdp.ContentType, description.Encode())
			must(p.conn.Write(ok.Bytes()))
			p.expect("ACK", func(m *sipmsg.Message) bool { return m.Method == sipmsg.Ack })

			speech := make([]byte, 1500)
			speech = speech[:must(media["audio"].Read(speech))]
			n.request(t, "POST", "/api/v1/users/B/release")
			n.await(t, "/api/v1/users/B", `"talker":""`)
			const floorRequest = "\x80\xcc\x00\x02SSRCMCPT"
			must(media["application"].Write([]byte(floorRequest)))
			n.await(t, "/api/v1/users/B", `"talker":"sip:mcptt-user-a@`)
			copy(speech[8:], "SSRC")
			must(media["audio"].Write(speech))
			n.await(t, "/api/v1/users/B", `"frames_heard":1,`)

			n.request(t, "POST", "/api/v1/users/B/hangup")
			p.expect("BYE", func(m *sipmsg.Message) bool { return m.Method == sipmsg.Bye })
		})
	}
}

func TestHTTPSIsTrustedAtTheHostsAddress(t *testing.T) {
	n := start(t, func(cfg *config.Config) { cfg.Serve.VirtualENB = false })
	_, ca := n.request(t, "GET", "/api/v1/ca.pem")
	roots := x509.NewCertPool()
	roots.AppendCertsFromPEM([]byte(ca))
	client := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}}
	resp, err := client.Do(must(http.NewRequestWithContext(t.Context(), http.MethodGet, "https://"+n.address("HTTPS")+n.cfg.MC.InitialConfigPath, nil)))
	if err != nil {
		t.Fatal(err)
	}
	if _ = resp.Body.Close(); resp.StatusCode != http.StatusOK {
		t.Error(resp.Status)
	}
}
