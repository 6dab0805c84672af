package content

import (
	"encoding/binary"
	"fmt"
	"math/big"
	"strings"
	"time"

	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/wire/mikey"
)

// sakkeHeader has the rows of the common header for a key with a purpose tag.
func sakkeHeader(purpose string) row {
	return together(
		at("Data Type", is("26")),
		at("V", is("0")),
		at("PRF func", is("1")),
		at("CSB ID/purpose tag", is(purpose)),
		at("#CS", is("0")),
		at("CS ID map type", is("1")),
	)
}

func identity(payload, id string) row {
	return group(payload, at("ID Type", is("1")), at("ID data", is(id)))
}

// sakkeBody has the payloads that carry a key from one identity to another.
func sakkeBody(key, from, to string) row {
	return together(
		at("Timestamp", number),
		at("RAND/len", between(16, 255)),
		identity("IDRi", from), identity("IDRr", to),
		identity("IDRkmsi", "{KMS_Hostname}"), identity("IDRkmsr", "{KMS_Hostname}"),
		group("SAKKE",
			at("SAKKE params", is("1")),
			at("ID scheme", is("2")),
			at("SAKKE data", anything("a "+key+" encapsulated for "+to)),
		),
		group("SIGN", at("S type", is("2")), at("S data", anything("an ECCSI signature by "+from))),
	)
}

// cryptoSession has the rows of a message that does not rely on the default profile.
func cryptoSession(id expectation) row {
	return together(
		at("#CS", is("1")),
		at("CS ID map type", is("2")),
		group("CS ID map info", at("CS ID", id), at("Prot type", is("0")), at("#P", is("1"))),
		group("Security Properties",
			at("Policy no", is("{top:CS ID map info/Policy_no}")),
			at("Prot type", is("0")),
			at("param 0", is("6")), at("param 1", is("16")), at("param 4", is("12")),
			at("param 5", is("0")), at("param 6", is("0")), at("param 20", is("16")),
		),
	).when(formula(func(s *scene) bool { return s.top.get("#CS") != "0" }))
}

var cskMessage = &table{number: "5.5.9.1-1", rows: []row{
	sakkeHeader("0010"),
	cryptoSession(is("6")),
	sakkeBody("CSK", "{ID_User_A}", "{PublicServiceId}"),
}}

// CSKDownload is the MESSAGE with which the SS gives the UE a new CSK.
var CSKDownload = ssMessage(ownInfoOfSS(), described("mikey", cskDownload))

// cskDownload has the purpose tag of the table's comment. Its value column has that of a PCK.
var cskDownload = &table{number: "5.5.9.1-1A", rows: []row{
	sakkeHeader("0010"),
	at("CS ID map info", absent),
	at("Next payload", is("Timestamp, RAND, IDRi, IDRr, IDRkmsi, IDRkmsr, SAKKE")),
	sakkeBody("CSK", "{PublicServiceId}", "{ID_User_A}"),
	at("Timestamp", about("{now}")),
	at("RAND/len", is("16")),
}}

var gmkMessage = &table{number: "5.5.9.1-3", rows: []row{
	sakkeHeader("0000"),
	at("Next payload", is("Timestamp, RAND, IDRi, IDRr, IDRkmsi, IDRkmsr, SAKKE, General Extension")),
	sakkeBody("GMK", "{GMS_Hostname}", "{ID_User_A}"),
	at("Timestamp", about("{now}")),
	at("RAND/len", is("16")),
	group("General Extension",
		at("Type", is("7")),
		at("Message Type", is("C3")),
		at("Date and Time", is("{top:Timestamp}")),
		at("Payload ID", is("00000000")),
		at("Payload sequence number", is("00")),
		at("Payload algorithm", is("01")),
		at("DPPK-ID", is("{top:CSB ID}")),
		at("Payload type", is("78")),
		at("Payload content type", is("02")),
		group("Data",
			at("Status", is("1")),
			each(is("0"), "Activation Time", "Expiry Time"),
			at("Text", empty),
			at("Group IDs", is("{Group_A_ID}")),
			at("Group IDs", is(GroupTID)).when(ofTemporaryGroup).from("5.3.22.4-9"),
		),
	),
}}

var identityRoles = map[mikey.Role]string{1: "IDRi", 2: "IDRr", 6: "IDRkmsi", 7: "IDRkmsr"}

// readMIKEY adds the fields of an I_MESSAGE to e, and opens it with the keys of
// its intended recipient. Times are in seconds since 1970.
func (s *scene) readMIKEY(e *element, data []byte, recipient string) {
	m, err := mikey.Decode(data)
	if err != nil {
		e.fail(err)
		return
	}
	readMIKEYHeader(e, m)
	var order []string
	for _, payload := range m.Payloads {
		order = append(order, readPayload(e, payload).name)
	}
	e.add("Next payload", strings.Join(order, ", "))

	sign := e.add("SIGN", "")
	sign.add("S type", decimal(m.SignatureType))
	delivery, err := s.open(data, recipient)
	if signature := sign.add("S data", ""); err != nil {
		// Opening fails on a bad signature too, so find out which it was.
		if _, errSignature := s.domain().Verify(data); errSignature != nil {
			signature.fail(errSignature)
		} else {
			e.find("SAKKE/SAKKE data").fail(err)
		}
		return
	}
	if extension := e.find("General Extension"); extension != nil {
		readKeyParameters(extension.add("Data", ""), delivery.Parameters)
	}
}

func readMIKEYHeader(e *element, m *mikey.Message) {
	e.add("Data Type", decimal(m.DataType))
	e.add("V", bit(m.V))
	e.add("PRF func", decimal(m.PRF))
	e.add("CSB ID", fmt.Sprintf("%08X", m.CSBID)).add("purpose tag", fmt.Sprintf("%04b", m.CSBID>>28))
	e.add("#CS", decimal(len(m.Sessions)))
	e.add("CS ID map type", decimal(m.MapType))
	for _, session := range m.Sessions {
		info := e.add("CS ID map info", "")
		info.add("CS ID", decimal(session.ID))
		info.add("Prot type", decimal(session.Protocol))
		info.add("#P", decimal(len(session.Policies)))
		for _, policy := range session.Policies {
			info.add("Policy_no", decimal(policy))
		}
	}
}

func bit(set bool) string {
	if set {
		return "1"
	}
	return "0"
}

func readPayload(parent *element, payload mikey.Payload) *element {
	e := parent.add("payload "+decimal(payload.Type()), "")
	switch p := payload.(type) {
	case mikey.Timestamp:
		e.name, e.value = "Timestamp", decimal(p.Time().Unix())
	case mikey.RAND:
		e.name = "RAND"
		e.add("len", decimal(len(p)))
	case mikey.ID:
		if name, ok := identityRoles[p.Role]; ok {
			e.name = name
		}
		e.add("ID Type", decimal(p.IDType))
		e.add("ID data", string(p.Data))
	case mikey.Policy:
		e.name = "Security Properties"
		e.add("Policy no", decimal(p.Number))
		e.add("Prot type", decimal(p.Protocol))
		for _, parameter := range p.Parameters {
			e.add("param "+decimal(parameter.Type), new(big.Int).SetBytes(parameter.Value).String())
		}
	case mikey.SAKKE:
		e.name = "SAKKE"
		e.add("SAKKE params", decimal(p.ParameterSet))
		e.add("ID scheme", decimal(p.IDScheme))
		e.add("SAKKE data", "")
	case mikey.Extension:
		e.name = "General Extension"
		e.add("Type", decimal(p.ExtensionType))
		readProtectedPayload(e, p.Data)
	}
	return e
}

// readProtectedPayload adds the clear fields of TS 33.180 clause 8.5.4.
func readProtectedPayload(e *element, data []byte) {
	const clearLength = 36
	if len(data) < clearLength {
		e.fault = fmt.Sprintf("only %d octets", len(data))
		return
	}
	octets := func(name string, from, to int) { readOctets(e.add(name, ""), data[from:to]) }
	octets("Message Type", 0, 1)
	e.add("Date and Time", decimal(uint64(data[1])<<32|uint64(binary.BigEndian.Uint32(data[2:]))))
	octets("Payload ID", 6, 10)
	octets("Payload sequence number", 10, 11)
	octets("Payload algorithm", 11, 12)
	octets("DPPK-ID", 28, 32)
	octets("Payload type", 32, 33)
	if data[32] != 0 {
		octets("Payload content type", 35, 36)
	}
}

func readKeyParameters(e *element, p mckey.Parameters) {
	seconds := func(t time.Time) string {
		if t.IsZero() {
			return "0"
		}
		return decimal(t.Unix())
	}
	e.add("Status", bit(!p.Revoked))
	e.add("Activation Time", seconds(p.Activation))
	e.add("Expiry Time", seconds(p.Expiry))
	e.add("Text", p.Text)
	e.add("Group IDs", strings.Join(p.Groups, ", "))
}
