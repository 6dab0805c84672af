package mcbody

import (
	"cmp"
	"fmt"
	"time"

	"github.com/mcxemu/mcxemu/internal/sipstack"
	"github.com/mcxemu/mcxemu/internal/wire/sdp"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// Named is what a request can ask for: a service, or a capability of MCData.
type Named interface {
	ICSI() string
	ICSIFeature() string
	FeatureTag() string
}

func seconds(d time.Duration) string { return fmt.Sprint(int64(d / time.Second)) }

// ClientInvite adds the fields of TS 36.579-1 Table 5.5.2.5.1-1 that all of a client's INVITEs have.
func ClientInvite(req *sipmsg.Message, n Named, infoType, contact string, interval time.Duration) {
	req.Set("Contact", contact)
	req.Add("Supported", "timer")
	req.Add("Session-Expires", seconds(interval))
	req.Add("Accept", sdp.ContentType+", "+infoType)
	req.Add("P-Preferred-Service", n.ICSI())
	AskFor(n, req)
}

// FocusInvite is [ClientInvite] for the server at psi (Table 5.5.2.5.2-1).
func FocusInvite(req *sipmsg.Message, n Named, infoType, contact string, interval time.Duration, psi sipmsg.URI) {
	req.Add("P-Asserted-Identity", psi.Bracketed())
	req.Add("P-Asserted-Service", n.ICSI())
	req.Set("Contact", contact)
	req.Add("Supported", "100rel, timer, tdialog, norefersub")
	req.Add("Session-Expires", seconds(interval))
	req.Add("P-Early-Media", "inactive")
	req.Add("Accept", sdp.ContentType+", "+infoType)
	AskFor(n, req)
}

// ClientAcceptance starts a 200 (OK) that takes on the session timer (RFC 4028 clause 9).
func ClientAcceptance(tx *sipstack.ServerTx, contact string) *sipmsg.Message {
	resp := tx.Response(sipmsg.StatusOK)
	resp.Add("Contact", contact)
	if interval, timed := tx.Request.Number("Session-Expires"); timed {
		_, params := tx.Request.Token("Session-Expires")
		resp.Add("Require", "timer")
		resp.Add("Session-Expires", fmt.Sprintf("%d;refresher=%s", interval, cmp.Or(params.Get("refresher"), "uas")))
	}
	return resp
}

// FocusAcceptance is the 200 (OK) of Table 5.5.2.17.1.2-1.
func FocusAcceptance(tx *sipstack.ServerTx, contact string, interval time.Duration, description []byte) *sipmsg.Message {
	resp := tx.Response(sipmsg.StatusOK)
	resp.Add("Contact", contact)
	refresher := "uas"
	if tx.Request.HasToken("Supported", "timer") {
		refresher = "uac"
		resp.Add("Require", "timer")
	}
	resp.Add("Session-Expires", seconds(interval)+";refresher="+refresher)
	resp.Add("Supported", "tdialog, norefersub, explicitsub, nosub")
	resp.SetBody(sdp.ContentType, description)
	return resp
}

// SessionRefer makes req the REFER of Table 5.5.2.12-1 to the pre-established
// session that ok has accepted.
func SessionRefer(req *sipmsg.Message, n Named, contact string, ok *sipmsg.Message) {
	identity, _ := ok.Address("Contact")
	req.URI = identity.URI
	req.Add("Contact", contact)
	req.Add("Supported", "norefersub")
	req.Add("Refer-Sub", "false")
	req.Add("Require", "multiple-refer")
	req.Add("Target-Dialog", fmt.Sprintf("%s;local-tag=%s;remote-tag=%s", ok.CallID(), ok.From().Tag(), ok.To().Tag()))
	req.Add("P-Preferred-Service", n.ICSI())
}
