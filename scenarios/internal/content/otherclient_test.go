package content

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/beevik/etree"

	"github.com/mcxemu/mcxemu/internal/wire/floor"
	"github.com/mcxemu/mcxemu/internal/wire/mikey"
	"github.com/mcxemu/mcxemu/internal/xmlsec"
)

// asAnotherClient rewrites messages of a run into forms that the tables allow
// and our UE does not choose.
func asAnotherClient(t *testing.T, r run) run {
	t.Helper()
	r.name, r.frames = "another client", slices.Clone(r.frames)
	random := rand.NewPCG(1, 2)

	r.rewrite(t, "SubscribeConfig", "resource-lists+xml", editXML(t, func(root *etree.Element, key xmlsec.Key) {
		for _, entry := range root.FindElements("list/entry") {
			entry.CreateAttr("uri", xmlsec.EncryptURI(entry.SelectAttrValue("uri", ""), key, random))
		}
		list := root.SelectElement("list")
		list.AddChild(list.SelectElement("entry")) // now the last
	}))
	r.rewrite(t, "SubscribeGroupAndKey", "resource-lists+xml", editXML(t, func(root *etree.Element, key xmlsec.Key) {
		xmlsec.EncryptContent(root.SelectElement("list"), key, random)
	}))
	r.rewrite(t, "InviteOKFromUE", "vnd.3gpp.mcptt-info+xml", editXML(t, func(root *etree.Element, key xmlsec.Key) {
		add := func(name, child, value string) {
			parameter := root.SelectElement("mcptt-Params").CreateElement(name)
			parameter.CreateAttr("type", "Encrypted")
			parameter.CreateElement(child).SetText(value)
			xmlsec.EncryptContent(parameter, key, random)
		}
		add("mcptt-calling-user-id", "mcpttURI", r.cfg.Users[0].IDs.MCPTT)
		for _, indication := range []string{"emergency-ind", "alert-ind", "imminentperil-ind"} {
			add(indication, "mcpttBoolean", "false")
		}
	}))
	r.rewrite(t, "InviteFromUE", "sdp", func(_ *scene, body []byte) []byte {
		return []byte(strings.Replace(string(body), "i=speech\r\n", "i=speech\r\na=ssrc:7 cname:ue\r\na=ssrc:7 label:x\r\n", 1))
	})
	r.rewrite(t, "RegisterWithToken", "mikey", func(s *scene, body []byte) []byte { return withCryptoSession(t, s, body) })

	for _, name := range []string{"FloorRequest", "FloorAck up"} {
		frame := &r.frames[r.first(t, name).index]
		m, err := floor.Decode(frame.Data)
		noError(t, err)
		m.Location = &floor.Location{Type: floor.LocationNotProvided}
		frame.Data, err = m.Encode()
		noError(t, err)
	}
	return r
}

func noError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// rewrite changes one part of a SIP message, and signs the body again.
func (r run) rewrite(t *testing.T, rule, subtype string, change func(*scene, []byte) []byte) {
	t.Helper()
	checker, index := r.checker(), r.first(t, rule).index
	s := checker.scene(checker.message(r.frames, index), nil)
	m := s.message.sip.Clone()
	parts, err := m.Parts()
	noError(t, err)
	var signed []xmlsec.Part
	for i := range parts {
		part := &parts[i]
		switch {
		case part.MediaType() == "application/"+subtype:
			part.Body = change(s, part.Body)
		case part.MediaType() == signedXML:
			part.Body, err = xmlsec.SignParts(signed, *s.xmlKey())
			noError(t, err)
		}
		if isXML(*part) {
			signed = append(signed, xmlsec.Part{ContentID: part.Get("Content-ID"), Body: part.Body})
		}
	}
	m.SetParts(parts...)
	r.frames[index].Data = m.Bytes()
}

// editXML hands change a document with its root's content in clear.
func editXML(t *testing.T, change func(*etree.Element, xmlsec.Key)) func(*scene, []byte) []byte {
	return func(s *scene, body []byte) []byte {
		root, err := xmlsec.Parse(body)
		noError(t, err)
		if xmlsec.IsEncrypted(root) {
			noError(t, xmlsec.DecryptContent(root, *s.xmlKey()))
		}
		change(root, *s.xmlKey())
		return xmlsec.Serialize(root)
	}
}

// withCryptoSession gives a CSK's I_MESSAGE the optional session and policy.
func withCryptoSession(t *testing.T, s *scene, body []byte) []byte {
	m, err := mikey.Decode(body)
	noError(t, err)
	policy := mikey.Policy{Number: 3}
	for _, p := range [][2]byte{{0, 6}, {1, 16}, {4, 12}, {5, 0}, {6, 0}, {20, 16}} {
		policy.Parameters = append(policy.Parameters, mikey.Parameter{Type: p[0], Value: p[1:]})
	}
	m.MapType, m.Sessions = mikey.MapGenericID, []mikey.CryptoSession{{ID: 6, Policies: []uint8{policy.Number}}}
	m.Payloads = append(m.Payloads, policy)
	data, err := m.Encode()
	noError(t, err)
	domain := s.domain()
	user, err := s.checker.creds.KMS.Issue(domain, s.term("ID_User_A"), domain.PeriodAt(s.message.frame.Time))
	noError(t, err)
	unsigned := data[:len(data)-len(m.Signature)]
	return append(unsigned, user.Signing.Sign(unsigned)...)
}
