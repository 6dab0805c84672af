package filestore

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strings"
)

// envelope reads the multipart body of an upload. Up to the file it hands the
// parser one octet at a time, so that it knows where in the body the file starts.
type envelope struct {
	*multipart.Reader
	body io.Reader
	// parts is the Content-Length less the closing delimiter, and before is what has been read ahead of the file.
	parts, before int64
	inFile        bool
}

func openEnvelope(r *http.Request) (*envelope, error) {
	kind, params, err := mime.ParseMediaType(r.Header.Get("Content-Type"))
	boundary := params["boundary"]
	if err != nil || !strings.HasPrefix(kind, "multipart/") || boundary == "" {
		return nil, errors.New("the body is not multipart")
	}
	e := &envelope{body: bufio.NewReader(r.Body), parts: r.ContentLength - int64(len("\r\n--"+boundary+"--\r\n"))}
	e.Reader = multipart.NewReader(e, boundary)
	return e, nil
}

func (e *envelope) Read(p []byte) (int, error) {
	if e.inFile {
		return e.body.Read(p)
	}
	if e.before >= maxEnvelope {
		return 0, fmt.Errorf("the file does not start within %d octets", maxEnvelope)
	}
	n, err := e.body.Read(p[:min(len(p), 1)])
	e.before += int64(n)
	return n, err
}

// file returns the next part unread, and its size if it is the last. The size is
// negative if the request has no Content-Length.
func (e *envelope) file() (io.ReadCloser, int64, error) {
	part, err := e.NextRawPart()
	e.inFile = true
	return part, e.parts - e.before, err
}
