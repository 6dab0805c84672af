package mcservice

import (
	"strings"
	"testing"
)

func TestNames(t *testing.T) {
	for _, c := range [][2]string{
		{MCPTT.ICSIFeature(), `+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"`},
		{MCVideo.InfoType(), "application/vnd.3gpp.mcvideo-info+xml"},
		{MCData.LocationNamespace(), "urn:3gpp:ns:mcdataLocationInfo:1.0"},
		{MCVideo.AUID(UserProfile), "org.3gpp.mcvideo.user-profile"},
		{MCPTT.DocumentType(UEConfig), "application/vnd.3gpp.mcptt-ue-config+xml"},
		{strings.Join(MCData.ContactFeatures()[:2], ";"), "+g.3gpp.mcdata.sds;+g.3gpp.mcdata.fd"},
		{strings.Join(MCPTT.Scopes(), " "), "3gpp:mc:ptt_service 3gpp:mc:ptt_key_management_service " +
			"3gpp:mc:ptt_config_management_service 3gpp:mc:ptt_group_management_service"},
	} {
		if c[0] != c[1] {
			t.Errorf("got %s, want %s", c[0], c[1])
		}
	}
}

func TestParse(t *testing.T) {
	for _, want := range All() {
		if got, err := Parse(want.Title()); got != want || err != nil {
			t.Errorf("Parse(%s) = %v, %v", want.Title(), got, err)
		}
	}
	if _, err := Parse("volte"); err == nil {
		t.Error("an unknown service was accepted")
	}
}

func TestWarningHeader(t *testing.T) {
	header := AuthorisationFailed.Header("mcx.test")
	if want := `399 mcx.test "101 service authorisation failed"`; header != want {
		t.Errorf("got %s, want %s", header, want)
	}
	for text, want := range map[string]Warning{header: 101, `399 a "140"`: 140, `399 a "busy"`: 0, "": 0} {
		if got, ok := ParseWarning(text); got != want || ok != (want != 0) {
			t.Errorf("ParseWarning(%q) = %d, %v", text, got, ok)
		}
	}
}
