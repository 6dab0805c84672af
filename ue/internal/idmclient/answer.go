package idmclient

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"golang.org/x/net/html"

	"github.com/mcxemu/mcxemu/internal/httpstack"
)

// answer is a response of the IdMS.
type answer struct {
	*httpstack.Response
	url *url.URL // of the request
}

func (a *answer) location() string { return a.Header.Get("Location") }

func (a *answer) cookies() []*http.Cookie { return (&http.Response{Header: a.Header}).Cookies() }

// expect returns the refusal that the answer carries, in a redirection or in its
// body, or else an error if it has another status.
func (a *answer) expect(status int) error {
	if query := a.locationQuery(); query.Has("error") {
		return &Error{query.Get("error"), query.Get("error_description")}
	}
	if a.Status == status {
		return nil
	}
	if refusal := new(Error); json.Unmarshal(a.Body, refusal) == nil && refusal.Code != "" {
		return refusal
	}
	return fmt.Errorf("the IdMS answered with status %d, want %d", a.Status, status)
}

func (a *answer) locationQuery() url.Values {
	location, err := url.Parse(a.location())
	if err != nil {
		return nil
	}
	return location.Query()
}

// fillForm does what a user would with the page's first form that asks for a
// password, and returns the form's action and fields.
func fillForm(page []byte, username, password string) (action string, fields url.Values, err error) {
	document, err := html.Parse(bytes.NewReader(page))
	if err != nil {
		return "", nil, err
	}
	for form := range document.Descendants() {
		if !isElement(form, "form") {
			continue
		}
		fields, asksPassword := url.Values{}, false
		for input := range form.Descendants() {
			name := attribute(input, "name")
			if !isElement(input, "input") || name == "" {
				continue
			}
			switch strings.ToLower(attribute(input, "type")) {
			case "", "text", "email":
				fields.Set(name, username)
			case "password":
				fields.Set(name, password)
				asksPassword = true
			case "hidden":
				fields.Set(name, attribute(input, "value"))
			}
		}
		if asksPassword {
			return attribute(form, "action"), fields, nil
		}
	}
	return "", nil, errors.New("the page has no form that asks for a password")
}

func isElement(node *html.Node, tag string) bool {
	return node.Type == html.ElementNode && node.Data == tag
}

func attribute(node *html.Node, name string) string {
	for _, attr := range node.Attr {
		if attr.Key == name {
			return attr.Val
		}
	}
	return ""
}
