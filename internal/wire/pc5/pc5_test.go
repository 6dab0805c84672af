package pc5

import (
	"bytes"
	"encoding/hex"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

func unhex(t testing.TB, text string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func signallingSamples() map[string]*Message {
	fill := func(b byte, n int) []byte { return bytes.Repeat([]byte{b}, n) }
	nonce, signature, address := strings.Repeat("aa", 16), "16"+strings.Repeat("55", 129), "03"+strings.Repeat("fe", 16)
	return map[string]*Message{
		"01 0001 08 0910100000000010 03 00000200" + nonce + "7f7f 12" + signature + address: {
			Type: Request, Sequence: 1, UserInfo: UserInfoOf("001010000000001"), AddressConfig: 3, MaxInactivity: new(uint32(512)),
			Nonce: fill(0xaa, 16), Capabilities: 0x7f7f, SessionID: 0x12, Signature: fill(0x55, 129), LinkLocal: fill(0xfe, 16),
		},
		"0c 0002 7f7f" + nonce + "21 34 10 beef 01 04 112143f5" + signature + "17 0111" + strings.Repeat("77", 273): {
			Type: SecurityModeCommand, Sequence: 2, Capabilities: 0x7f7f, Nonce: fill(0xaa, 16), Algorithms: Choose(2, 1), SessionID: 0x34,
			KDID: []byte{0xbe, 0xef}, UserInfo: UserInfoOf("112345"), Signature: fill(0x55, 129), EncryptedPayload: fill(0x77, 273),
		},
		"0d 0002 0f 0102":              {Type: SecurityModeComplete, Sequence: 2, KDID: []byte{1, 2}},
		"0e 0002 06":                   {Type: SecurityModeReject, Sequence: 2, Cause: OtherError},
		"02 0001 03" + address:         {Type: Accept, Sequence: 1, AddressConfig: 3, LinkLocal: fill(0xfe, 16)},
		"03 0001 02":                   {Type: Reject, Sequence: 1, Cause: AuthenticationFailure},
		"04 0003 00000007 07 00000200": {Type: Keepalive, Sequence: 3, Counter: 7, MaxInactivity: new(uint32(512))},
		"05 0003 00000007":             {Type: KeepaliveAck, Sequence: 3, Counter: 7},
		"06 0004 01":                   {Type: Release, Sequence: 4, Reason: NoLongerNeeded},
		"07 0004":                      {Type: ReleaseAccept, Sequence: 4},
		"0f 0005 7f7f" + nonce + "13":  {Type: RekeyingRequest, Sequence: 5, Capabilities: 0x7f7f, Nonce: fill(0xaa, 16), SessionID: 0x13},
		"10 0005":                      {Type: RekeyingResponse, Sequence: 5},
	}
}

func TestSignalling(t *testing.T) {
	for text, m := range signallingSamples() {
		want := unhex(t, text)
		if got, err := m.Encode(); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%v: got %x, %v; want %x", m.Type, got, err, want)
		}
		if got, err := Decode(want); err != nil || !cmp.Equal(got, m) {
			t.Errorf("%v: %v %s", m.Type, err, cmp.Diff(m, got))
		}
		if _, err := Decode(want[:len(want)-1]); err == nil {
			t.Errorf("%v is accepted without its last octet", m.Type)
		}
	}
}

func TestUserInfo(t *testing.T) {
	for text, want := range map[string]string{"0910100000000010": "001010000000001", "112143f5": "112345", "192143f5": "", "11a1f3": "", "02": "", "": ""} {
		if got := UserInfo(unhex(t, text)).IMSI(); string(got) != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestDiscovery(t *testing.T) {
	for text, m := range map[string]Discovery{
		"99 800001 555555555555 123456 0000000000000000000000":   {Type: Announcement, UE: 0x800001, User: 0x555555555555, Group: 0x123456},
		"9e 555555555555 123456 40 000000000000 00000a 00000000": {Type: Solicitation, User: 0x555555555555, Group: 0x123456, Composition: ForGroup, TargetGroup: 10},
	} {
		want := unhex(t, text)
		if got, err := m.Encode(); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%v: got %x, %v", m.Type, got, err)
		}
		if got, err := DecodeDiscovery(want); err != nil || got != m {
			t.Errorf("%v: got %+v, %v", m.Type, got, err)
		}
	}
}

func TestPDU(t *testing.T) {
	for text, p := range map[string]PDU{
		"10 800001 00000a 01 01 0002 0003 ff": {ToGroup: true, Source: 0x800001, Destination: 10, Bearer: Traffic, PGKIndex: 1, KeyID: 2, Sequence: 3, Data: []byte{0xff}},
		"20 800001 800002 1e 40 1234 0000 ff": {Source: 0x800001, Destination: 0x800002, Bearer: Protected, KeyID: 0x1234, Data: []byte{0xff}},
	} {
		want := unhex(t, text)
		if got, err := DecodePDU(want); err != nil || !cmp.Equal(got, p) || !bytes.Equal(p.Encode(), want) {
			t.Errorf("%s: got %+v, %v and %x", text, got, err, p.Encode())
		}
	}
}

func FuzzDecode(f *testing.F) {
	for text := range signallingSamples() {
		f.Add(unhex(f, text))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		_, _ = DecodeDiscovery(b)
		if p, err := DecodePDU(b); err == nil && !bytes.Equal(p.Encode(), b) {
			t.Error("the PDU changes")
		}
		if m, err := Decode(b); err == nil {
			m.UserInfo.IMSI()
			if _, err := m.Encode(); err != nil {
				t.Error(err)
			}
		}
	})
}
