package content

import (
	"bytes"
	"net/url"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// sipHeaders says how to read each header that a row names.
var sipHeaders = []struct {
	read  func(e *element, h sipmsg.Header)
	names []string
}{
	{readVia, []string{"Via"}},
	{readAddresses, []string{
		"From", "To", "Contact", "Route", "Record-Route", "Service-Route",
		"P-Associated-URI", "P-Asserted-Identity", "P-Preferred-Identity", "P-Called-Party-ID", "Refer-To",
	}},
	{readCSeq, []string{"CSeq"}},
	{readAcceptContact, []string{"Accept-Contact"}},
	{readMechanisms, []string{"Security-Client", "Security-Server", "Security-Verify"}},
	{readDigest, []string{"Authorization", "WWW-Authenticate"}},
	{readToken, []string{"Event", "Subscription-State", "Session-Expires", "Answer-Mode", "P-Answer-State", "Target-Dialog"}},
	{readTokenList, []string{"Require", "Proxy-Require", "Supported", "Accept"}},
	{func(e *element, h sipmsg.Header) { e.add("media-type", h.MediaType()) }, []string{"Content-Type"}},
	{func(*element, sipmsg.Header) {}, []string{
		"Call-ID", "Max-Forwards", "Expires", "Content-Length", "SIP-ETag", "P-Access-Network-Info",
		"P-Preferred-Service", "P-Asserted-Service", "P-Early-Media", "Priv-Answer-Mode", "Refer-Sub",
		"Resource-Priority", "RSeq", "RAck", "Warning",
	}},
}

// readSIP reads m's frame. The parts of its body are read by readParts when a
// row first needs them.
func readSIP(m *message, readParts func(*element, []sipmsg.Part)) {
	parsed, err := sipmsg.Parse(m.frame.Data)
	m.root.fail(err)
	if parsed == nil {
		return
	}
	m.sip, m.method, m.status = parsed, string(parsed.Method), parsed.Status
	head, body, _ := bytes.Cut(m.frame.Data, []byte("\r\n\r\n"))
	m.body = body

	startLine, _, _ := strings.Cut(string(head), "\r\n")
	if parsed.IsRequest() {
		line := m.root.add("Request-Line", startLine)
		line.add("Method", m.method)
		addURI(line, "Request-URI", parsed.URI)
		line.add("SIP-Version", startLine[strings.LastIndexByte(startLine, ' ')+1:])
	} else {
		version, _, _ := strings.Cut(startLine, " ")
		addStatusLine(m.root, "SIP-Version", version, parsed.Status, parsed.Reason)
	}
	readHeaders(m.root, parsed.Header)
	if len(parsed.Body) > 0 {
		m.root.add("Message-body", "").open = func(e *element) {
			parts, err := parsed.Parts()
			e.fail(err)
			readParts(e, parts)
		}
	}
}

func readHeaders(e *element, h sipmsg.Header) {
	for _, kind := range sipHeaders {
		for _, name := range kind.names {
			if h.Has(name) {
				kind.read(e.add(name, strings.Join(h.Values(name), ", ")), h)
			}
		}
	}
}

func addStatusLine(root *element, versionName, version string, code int, reason string) {
	line := root.add("Status-Line", "")
	line.add(versionName, version)
	line.add("Status-Code", decimal(code))
	line.add("Reason-Phrase", reason)
}

func addURI(e *element, name string, u sipmsg.URI) {
	e = e.add(name, u.String())
	e.add("user-info and host", sipmsg.URI{Scheme: u.Scheme, User: u.User, Host: u.Host, Opaque: u.Opaque}.String())
	e.add("host", u.Host)
	if u.Port != 0 {
		e.add("port", decimal(u.Port))
	}
	addParams(e, u.Params)
}

func addParams(e *element, params sipmsg.Params) {
	for _, p := range params {
		e.add(strings.ToLower(p.Name), paramValue(p))
	}
}

// paramValue returns a value without its quotes and, in a feature tag, without
// its percent escapes.
func paramValue(p sipmsg.Param) string {
	value := sipmsg.Unquote(p.Value)
	if plain, err := url.PathUnescape(value); err == nil && strings.HasPrefix(p.Name, "+") {
		return plain
	}
	return value
}

// readVia leaves out of the header's value the parameters that the receiver of
// a request fills in, so that a response's Via equals its request's.
func readVia(e *element, h sipmsg.Header) {
	vias, err := h.Vias()
	e.fail(err)
	var list []string
	for _, v := range vias {
		v.Params = v.Params.Without("received", "rport")
		list = append(list, v.String())
		hop := e.add("via-parm", v.String())
		hop.add("sent-protocol", "SIP/2.0/"+string(v.Transport))
		sentBy := hop.add("sent-by", v.SentBy())
		sentBy.add("host", v.Host)
		if v.Port != 0 {
			sentBy.add("port", decimal(v.Port))
		}
		hop.addNonEmpty("via-branch", v.Branch())
	}
	e.value = strings.Join(list, ", ")
}

func readAddresses(e *element, h sipmsg.Header) {
	addresses, err := h.Addresses(e.name)
	e.fail(err)
	var list []string
	for i, a := range addresses {
		list = append(list, a.String())
		addURI(e, "addr-spec", a.URI)
		if i == 0 {
			addParams(e, a.Params)
		}
	}
	e.value = strings.Join(list, ", ")
}

func readCSeq(e *element, _ sipmsg.Header) {
	cseq, err := sipmsg.ParseCSeq(e.value)
	e.fail(err)
	e.add("value", decimal(cseq.Number))
	e.add("method", string(cseq.Method))
}

// readAcceptContact adds each feature tag with the require and explicit
// parameters that apply to it. RFC 3841 gives their order no meaning.
func readAcceptContact(e *element, h sipmsg.Header) {
	for _, value := range h.List(e.name) {
		params, err := sipmsg.ParseParams(strings.TrimPrefix(value, "*"))
		e.fail(err)
		for _, feature := range params.Without("require", "explicit") {
			name := strings.ToLower(feature.Name)
			text := sipmsg.Param{Name: name, Value: paramValue(feature)}.String()
			for _, flag := range []string{"require", "explicit"} {
				if params.Has(flag) {
					text += ";" + flag
				}
			}
			e.add(name, text)
		}
	}
}

// readMechanisms sorts the parameters in the header's value, so that
// Security-Verify can be compared with Security-Server.
func readMechanisms(e *element, h sipmsg.Header) {
	mechanisms, err := h.Mechanisms(e.name)
	e.fail(err)
	var list []string
	for _, m := range mechanisms {
		m.Params = slices.SortedFunc(slices.Values(m.Params), func(a, b sipmsg.Param) int {
			return strings.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name))
		})
		list = append(list, strings.ToLower(m.String()))
		mechanism := e.add("sec-mechanism", m.String())
		mechanism.add("mechanism-name", m.Name)
		addParams(mechanism, m.Params)
	}
	e.value = strings.Join(list, ", ")
}

func readDigest(e *element, _ sipmsg.Header) {
	digest, err := sipmsg.ParseDigest(e.value)
	e.fail(err)
	addParams(e, digest.Params)
}

func readToken(e *element, h sipmsg.Header) {
	value, params := h.Token(e.name)
	e.add("value", value)
	addParams(e, params)
}

func readTokenList(e *element, h sipmsg.Header) {
	var tokens []string
	for _, item := range h.List(e.name) {
		token, _, _ := strings.Cut(item, ";")
		tokens = append(tokens, strings.ToLower(strings.TrimSpace(token)))
	}
	e.value = strings.Join(tokens, ", ")
}

var sipURI = satisfies("a SIP URI", func(_ *scene, got string) bool {
	u, err := sipmsg.ParseURI(got)
	return err == nil && u.IsSIP()
})

// isURI accepts a SIP URI that is equivalent to one of the values: the same
// address, and no parameter with two different values (RFC 3261 clause 19.1.4).
func isURI(values ...string) expectation { return compared(sameURI, values...) }

func sameURI(a, b string) bool {
	x, errX := sipmsg.ParseURI(a)
	y, errY := sipmsg.ParseURI(b)
	if errX != nil || errY != nil || x.AOR() != y.AOR() || x.Port != y.Port {
		return false
	}
	return !slices.ContainsFunc(x.Params, func(p sipmsg.Param) bool {
		return y.Params.Has(p.Name) && !strings.EqualFold(x.Params.Get(p.Name), y.Params.Get(p.Name))
	})
}
