package config

import (
	"strings"
	"testing"
)

func TestOverlayChangesOnlyWhatItNames(t *testing.T) {
	c, err := Parse("lab.yaml", []byte("pdns:\n  mcx:\n    apn: mission\nsecurity:\n  tls: off\n"))
	if err != nil {
		t.Fatal(err)
	}
	if got := c.PDNs.MCX; got.APN != "mission" || got.QCI != 69 || c.Security.TLS || !c.Security.SRTP {
		t.Errorf("PDN %+v, security %+v", got, c.Security)
	}
}

const oneUser = `
groups: []
users:
  - &first
    name: A
    imsi: 001010000000017
    imeisv: 0010010000010001
    usim: {algorithm: xor, k: "00 01 02 03 04 05 06 07 08 09 0A 0B 0C 0D 0E 0F"}
    private_id: a@ims.test
    public_id: sip:a@ims.test
    username: a
    password: 0123
    mc_id: a@mc.test
    client_id: urn:uuid:1
    participant_type: dispatcher
    pdns: [ims, mcx]
`

func TestScalarsKeepTheirText(t *testing.T) {
	c, err := Parse("lab.yaml", []byte(oneUser+"pdns: {ims: {qci: 010}}"))
	if err != nil {
		t.Fatal(err)
	}
	u := c.Users[0]
	if len(c.Users) != 1 || u.IMSI != "001010000000017" || u.Password != "0123" || u.USIM.K[15] != 15 || c.PDNs.IMS.QCI != 10 {
		t.Errorf("users %+v, QCI %d", c.Users, c.PDNs.IMS.QCI)
	}
}

func TestKeysAndWordsAreReadInAnyLetterCase(t *testing.T) {
	if c, err := Parse("lab.yaml", []byte("\ufeffPDNs:\r\n  Default: IMS\r\n")); err != nil || c.PDNs.Default != PDNIMS {
		t.Errorf("configuration %+v, error %v", c, err)
	}
}

func TestInvisibleCharactersAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"format:\u00a01\nplmn: 001/01": "line 1 has a no-break space",
		"security:\n\ttls: true":       "line 2 is indented with a tab",
	} {
		if _, err := Parse("lab.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestErrorsNameFileLineAndKey(t *testing.T) {
	for text, want := range map[string]string{
		"format: 2":                             "lab.yaml:1: format is 2, but",
		"\nplmn: 1":                             "lab.yaml:2: plmn is not valid",
		"security:\n  tsl: false":               "lab.yaml:2: security.tsl is not a setting; the keys here are ims_aka,",
		"security:\n  tls: maybe":               `lab.yaml:2: security.tls is not valid: "maybe" is not true or false`,
		"security:\n  tls:":                     "lab.yaml:2: security.tls has no value",
		"security:\n  ims_aka: false":           "lab.yaml:2: security.ims_aka does not fit: security.ipsec",
		"plmn: 001/01\nplmn: 001/02":            "lab.yaml:2: plmn is given twice",
		"pdns:\n  mcx:\n    qci: 300":           "lab.yaml:3: pdns.mcx.qci is not valid: 300 is out of range",
		"pdns:\n  mcx:\n    qci: 0":             "lab.yaml:3: pdns.mcx.qci is 0, want 1 to 254",
		"pdns:\n  mcx:\n    qci: 65":            "lab.yaml:3: pdns.mcx.qci is 65, a GBR class",
		"pdns:\n  default: mms":                 `lab.yaml:2: pdns.default is "mms", want mcx or ims or internet`,
		"addresses:\n  enb: 10.9.0.1":           "lab.yaml:2: addresses.enb does not fit: pdns.internet.pool overlaps it",
		"names:\n  kms: a b":                    `lab.yaml:2: names.kms is "a b", want a name`,
		"names:\n  kms: \"a\\r\\nVia: b\"":      "lab.yaml:2: names.kms is not valid",
		"users: A":                              "lab.yaml:1: users wants a list",
		"users:\n  - name: A":                   "lab.yaml:2: users[0].imsi is missing",
		"- a":                                   "lab.yaml:1: the file wants a mapping",
		"plmn: 001/01\n\tusers: []":             "lab.yaml:2: not valid YAML",
		"plmn: 001/01\n---\nplmn: 001/02":       "lab.yaml:2: a second YAML document",
		"security: &s\n  <<: *s":                "lab.yaml:1: security wants a mapping",
		oneUser + "  - <<: *first\n    name: B": "users[1].imsi is the same as users[0].imsi",
	} {
		if _, err := Parse("lab.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q:\ngot  %v\nwant %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(oneUser)
	f.Fuzz(func(t *testing.T, text string) {
		if c, err := Parse("lab.yaml", []byte(text)); (c == nil) == (err == nil) {
			t.Errorf("configuration %v with error %v", c, err)
		}
	})
}
