package pco

// Packet codes of PAP (RFC 1334) and CHAP (RFC 1994).
const (
	papRequest   = 1
	papAck       = 2
	chapResponse = 2
	chapSuccess  = 3
)

// authenticationAnswers accepts any name and secret, since the USIM has already
// proved who the user is. A UE sends its own CHAP challenge too, which needs no answer.
func authenticationAnswers(o Option) [][]byte {
	if len(o.Data) < 4 {
		return nil
	}
	switch code, id := o.Data[0], o.Data[1]; {
	case o.ID == PAP && code == papRequest:
		return [][]byte{{papAck, id, 0, 5, 0}}
	case o.ID == CHAP && code == chapResponse:
		return [][]byte{{chapSuccess, id, 0, 4}}
	}
	return nil
}
