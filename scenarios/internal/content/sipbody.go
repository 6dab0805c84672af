package content

import (
	"encoding/hex"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
	"github.com/mcxemu/mcxemu/internal/xmlsec"
)

const signedXML = "application/vnd.3gpp.mcptt-signed+xml"

// readParts adds to body an element for each MIME part, named by its subtype.
func (s *scene) readParts(body *element, parts []sipmsg.Part) {
	var key *xmlsec.Key
	if slices.ContainsFunc(parts, isXML) {
		key = s.xmlKey()
	}
	for _, part := range parts {
		e := body.add(strings.TrimPrefix(part.MediaType(), "application/"), "")
		e.addNonEmpty("Content-ID", part.Get("Content-ID"))
		switch {
		case part.MediaType() == "application/sdp":
			readSDP(e, part.Body)
			s.readKeyMessages(e)
		case part.MediaType() == "application/mikey" && !s.message.fromUE:
			s.readMIKEY(e, part.Body, s.term("ID_User_A"))
		case part.MediaType() == "application/mikey" && (s.message.method == "MESSAGE" || s.message.method == "REFER"):
			s.readMIKEY(e, part.Body, s.term("called user"))
		case part.MediaType() == "application/mikey":
			s.readMIKEY(e, part.Body, s.term("PublicServiceId"))
		case isXML(part):
			s.readXMLPart(e, part, key)
		default:
			s.readDataPart(e, part.Body)
		}
		if part.MediaType() == signedXML {
			e.add(signatureCheck, "").fail(verifyParts(part.Body, parts, key))
		}
	}
}

func isXML(part sipmsg.Part) bool { return strings.HasSuffix(part.MediaType(), "+xml") }

func (s *scene) readXMLPart(e *element, part sipmsg.Part, key *xmlsec.Key) {
	root, err := xmlsec.Parse(part.Body)
	if err != nil {
		e.fail(err)
		return
	}
	reader := xmlReader{key: key}
	reader.read(e, root)
	if reader.deciphered {
		clear := etree.NewDocumentWithRoot(root)
		clear.Indent(2)
		text, _ := clear.WriteToString() // a strings.Builder takes any write
		s.message.deciphered = append(s.message.deciphered, part.MediaType()+"\n"+text)
	}
	s.readReferred(e.find("resource-lists/list/entry/@uri"))
	for _, keys := range []string{"GMK-GKTPs", "on-network-regrouped-GKTPs"} {
		gktp := e.find("xcap-diff/element/GKTPs/" + keys + "/GKTP")
		if gktp == nil {
			continue
		}
		gktp.open = func(e *element) {
			data, err := hex.DecodeString(e.value)
			if e.fail(err); err == nil {
				s.readMIKEY(e, data, s.term("ID_User_A"))
			}
		}
	}
}

// verifyParts checks that the signatures are right and cover every other XML part.
func verifyParts(signatures []byte, parts []sipmsg.Part, key *xmlsec.Key) error {
	if key == nil {
		return errNoCSK
	}
	var signed []xmlsec.Part
	for _, part := range parts {
		if isXML(part) && part.MediaType() != signedXML {
			signed = append(signed, xmlsec.Part{ContentID: part.Get("Content-ID"), Body: part.Body})
		}
	}
	return xmlsec.VerifyParts(signatures, signed, *key)
}

// xmlKey derives the XML protection keys from the CSK that the UE sent or accepted
// last, in this message or before it. It returns nil if there is none.
func (s *scene) xmlKey() *xmlsec.Key {
	for m := s.message; m != nil; m = m.previous {
		if m.sip == nil || !m.fromUE {
			continue
		}
		carrier, recipient := m, "PublicServiceId"
		if m.status/100 == 2 && m.get("CSeq/method") == "MESSAGE" {
			carrier, recipient = m.request(), "ID_User_A"
		}
		if carrier == nil || carrier.sip == nil {
			continue
		}
		data, found := carrier.sip.Content("application/mikey")
		if !found {
			continue
		}
		if delivery, err := s.open(data, s.term(recipient)); err == nil && delivery.Key.ID.Purpose() == mckey.CSK {
			return new(delivery.Key.XPK(s.term("ID_User_A")))
		}
	}
	return nil
}
