package content

import (
	"encoding/base64"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"strings"
	"time"

	"github.com/beevik/etree"

	"github.com/mcxemu/mcxemu/internal/mckey"
	"github.com/mcxemu/mcxemu/internal/wire/mikey"
	"github.com/mcxemu/mcxemu/internal/xmlsec"
)

const kmsNamespace = "urn:3gpp:ns:mcsecKMSInterface:1.0"

// keySetCheck is the element that carries the verdict on a set of user keys.
const keySetCheck = "RSK, SSK and PVT"

var kmsURI = at("KmsUri", is("{KMS_Hostname}"))

// signedKMS is a KMS message inside the element that signs it.
func signedKMS(name string, id expectation, rows ...row) row {
	return document("Signed"+name, kmsNamespace,
		group(name, at("@Id", id), together(rows...)),
		group("Signature", signature(is(canonicalXML), is("#{top:Signed"+name+"/"+name+"/@Id}"), "{InK-ID}"), verified),
	)
}

var kmsRequest = &table{number: "5.5.4.10.9-1", rows: []row{
	signedKMS("KmsRequest", anyValue,
		at("@Version", is("1.1.0")),
		at("UserUri", is("{ID_User_A}")),
		kmsURI,
		at("Time", anyValue),
		at("ClientReqUrl", expectation{
			text: "a URI with the path {this:Request-Line/Request-URI/path}", values: []string{"{this:Request-Line/Request-URI/path}"},
			test: func(_ *scene, got string, path []string) bool { return strings.HasSuffix(unescaped(got), path[0]) },
		}),
		each(absent, "KrrList", "ClientError"),
	),
}}

func kmsResponse(url expectation, message row) row {
	rows := together(
		kmsURI,
		at("UserUri", is("{MC_ID}")),
		at("Time", expectation{
			text: "the time of the frame",
			test: func(s *scene, got string, _ []string) bool {
				t, err := time.Parse(time.RFC3339, got)
				return err == nil && about("{now}").accepts(s, decimal(t.Unix()))
			},
		}),
		at("ClientReqUrl", url),
		group("KmsMessage", message),
	)
	return together(
		signedKMS("KmsResponse", is("kmsResponse"), rows).when(kmsProtected),
		document("KmsResponse", kmsNamespace, rows).when(not(kmsProtected)),
	)
}

var kmsCertificate = &table{number: "5.5.4.10.6-1", rows: []row{
	kmsResponse(isURL("{KMS}/init"), group("KmsInit",
		at("@Version", is("1.0.0")),
		group("KmsCertificate",
			at("@Version", is("1.1.0")),
			at("@Role", is("Root")),
			at("CertUri", is("{KMS_CertUri}")),
			kmsURI,
			each(absent, "Issuer", "ValidFrom", "ValidTo", "ParameterSet", "KmsDomainList"),
			at("Revoked", is("false")),
			at("UserIdFormat", is("2")),
			at("UserKeyPeriod", is("{UserKeyPeriod}")),
			at("UserKeyOffset", satisfies("a number below {UserKeyPeriod}", func(s *scene, got string) bool {
				return between(0, s.domain().KeyPeriod-1).accepts(s, got)
			})),
			at("PubEncKey", isToken("{Z_T}")),
			at("PubAuthKey", isToken("{KPAK}")),
		),
	)),
}}

var userKeys = []string{"UserDecryptKey", "UserSigningKeySSK", "UserPubTokenPVT"}

var kmsKeySet = &table{number: "5.5.4.10.8-1", rows: []row{
	kmsResponse(keyProvisionURL, group("KmsKeyProv",
		at("@Version", is("1.0.0")),
		group("KmsKeySet",
			at("@Version", is("1.1.0")),
			kmsURI,
			each(absent, "CertUri", "Issuer", "ValidFrom", "ValidTo"),
			at("UserUri", is("{ID_User_A}")),
			at("UserID", isToken("{UID}", "{UID in base64}")),
			at("KeyPeriodNo", is("{KeyPeriodNo}")),
			at("Revoked", is("false")),
			generated(func(*scene) []row {
				var rows []row
				for _, name := range userKeys {
					rows = append(rows, group(name+"/EncryptedKey",
						at("EncryptionMethod/@Algorithm", is("http://www.w3.org/2001/04/xmlenc#kw-aes256")),
						at("KeyInfo/KeyName", is("{TrK-ID}")),
						at("CipherData/CipherValue", anything("a key wrapped under the TrK")),
					))
				}
				return rows
			}).when(kmsProtected),
			at(keySetCheck, anything("the keys of {ID_User_A} for this period")),
		),
	)),
}}

// kmsMessage returns the KmsResponse in an HTTP response.
func kmsMessage(m *message) *element {
	if signed := m.find("Message-body/SignedKmsResponse"); signed != nil {
		return signed.find("KmsResponse")
	}
	return m.find("Message-body/KmsResponse")
}

// readKMSSecurity adds the verdicts on the signature and the keys of a KMS
// message, if that is what body holds.
func (s *scene) readKMSSecurity(body *element, root *etree.Element) {
	c := s.checker
	keys := c.cfg.MCSecurity.KMS.Keys(c.user, s.term("ID_User_A"))
	message, e := root, body.find(root.Tag)
	if name, signed := strings.CutPrefix(root.Tag, "Signed"); signed && keys != nil {
		if message = root.SelectElement(name); message == nil {
			return
		}
		if signature := e.find("Signature"); signature != nil {
			signature.add(signatureCheck, "").fail(xmlsec.VerifyElement(message, keys.Integrity))
		}
		e = e.find(name)
	}
	const path = "KmsMessage/KmsKeyProv/KmsKeySet"
	set, xmlSet := e.find(path), message.FindElement(path)
	if set == nil || xmlSet == nil {
		return
	}
	var secrets [3][]byte
	for i, name := range userKeys {
		var err error
		if keys == nil {
			secrets[i], err = hex.DecodeString(set.get(name))
			set.find(name).fail(err)
		} else {
			secrets[i], err = xmlsec.UnwrapKey(xmlSet.SelectElement(name).NotNil(), keys.Transport)
			set.find(name + "/EncryptedKey/CipherData/CipherValue").fail(err)
		}
	}
	domain := s.domain()
	_, err := domain.ParseIdentity(s.term("ID_User_A"), domain.PeriodAt(s.message.frame.Time), secrets[0], secrets[1], secrets[2])
	set.add(keySetCheck, "").fail(err)
}

// domain returns the security domain of the KMS. Only its offset is neither in
// the configuration nor in the credentials, and comes from the certificate.
func (s *scene) domain() *mckey.Domain {
	c := s.checker
	offset, _ := s.source("KMS Certificate").number("UserKeyOffset")
	return c.creds.KMS.Domain(c.cfg.Names.KMS, uint64(c.cfg.MCSecurity.KMS.KeyPeriod.Seconds()), offset)
}

// delivery is the outcome of opening an I_MESSAGE.
type delivery struct {
	*mckey.Delivery
	err error
}

// open verifies an I_MESSAGE and takes its key out, as its recipient would.
func (s *scene) open(data []byte, recipient string) (*mckey.Delivery, error) {
	name := recipient + " " + string(data)
	d, seen := s.checker.opened[name]
	if !seen {
		d.Delivery, d.err = s.openAs(data, recipient)
		s.checker.opened[name] = d
	}
	return d.Delivery, d.err
}

func (s *scene) openAs(data []byte, recipient string) (*mckey.Delivery, error) {
	m, err := mikey.Decode(data)
	if err != nil {
		return nil, err
	}
	timestamps := mikey.All[mikey.Timestamp](m)
	if len(timestamps) == 0 {
		return nil, errors.New("no timestamp to tell the key period")
	}
	domain := s.domain()
	identity, err := s.checker.creds.KMS.Issue(domain, recipient, domain.PeriodAt(timestamps[0].Time()))
	if err != nil {
		return nil, err
	}
	return identity.Open(data)
}

// keyName is a key's ID as KeyName has it.
func keyName(id uint32) string {
	return base64.StdEncoding.EncodeToString(binary.BigEndian.AppendUint32(nil, id))
}

// kmsTerm has the values that follow from the KMS's keys.
func (s *scene) kmsTerm(name string) (string, bool) {
	c := s.checker
	keys := c.cfg.MCSecurity.KMS.Keys(c.user, s.term("ID_User_A"))
	domain := s.domain()
	period := domain.PeriodAt(s.message.frame.Time)
	uid := domain.UID(s.term("ID_User_A"), period)
	terms := map[string]string{
		"Z_T":           hex.EncodeToString(domain.Encryption.Bytes()),
		"KPAK":          hex.EncodeToString(domain.Authentication.Bytes()),
		"KeyPeriodNo":   decimal(period),
		"UID":           hex.EncodeToString(uid[:]),
		"UID in base64": base64.StdEncoding.EncodeToString(uid[:]),
		"TrK-ID":        "",
		"InK-ID":        "",
	}
	if keys != nil {
		terms["TrK-ID"], terms["InK-ID"] = keyName(keys.Transport.ID), keyName(keys.Integrity.ID)
	}
	value, ok := terms[name]
	return value, ok
}
