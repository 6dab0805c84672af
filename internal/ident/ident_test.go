package ident

import "testing"

func TestPLMNOctets(t *testing.T) {
	for text, octets := range map[string][3]byte{"001/01": {0x00, 0xf1, 0x10}, "310/410": {0x13, 0x00, 0x14}} {
		p, err := ParsePLMN(text)
		if err != nil || p.Octets() != octets {
			t.Errorf("%s encodes as %x, %v; want %x", text, p.Octets(), err, octets)
		}
		if back, err := PLMNFromOctets(octets); err != nil || back != p {
			t.Errorf("%x decodes as %v, %v; want %v", octets, back, err, p)
		}
	}
	if p, err := PLMNFromOctets([3]byte{0x0a, 0xf1, 0x10}); err == nil {
		t.Errorf("a hexadecimal digit decodes as %v", p)
	}
}

func TestBadIdentitiesAreRefused(t *testing.T) {
	for _, s := range []string{"", "00101", "0010100000000001", "00101x000000001", "1.01E+12"} {
		if _, err := ParseIMSI(s); err == nil {
			t.Errorf("IMSI %q accepted", s)
		}
	}
	for _, s := range []string{"00101", "1/1", "001/1", "001/0a"} {
		if _, err := ParsePLMN(s); err == nil {
			t.Errorf("PLMN %q accepted", s)
		}
	}
}

func TestAPN(t *testing.T) {
	const apn, labels = APN("IMS.mnc001.mcc001.gprs"), "\x03IMS\x06mnc001\x06mcc001\x04gprs"
	if got := apn.Canonical(); got != "ims" {
		t.Errorf("canonical form %q", got)
	}
	if got := string(apn.Labels()); got != labels {
		t.Errorf("labels %q", got)
	}
	if got, err := APNFromLabels([]byte(labels)); err != nil || got != apn {
		t.Errorf("decoded %q, %v", got, err)
	}
	if got, err := APNFromLabels([]byte("\x04ims")); err == nil {
		t.Errorf("short label decoded as %q", got)
	}
}
