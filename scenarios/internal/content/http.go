package content

import (
	"bufio"
	"bytes"
	"io"
	"maps"
	"mime"
	"net/http"
	"net/textproto"
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/html"

	"github.com/mcxemu/mcxemu/internal/trace"
	"github.com/mcxemu/mcxemu/internal/xmlsec"
)

// readHTTP reads m's frame. Its body is read by readBody when a row first needs it.
func readHTTP(m *message, readBody func(*element)) {
	read := readHTTPResponse
	if m.fromUE {
		read = readHTTPRequest
	}
	m.root.fail(read(m, bufio.NewReader(bytes.NewReader(m.frame.Data))))
	if m.root.fault != "" {
		return
	}
	readHTTPHeaders(m)
	if len(m.body) > 0 {
		m.root.add("Message-body", "").open = readBody
	}
}

func readHTTPRequest(m *message, in *bufio.Reader) error {
	request, err := http.ReadRequest(in)
	if err != nil {
		return err
	}
	m.method = request.Method
	line := m.root.add("Request-Line", "")
	line.add("Method", request.Method)
	line.add("HTTP-Version", request.Proto)
	// The scheme says how the request travelled, so a row on the URI also
	// checks the TLS tunnel that clause 5.3.2.3 asks for.
	target := *request.URL
	target.Scheme, target.Host = "http", request.Host
	if m.frame.Transport == trace.TLS {
		target.Scheme = "https"
	}
	readURL(line.add("Request-URI", ""), &target)
	m.body, err = io.ReadAll(request.Body)
	return err
}

func readHTTPResponse(m *message, in *bufio.Reader) error {
	response, err := http.ReadResponse(in, nil)
	if err != nil {
		return err
	}
	defer func() { _ = response.Body.Close() }()
	m.status = response.StatusCode
	_, reason, _ := strings.Cut(response.Status, " ")
	addStatusLine(m.root, "HTTP-Version", response.Proto, m.status, reason)
	m.body, err = io.ReadAll(response.Body)
	return err
}

// readHTTPHeaders reads the headers anew, because net/http makes a
// Cache-Control out of a Pragma.
func readHTTPHeaders(m *message) {
	_, rest, _ := bytes.Cut(m.frame.Data, []byte("\n"))
	headers, err := textproto.NewReader(bufio.NewReader(bytes.NewReader(rest))).ReadMIMEHeader()
	m.root.fail(err)
	for _, name := range []string{"Cache-Control", "Pragma", "ETag", "Content-Length", "Content-Type", "Authorization", "Host", "Location"} {
		if values := headers.Values(name); len(values) > 0 {
			m.root.add(name, strings.Join(values, ", "))
		}
	}
	if e := m.find("Content-Type"); e != nil {
		mediaType, params, err := mime.ParseMediaType(e.value)
		e.add("media-type", mediaType).fail(err)
		e.addNonEmpty("charset", params["charset"])
	}
	if e := m.find("Authorization"); e != nil {
		scheme, credentials, _ := strings.Cut(e.value, " ")
		e.add("authentication-scheme", scheme)
		e.add("b64token", credentials)
	}
	if e := m.find("Location"); e != nil {
		location, err := url.Parse(e.value)
		if e.fail(err); err == nil {
			readURL(e, location)
		}
	}
}

func readURL(e *element, u *url.URL) {
	bare := *u
	bare.RawQuery = ""
	e.add("uri", bare.String())
	e.add("path", u.Path)
	if u.RawQuery != "" {
		readForm(e.add("query", ""), u.RawQuery)
	}
}

func readForm(e *element, encoded string) {
	form, err := url.ParseQuery(encoded)
	e.fail(err)
	for _, name := range slices.Sorted(maps.Keys(form)) {
		e.add(name, strings.Join(form[name], ", and again "))
	}
}

// isURL accepts one of the URLs, whatever its escapes and with or without the
// scheme's own port.
func isURL(values ...string) expectation {
	return compared(func(got, want string) bool { return canonicalURL(got) == canonicalURL(want) }, values...)
}

func canonicalURL(text string) string {
	u, err := url.Parse(text)
	if err != nil {
		return text
	}
	host := strings.ToLower(u.Host)
	switch u.Scheme {
	case "https":
		host = strings.TrimSuffix(host, ":443")
	case "http":
		host = strings.TrimSuffix(host, ":80")
	}
	return u.Scheme + "://" + host + u.Opaque + u.Path + "?" + u.RawQuery
}

func (s *scene) readHTTPBody(e *element) {
	body := s.message.body
	switch mediaType := s.message.get("Content-Type/media-type"); {
	case mediaType == "application/x-www-form-urlencoded":
		readForm(e, string(body))
	case mediaType == "application/json":
		s.readTokenResponse(e, body)
	case mediaType == "multipart/mixed", mediaType == "application/octet-stream":
		s.readContent(e, s.message.get("Content-Type"), body)
	case mediaType == "text/html":
		readHTMLForm(e, body)
	case strings.HasSuffix(mediaType, "xml"):
		root, err := xmlsec.Parse(body)
		if e.fail(err); err == nil {
			new(xmlReader).read(e, root)
			s.readKMSSecurity(e, root)
		}
	}
}

// readHTMLForm adds a page's form, with its inputs by name.
func readHTMLForm(e *element, page []byte) {
	root, err := html.Parse(bytes.NewReader(page))
	if err != nil {
		e.fail(err)
		return
	}
	attribute := func(n *html.Node, name string) string {
		if i := slices.IndexFunc(n.Attr, func(a html.Attribute) bool { return a.Key == name }); i >= 0 {
			return n.Attr[i].Val
		}
		return ""
	}
	for n := range root.Descendants() {
		if n.Type != html.ElementNode || n.Data != "form" {
			continue
		}
		form := e.add("form", "")
		form.addNonEmpty("action", attribute(n, "action"))
		form.addNonEmpty("method", attribute(n, "method"))
		for control := range n.Descendants() {
			switch {
			case control.Type != html.ElementNode:
			case control.Data == "input":
				form.add("input "+attribute(control, "name"), "").add("type", attribute(control, "type"))
			case control.Data == "button":
				form.add("button", "").add("type", attribute(control, "type"))
			}
		}
	}
}

// purposeOf tells what an HTTP request is for, by as little of its path as will
// do, so that a request for nearly the right thing is judged and not overlooked.
func (c *Checker) purposeOf(m *message) Condition {
	if m == nil || m.frame.Protocol != trace.HTTP || m.method == "" {
		return ""
	}
	path, idms := m.get("Request-Line/Request-URI/path"), c.cfg.MCSecurity.IdMS
	switch path {
	case idms.AuthPath:
		return auth
	case idms.LoginPath:
		return userAuth
	case idms.TokenPath:
		return token
	case c.cfg.MC.InitialConfigPath:
		return ueInitialConfig
	}
	for _, kind := range []struct {
		mark    string
		purpose Condition
	}{
		{"/v1/init", kmsInit}, {"/v1/keyprov", kmsKey},
		{".ue-config/", ueConfig}, {".user-profile/", ueUserProf}, {".service-config/", ueServConfig},
		{"openmobilealliance.groups/", groupConfig},
	} {
		if strings.Contains(path, kind.mark) && !c.selectsFurtherGroup(path) {
			return kind.purpose
		}
	}
	return ""
}

// isFor is a test for the HTTP requests with a purpose.
func (c *Checker) isFor(purpose Condition) func(*message) bool {
	return func(m *message) bool { return c.purposeOf(m) == purpose }
}

// answers is a test for the successful responses to those requests.
func (c *Checker) answers(purpose Condition) func(*message) bool {
	return func(m *message) bool {
		return m.frame.Protocol == trace.HTTP && m.status == http.StatusOK && c.purposeOf(m.request()) == purpose
	}
}
