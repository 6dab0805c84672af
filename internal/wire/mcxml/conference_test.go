package mcxml

import (
	"bytes"
	"slices"
	"testing"
)

var conference = Conference{"sip:g&@x", []Endpoint{{"sip:a@x", "sip:1@y"}, {"sip:a@x", "sip:2@y"}, {"sip:b@x", "sip:3@y"}}}

func TestConference(t *testing.T) {
	body := conference.Marshal()
	got, err := ParseConference(body)
	if err != nil || got.Group != conference.Group || !slices.Equal(got.Endpoints, conference.Endpoints) || bytes.Count(body, []byte("<user ")) != 2 {
		t.Errorf("%s is read as %v, %v", body, got, err)
	}
	got, _ = ParseConference(bytes.Replace(body, []byte(">connected"), []byte(">disconnected"), 1))
	if !slices.Equal(got.Endpoints, conference.Endpoints[1:]) {
		t.Errorf("with the first one gone, the endpoints are %v", got.Endpoints)
	}
}

func FuzzParseConference(f *testing.F) {
	f.Add(conference.Marshal())
	f.Fuzz(func(t *testing.T, body []byte) {
		if c, err := ParseConference(body); err != nil && c.Endpoints != nil {
			t.Errorf("endpoints %v with the error %v", c.Endpoints, err)
		}
	})
}
