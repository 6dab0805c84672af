package mcbody

import (
	"bytes"
	"encoding/base64"
	"errors"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/wire/mcxml"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/internal/xmlsec"
)

var (
	info     = mcxml.Info{AccessToken: "secret-token", SessionType: mcxml.Prearranged, RequestURI: "sip:secret-group@x"}
	list     = mcxml.ResourceList{"secret/global/document"}
	iMessage = []byte{1, 26, 0, '\r', '\n', 0xff}
)

func protection(seed uint64) Protection {
	return Protection{Key: mckey.NewKey(mckey.CSK, rand.NewPCG(seed, 0)).XPK("sip:a@x"), Encrypt: true, Sign: true}
}

func sealed(t testing.TB, p Protection) *sipmsg.Message {
	t.Helper()
	m := &sipmsg.Message{}
	err := p.Seal(m, rand.NewPCG(7, 7),
		InfoPart(mcservice.MCPTT, info), sipmsg.NewPart(mcxml.ResourceListsType, list.Marshal()), sipmsg.NewPart(MIKEYType, iMessage))
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func expectContent(t *testing.T, p Protection, m *sipmsg.Message) {
	t.Helper()
	body, err := p.Open(m)
	if err != nil {
		t.Fatal(err)
	}
	gotInfo, err1 := body.Info(mcservice.MCPTT)
	gotList, err2 := Decode(body, mcxml.ResourceListsType, mcxml.ParseResourceList)
	if gotInfo != info || !slices.Equal(gotList, list) || !bytes.Equal(body.MIKEY(), iMessage) {
		t.Errorf("got %+v, %v and %x; errors %v, %v", gotInfo, gotList, body.MIKEY(), err1, err2)
	}
}

func TestEachSwitch(t *testing.T) {
	for _, switches := range [][2]bool{{true, true}, {true, false}, {false, true}, {false, false}} {
		p := protection(1)
		p.Encrypt, p.Sign = switches[0], switches[1]
		m := sealed(t, p)
		travelling, _ := Split(m)
		if bytes.Contains(m.Body, []byte("secret")) == p.Encrypt || travelling.Encrypted() != p.Encrypt || travelling.Signed() != p.Sign {
			t.Errorf("encrypt %v, sign %v:\n%s", p.Encrypt, p.Sign, m.Body)
		}
		if !bytes.Contains(m.Body, []byte("<session-type>prearranged<")) {
			t.Errorf("session-type must stay in clear:\n%s", m.Body)
		}
		expectContent(t, p, m)
	}
}

func TestFormsOfOtherClients(t *testing.T) {
	p, random := protection(1), rand.NewPCG(2, 2)
	p.Sign = false
	perList, _ := xmlsec.Parse(list.Marshal())
	xmlsec.EncryptContent(perList.SelectElement("list"), p.Key, random)
	perURI := mcxml.ResourceList{xmlsec.EncryptURI(list[0], p.Key, random)}
	for _, lists := range []sipmsg.Part{
		sipmsg.NewPart(mcxml.ResourceListsType, xmlsec.Serialize(perList)),
		sipmsg.NewPart(mcxml.ResourceListsType, perURI.Marshal()),
		sipmsg.NewPart("application/resource-lists", list.Marshal()),
	} {
		m := &sipmsg.Message{}
		m.SetParts(InfoPart(mcservice.MCPTT, info), lists, sipmsg.NewPart(MIKEYType, base64.StdEncoding.AppendEncode(nil, iMessage)))
		expectContent(t, p, m)
	}
}

func TestRefusals(t *testing.T) {
	ours := protection(1)
	unsigned, theirs := ours, protection(2)
	unsigned.Sign, theirs.Sign = false, false
	edited := func(p Protection, old, replacement string) *sipmsg.Message {
		m := sealed(t, p)
		m.Body = bytes.Replace(m.Body, []byte(old), []byte(replacement), 1)
		return m
	}
	smuggled := sealed(t, ours)
	parts, _ := smuggled.Parts()
	smuggled.SetParts(append([]sipmsg.Part{InfoPart(mcservice.MCPTT, mcxml.Info{RequestURI: "sip:other@x"})}, parts...)...)
	for name, c := range map[string]struct {
		receiver Protection
		m        *sipmsg.Message
		status   int
		warning  mcservice.Warning
	}{
		"changed after signing": {ours, edited(ours, "prearranged", "chat"), 403, 139},
		"signed with other key": {ours, sealed(t, protection(2)), 403, 139},
		"signatures left out":   {ours, sealed(t, unsigned), 403, 139},
		"unsigned part added":   {ours, smuggled, 403, 139},
		"other cipher key":      {unsigned, sealed(t, theirs), 403, 140},
		"no key":                {Protection{}, sealed(t, ours), 403, 140},
		"not well-formed":       {unsigned, edited(unsigned, "</mcpttinfo>", "<"), 400, 0},
	} {
		_, err := c.receiver.Open(c.m)
		if r, ok := errors.AsType[*mcservice.Refusal](err); !ok || r.Status != c.status || r.Warning != c.warning {
			t.Errorf("%s: got %#v, want %d with warning %d", name, err, c.status, c.warning)
		}
	}
}

func FuzzOpen(f *testing.F) {
	p := protection(1)
	seed := sealed(f, p)
	f.Add(seed.Body, true)
	f.Add(seed.Body, false)
	f.Fuzz(func(t *testing.T, body []byte, sign bool) {
		_, err := Protection{Key: p.Key, Sign: sign}.Open(&sipmsg.Message{Header: seed.Header, Body: body})
		if _, ok := errors.AsType[*mcservice.Refusal](err); err != nil && !ok {
			t.Errorf("%v has no status", err)
		}
	})
}
