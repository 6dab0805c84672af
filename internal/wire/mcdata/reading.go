package mcdata

import "github.com/mcxemu/mcxemu/internal/wire/octets"

// reading is one answer to each question on which implementations differ, and
// that no octet of a message settles.
type reading struct {
	// applicationSize is the length of the Application ID.
	applicationSize int
	// wrapped puts a length and a whole protected payload after the security element's IEI.
	wrapped bool
}

// The lengths of an Application ID.
const shortApplication, longApplication = 1, 16

// written is the reading in which m is sent. It repeats an Application ID as it came.
func (m *Signal) written() reading {
	if len(m.Application) == longApplication {
		return reading{applicationSize: longApplication}
	}
	return reading{applicationSize: shortApplication}
}

// decode returns the first reading of b that accounts for every octet. If there
// is none, the usual one stands, which ignores all from an unknown element on.
func decode[M any](b []byte, layout func(*M, *octets.Coder, reading, *[][]byte)) (*M, []Payload, error) {
	read := func(r reading) (m *M, payloads []Payload, unread int, err error) {
		var values [][]byte
		m = new(M)
		err = octets.Decode(b, func(c *octets.Coder) {
			layout(m, c, r, &values)
			unread = c.Unread()
		})
		if err == nil {
			payloads, err = splitPayloads(values)
		}
		return m, payloads, unread, err
	}
	readings := []reading{{shortApplication, false}, {longApplication, false}, {shortApplication, true}, {longApplication, true}}
	for _, r := range readings {
		if m, payloads, unread, err := read(r); err == nil && unread == 0 {
			return m, payloads, nil
		}
	}
	m, payloads, _, err := read(readings[0])
	return m, payloads, err
}
