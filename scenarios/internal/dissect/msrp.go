package dissect

import (
	"bytes"
	"strings"
)

// MSRP is the layer of MCData's media plane.
const MSRP Layer = "MSRP"

// msrpMessage goes by the start line, since a long request is revealed only in part.
func msrpMessage(data []byte) Message {
	line, _, _ := bytes.Cut(data, []byte("\r\n"))
	words := strings.SplitN(text(line), " ", 3)
	return Message{MSRP, "MSRP " + words[len(words)-1], func() string { return text(data) }}
}
