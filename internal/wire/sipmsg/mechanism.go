package sipmsg

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// Mechanism is one element of Security-Client, Security-Server or
// Security-Verify (RFC 3329).
type Mechanism struct {
	Name   string // in lower case
	Params Params
}

// ParseMechanism reads one element of a security header.
func ParseMechanism(s string) (Mechanism, error) {
	name, rest, _ := strings.Cut(s, ";")
	if name = trimSpace(name); !isToken(name) {
		return Mechanism{}, fmt.Errorf("%.40q is not a security mechanism", s)
	}
	params, err := ParseParams(rest)
	return Mechanism{strings.ToLower(name), params}, err
}

func (m Mechanism) String() string { return m.Name + m.Params.String() }

// Equal reports whether two mechanisms differ at most in case and in the order
// of their parameters.
func (m Mechanism) Equal(other Mechanism) bool {
	canonical := func(params Params) []string {
		return slices.Sorted(strings.SplitSeq(strings.ToLower(params.String()), ";"))
	}
	return m.Name == other.Name && slices.Equal(canonical(m.Params), canonical(other.Params))
}

// Mechanisms parses every element of a security header.
func (h Header) Mechanisms(name string) ([]Mechanism, error) {
	return parseList(h, name, ParseMechanism)
}

// SetMechanisms replaces a security header.
func (h *Header) SetMechanisms(name string, mechanisms []Mechanism) {
	elements := make([]string, len(mechanisms))
	for i, m := range mechanisms {
		elements[i] = m.String()
	}
	h.SetList(name, elements)
}

const ipsec3GPP = "ipsec-3gpp"

// IPsec is the mechanism ipsec-3gpp of TS 33.203 annex H, for ESP in transport
// mode. The SPIs are those of the sender's inbound SAs.
type IPsec struct {
	Integrity  string  // alg, in lower case
	Encryption string  // ealg, in lower case
	Preference float64 // q; 0 if absent
	ClientSPI  uint32
	ServerSPI  uint32
	ClientPort uint16
	ServerPort uint16
}

// IPsec reads m as ipsec-3gpp. It fails for another mechanism, protocol or mode.
func (m Mechanism) IPsec() (IPsec, error) {
	word := func(name, absent string) string { return strings.ToLower(cmp.Or(m.Params.Get(name), absent)) }
	if m.Name != ipsec3GPP || word("prot", "esp") != "esp" || word("mod", "trans") != "trans" {
		return IPsec{}, fmt.Errorf("%.60q is not %s with ESP in transport mode", m, ipsec3GPP)
	}
	var err error
	number := func(name string, bits int) uint64 {
		n, parseErr := strconv.ParseUint(m.Params.Get(name), 10, bits)
		if parseErr != nil || n == 0 {
			err = fmt.Errorf("%s of %s is %.20q, not a positive %d-bit number", name, ipsec3GPP, m.Params.Get(name), bits)
		}
		return n
	}
	p := IPsec{
		Integrity:  word("alg", ""),
		Encryption: word("ealg", "null"),
		ClientSPI:  uint32(number("spi-c", 32)),
		ServerSPI:  uint32(number("spi-s", 32)),
		ClientPort: uint16(number("port-c", 16)),
		ServerPort: uint16(number("port-s", 16)),
	}
	p.Preference, _ = strconv.ParseFloat(m.Params.Get("q"), 64)
	return p, err
}

// Mechanism is the inverse of [Mechanism.IPsec]. Without SPIs it names only the
// algorithms.
func (p IPsec) Mechanism() Mechanism {
	var params Params
	if p.Preference > 0 {
		params = Params{{"q", strconv.FormatFloat(p.Preference, 'g', 3, 64)}}
	}
	params = append(params, Param{"alg", p.Integrity}, Param{"ealg", p.Encryption}, Param{"prot", "esp"}, Param{"mod", "trans"})
	if p.ClientSPI != 0 {
		params = append(params,
			Param{"spi-c", fmt.Sprint(p.ClientSPI)}, Param{"spi-s", fmt.Sprint(p.ServerSPI)},
			Param{"port-c", fmt.Sprint(p.ClientPort)}, Param{"port-s", fmt.Sprint(p.ServerPort)})
	}
	return Mechanism{ipsec3GPP, params}
}
