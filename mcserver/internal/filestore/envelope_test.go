package filestore

import (
	"bytes"
	"io"
	"mime/multipart"
	"net/http"
	"net/http/httptest"
	"net/textproto"
	"testing"
)

func TestFileSizeIsKnownBeforeItIsRead(t *testing.T) {
	for _, size := range []int{0, 1, 50_001} {
		var body bytes.Buffer
		w := multipart.NewWriter(&body)
		for _, n := range []int{700, size} {
			part, _ := w.CreatePart(textproto.MIMEHeader{"Content-Type": {octetStream}})
			_, _ = part.Write(make([]byte, n))
		}
		_ = w.Close()
		r := httptest.NewRequestWithContext(t.Context(), http.MethodPost, "/", &body)
		r.Header.Set("Content-Type", "multipart/mixed;boundary="+w.Boundary())
		e, err := openEnvelope(r)
		if err == nil {
			_, err = e.NextRawPart()
		}
		if err != nil {
			t.Fatal(err)
		}
		file, declared, err := e.file()
		if err != nil {
			t.Fatal(err)
		}
		if read, err := io.Copy(io.Discard, file); err != nil || declared != int64(size) || read != declared {
			t.Errorf("%d octets are declared as %d and read as %d (%v)", size, declared, read, err)
		}
	}
}
