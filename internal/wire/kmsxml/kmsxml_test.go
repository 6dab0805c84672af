package kmsxml

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/testenv"
	"github.com/mcxemu/mcxemu/internal/xmlsec"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

var (
	testKeys = &Keys{
		Transport: xmlsec.Key{ID: 1, Cipher: bytes.Repeat([]byte{1}, 32)},
		Integrity: xmlsec.Key{ID: 2, Integrity: bytes.Repeat([]byte{2}, 32)},
	}
	header      = Header{"<a&b>@mc.test", "kms.test", time.Date(2030, 1, 2, 3, 4, 5, 0, time.UTC), "https://kms.test/x"}
	certificate = &Response{Header: header, Certificate: &Certificate{"cert", "kms.test", true, 2592000, 17, []byte{4, 0xab}, []byte{4, 0xcd}}}
	keySets     = &Response{Header: header, KeySets: []KeySet{{
		"kms.test", "sip:a@mc.test", bytes.Repeat([]byte{0xff}, 32), 1583, false,
		bytes.Repeat([]byte{0xa1}, 257), bytes.Repeat([]byte{0xb2}, 32), bytes.Repeat([]byte{0xc3}, 65),
	}}}
	responses = []*Response{certificate, keySets, {Header: header, Error: &Error{403, "not yours"}}}
)

func TestBothWays(t *testing.T) {
	for _, keys := range []*Keys{testKeys, nil} {
		for _, response := range responses {
			got, err := DecodeResponse(must(response.Encode(keys)), keys)
			if diff := cmp.Diff(response, got); err != nil || diff != "" {
				t.Errorf("%v\n%s", err, diff)
			}
		}
		if got, err := DecodeRequest(must(Request{header}.Encode(keys)), keys); err != nil || got.Header != header {
			t.Errorf("got %+v, %v", got, err)
		}
	}
}

func TestXmlsec1VerifiesOurMessages(t *testing.T) {
	messages := [][]byte{must(Request{header}.Encode(testKeys))}
	for _, response := range responses {
		messages = append(messages, must(response.Encode(testKeys)))
	}
	write := func(content []byte) string {
		path := filepath.Join(t.TempDir(), "file")
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	for _, message := range messages {
		testenv.Run(t, "xmlsec1", "--verify", "--hmackey", write(testKeys.Integrity.Integrity),
			"--id-attr:Id", "KmsRequest", "--id-attr:Id", "KmsResponse", write(message))
	}
}

func TestOtherSpellingsAreRead(t *testing.T) {
	others := strings.NewReplacer("UserIdFormat", "UserIDFormat", "ClientReqUrl", "ClientReqUri", "05Z<", "05<",
		strings.Repeat("FF", 32), strings.Repeat("/", 42)+"8=")
	for _, response := range responses {
		got, err := DecodeResponse([]byte(others.Replace(string(must(response.Encode(nil))))), nil)
		if diff := cmp.Diff(response, got); err != nil || diff != "" {
			t.Errorf("%v\n%s", err, diff)
		}
	}
}

func TestRefusals(t *testing.T) {
	otherTrK := &Keys{xmlsec.Key{ID: 1, Cipher: make([]byte, 32)}, testKeys.Integrity}
	for _, c := range []struct {
		response       *Response
		sender, reader *Keys
		old, new, want string
	}{
		{certificate, testKeys, testKeys, "04AB", "04AC", "was changed"},
		{certificate, nil, testKeys, "", "", "is not signed"},
		{keySets, otherTrK, testKeys, "", "", "under another key"},
		{keySets, testKeys, nil, "", "", "<UserDecryptKey>"},
		{certificate, nil, nil, "mcsecKMS", "other", "holds no <KmsResponse>"},
		{certificate, nil, nil, ">2592000<", ">0<", "must not be zero"},
		{certificate, nil, nil, ">2<", ">1<", "1 is not supported"},
		{certificate, nil, nil, "PubEncKey", "Other", "<PubEncKey> is missing"},
		{keySets, nil, nil, "1583", "-1", "<KeyPeriodNo>"},
		{keySets, nil, nil, "2030-", "soon", "<Time>"},
	} {
		text := strings.ReplaceAll(string(must(c.response.Encode(c.sender))), c.old, c.new)
		if _, err := DecodeResponse([]byte(text), c.reader); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("got %v, want %q", err, c.want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, response := range responses {
		f.Add(must(response.Encode(nil)))
		f.Add(must(response.Encode(testKeys)))
	}
	f.Add(must(Request{header}.Encode(testKeys)))
	f.Fuzz(func(t *testing.T, data []byte) {
		_, _ = DecodeResponse(data, nil)
		if got, err := DecodeResponse(data, testKeys); err == nil && got.Header != header {
			t.Errorf("accepted the response %+v, which was never signed", got)
		}
		if got, err := DecodeRequest(data, testKeys); err == nil && got.Header != header {
			t.Errorf("accepted the request %+v, which was never signed", got)
		}
	})
}
