package idmclient

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/mcxemu/mcxemu/internal/bus"
	"github.com/mcxemu/mcxemu/internal/clock"
	"github.com/mcxemu/mcxemu/internal/config"
	"github.com/mcxemu/mcxemu/internal/httpstack"
	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// foreignPage is laid out unlike the table's: a search box comes first, the
// action is relative, and the fields have other names.
const foreignPage = `<form action=/search><input name=q></form>
<FORM action="check?step=2&amp;x=1"><p><input name=who><INPUT type=PASSWORD name=secret>
<input type=hidden name=csrf value="a&amp;b"><input type=submit name=go></FORM>`

// fakeIdMS is another maker's server. In all that it sends, edit is applied.
type fakeIdMS struct {
	edit     *strings.Replacer
	state    string
	requests []string
}

func (f *fakeIdMS) Do(t *clock.Task, r *http.Request, _ *url.URL) (*httpstack.Response, error) {
	if err := r.ParseForm(); err != nil {
		return nil, err
	}
	f.requests = append(f.requests, r.Method+" "+r.URL.Path+" "+r.Form.Get("refresh_token"))
	response := &httpstack.Response{Status: http.StatusOK, Header: http.Header{}}
	switch r.URL.Path {
	case "/op/auth":
		f.state = r.Form.Get("state")
		response.Header.Set("Set-Cookie", "session=7")
		response.Body = []byte(f.edit.Replace(foreignPage))
	case "/op/check":
		if r.Form.Encode() != "csrf=a%26b&secret=password-a&step=2&who=user-a&x=1" || r.Header.Get("Cookie") != "session=7" {
			return &httpstack.Response{Status: http.StatusBadRequest, Body: []byte(`{"error":"invalid_request"}`)}, nil
		}
		response.Status = http.StatusFound
		response.Header.Set("Location", f.edit.Replace("https://client.mcxemu.test/callback?code=c1&state="+f.state))
	default:
		encode := func(text string) string { return base64.RawURLEncoding.EncodeToString([]byte(f.edit.Replace(text))) }
		id := encode(`{"alg":"RS256"}`) + "." + encode(`{"aud":"mcxemu-client","exp":2000001000,"mcptt_id":"sip:a"}`) + ".AAAA"
		response.Body = fmt.Appendf(nil, f.edit.Replace(
			`{"access_token":"access%d","refresh_token":"refresh%[1]d","id_token":%q,"token_type":"bearer","expires_in":"1000"}`), len(f.requests), id)
	}
	return response, t.Sleep(time.Second)
}

func login(t *testing.T, byPOST bool, edits ...string) (server *fakeIdMS, session *Session, err error) {
	cfg, b := config.Default(), bus.New(clock.NewVirtual(time.Unix(2e9, 0)), bus.Options{})
	t.Cleanup(b.Close)
	cfg.User("A").Login.AuthByPOST = byPOST
	server = &fakeIdMS{edit: strings.NewReplacer(edits...)}
	b.Loop().Go(func(task *clock.Task) {
		endpoints := Endpoints{"https://idms.test/op/auth", "https://idms.test/op/token"}
		session, err = New(b.Node("UE A"), cfg, cfg.User("A"), server).Login(task, endpoints, mcservice.MCPTT)
	})
	b.Loop().RunFor(3 * time.Second)
	return server, session, err
}

func TestLoginAtAnotherMakersServer(t *testing.T) {
	for byPOST, first := range map[bool]string{false: "GET", true: "POST"} {
		server, session, err := login(t, byPOST)
		if err != nil {
			t.Fatal(err)
		}
		got := fmt.Sprint(server.requests, " ", session.Token(), " ", session.IDs.MCPTT)
		if want := "[" + first + " /op/auth  POST /op/check  POST /op/token ] access3 sip:a"; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestLoginRefusals(t *testing.T) {
	for want, edit := range map[string][]string{
		"no form":             {"PASSWORD", "text"},
		"not the IdMS":        {`"check`, `"//other.test/check`},
		`"invalid_request"`:   {"csrf", "other"},
		`"access_denied"`:     {"code=c1", "error=access_denied"},
		"not to this client":  {"client.mcxemu", "other"},
		"state is not":        {"state=", "state=x"},
		"has no code":         {"code=c1", ""},
		"no bearer token":     {"bearer", "mac"},
		"invalid audience":    {"mcxemu-client", "other"},
		"token is expired":    {"2000001000", "1999990000"},
		"signature algorithm": {"RS256", "none"},
	} {
		if _, _, err := login(t, false, edit...); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestTasksShareOneRefresh(t *testing.T) {
	server, session, err := login(t, false)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	loop := session.client.node.Loop
	for _, wait := range []time.Duration{899 * time.Second, 900 * time.Second, 900 * time.Second, 902 * time.Second} {
		loop.After(wait, func() {
			loop.Go(func(task *clock.Task) {
				token, err := session.FreshToken(task)
				got = append(got, fmt.Sprint(token, err))
			})
		})
	}
	loop.RunFor(time.Hour)
	if want := "[access3<nil> access4<nil> access4<nil> access4<nil>] [POST /op/token refresh3]"; fmt.Sprint(got, server.requests[3:]) != want {
		t.Errorf("got %v %v, want %s", got, server.requests[3:], want)
	}
}

func FuzzFillForm(f *testing.F) {
	f.Add([]byte(foreignPage))
	f.Fuzz(func(t *testing.T, page []byte) {
		if _, fields, err := fillForm(page, "user", "password"); err == nil && len(fields) == 0 {
			t.Errorf("a form without fields in %q", page)
		}
	})
}
