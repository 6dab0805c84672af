package mcdata

import (
	"bytes"
	"fmt"
	"mime"

	"github.com/mcxemu/mcxemu/internal/mcbody"
	"github.com/mcxemu/mcxemu/internal/msrpstack"
	"github.com/mcxemu/mcxemu/internal/wire/mcdata"
	"github.com/mcxemu/mcxemu/internal/wire/msrp"
)

// payloadStart is enough of a DATA PAYLOAD to show its form: its own two octets,
// the security element's three, and the header of a protected payload.
const payloadStart = 2 + 3 + mcdata.ProtectedHeader

func overLimit(size int) error {
	return fmt.Errorf("a short message of %d octets is over the limit: %w", size, msrp.StopSending)
}

// arrivingShort refuses a short message as soon as the total of its Byte-Range,
// less the framing before and after the data, is over the limit.
type arrivingShort struct {
	msrpstack.Sink
	delimiter    []byte
	total, limit int
	head         []byte
}

func collectShort(contentType string, size int64, limit int, take func([]byte) error) (msrpstack.Sink, error) {
	sink, err := msrpstack.Collect(size, min(limit, mcdata.MaxData)+mcbody.MaxDataEnvelope, take)
	_, params, _ := mime.ParseMediaType(contentType)
	if err != nil || size <= int64(limit) || params["boundary"] == "" {
		return sink, err
	}
	return &arrivingShort{Sink: sink, delimiter: []byte("\r\n--" + params["boundary"]), total: int(size), limit: limit, head: []byte("\r\n")}, nil
}

func (a *arrivingShort) Write(p []byte) (int, error) {
	if room := mcbody.MaxDataEnvelope - len(a.head); room > 0 {
		a.head = append(a.head, p[:min(len(p), room)]...)
		if size := a.declared(); size > a.limit {
			return 0, overLimit(size)
		}
	}
	return a.Sink.Write(p)
}

// declared returns the size of the data if they are the second part, after the
// signalling, and have begun. Otherwise it returns 0.
func (a *arrivingShort) declared() int {
	pieces := bytes.SplitN(a.head, a.delimiter, 3)
	if len(pieces) < 3 {
		return 0
	}
	header, data, _ := bytes.Cut(pieces[2], []byte("\r\n\r\n"))
	if len(data) < payloadStart || !bytes.Contains(bytes.ToLower(header), []byte(mcdata.PayloadType)) {
		return 0
	}
	// The head starts with a line end that the body has not, so that the first delimiter is like the others.
	toCome := a.total - (len(a.head) - len("\r\n"))
	return mcdata.DataSize(data) + toCome - len(a.delimiter) - len("--\r\n")
}
