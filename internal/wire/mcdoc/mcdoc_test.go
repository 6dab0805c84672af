package mcdoc

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/testenv"
)

// awkward is in every text field, so a field that a template fails to escape breaks the round trip.
const awkward = `</a>&"'{{.}}`

var (
	sampleInitial = InitialConfig{
		Domain: awkward + "1", Timers: FloorTimers{1, 2, 3, 4, 5}, Home: HomeNetwork{awkward + "2", awkward + "3"},
		Servers: AppServers{awkward + "4", awkward + "5", awkward + "6", awkward + "7", awkward + "8", awkward + "9"},
		GMSURI:  awkward + "a", GroupCreationXUI: awkward + "b", GMSRoot: awkward + "c", CMSRoot: awkward + "d", Integrity: true,
		MCPTTServer: awkward + "e", MCVideoServer: awkward + "f", MCDataServer: awkward + "g",
	}
	sampleUEConfig = UEConfig{Domain: awkward, MaxGroupCalls: 3, Groups: []string{awkward + "1", awkward + "2"}}
	sampleProfile  = UserProfile{
		XUI: awkward + "1", Index: 49, Enabled: true, UserID: awkward + "2", Alias: awkward + "3",
		ParticipantType: awkward + "4", Organization: awkward + "5",
		Contacts:          []Entry{{awkward + "6", awkward + "7"}, {"sip:c@x", ""}},
		Groups:            []Entry{{awkward + "8", awkward + "9"}, {"sip:h@x", "H"}},
		ImplicitGroups:    []Entry{{"sip:h@x", "H"}},
		FunctionalAliases: []Entry{{awkward + "a", ""}},
	}
	sampleService = ServiceConfig{
		Domain: awkward, QueueDepth: 5, Integrity: true,
		Floor:     ArbiterTimers{Duration(4 * time.Second), 0, Duration(200 * time.Millisecond), Duration(time.Hour), 1e6, 10, 3},
		Emergency: ResourcePriority{Namespace: "mcpttp", Priority: 8}, ImminentPeril: ResourcePriority{Namespace: "mcpttp", Priority: 5},
		Normal:           ResourcePriority{Namespace: "mcpttp", Priority: 1},
		PrivateCallLimit: Duration(time.Minute), DuplexCallLimit: Duration(20 * time.Minute),
		PrivateEmergencyLimit: Duration(30 * time.Minute), GroupEmergencyLimit: Duration(20 * time.Minute),
		FunctionalAliases: []FunctionalAlias{{awkward + "1", []string{awkward + "2", "sip:b@x"}}},
	}
	sampleGroup = Group{
		URI: awkward + "1", DisplayName: awkward + "2", Owner: awkward + "3", ProtectMedia: true, ProSeLayer2ID: awkward + "4",
		Members: []Member{{awkward + "5", 3, awkward + "6"}, {"sip:b@x", 2, "dispatcher"}},
	}
)

func roundTrip[D interface{ Marshal() []byte }](t *testing.T, want D, parse func([]byte) (D, error)) {
	t.Helper()
	got, err := parse(want.Marshal())
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("%T: error %v, difference:\n%s", want, err, diff)
	}
	if _, err := parse([]byte("<other/>")); err == nil {
		t.Errorf("%T: another document was accepted", want)
	}
}

func TestRoundTrip(t *testing.T) {
	roundTrip(t, sampleInitial, ParseInitialConfig)
	roundTrip(t, sampleUEConfig, ParseUEConfig)
	roundTrip(t, sampleProfile, ParseUserProfile)
	roundTrip(t, UserProfile{UserID: "sip:alone@x"}, ParseUserProfile)
	roundTrip(t, sampleService, ParseServiceConfig)
	roundTrip(t, sampleGroup, ParseGroup)
}

func TestLibxml2ReadsTheSame(t *testing.T) {
	for _, c := range []struct {
		document                 []byte
		element, namespace, want string
	}{
		{sampleInitial.Marshal(), "Server-URI", "urn:3gpp:mcptt:mcpttUEinitConfig:1.0", awkward + "e"},
		{sampleUEConfig.Marshal(), "Max-Simul-Call-N4", "urn:3gpp:mcptt:mcpttUEConfig:1.0", "3"},
		{sampleProfile.Marshal(), "User-Info-ID", "urn:3gpp:mcptt:user-profile:1.0", "555555555555"},
		{sampleService.Marshal(), "T7-floor-idle", "urn:3gpp:ns:mcpttServiceConfig:1.0", "PT0.2S"},
		{sampleGroup.Marshal(), "participant-type", "urn:3gpp:ns:mcpttGroupInfo:1.0", awkward + "6"},
	} {
		file := filepath.Join(t.TempDir(), "document.xml")
		if err := os.WriteFile(file, c.document, 0o600); err != nil {
			t.Fatal(err)
		}
		xpath := "string(//*[local-name()='" + c.element + "'][namespace-uri()='" + c.namespace + "'])"
		if got := string(testenv.Run(t, "xmllint", "--xpath", xpath, file)); got != c.want+"\n" {
			t.Errorf("%s: got %q, want %q", c.element, got, c.want)
		}
	}
}

func TestDuration(t *testing.T) {
	for text, want := range map[string]time.Duration{"PT18H12M15S": 65535 * time.Second, "PT0.5S": 500 * time.Millisecond, "PT": -1, "4s": -1} {
		var got Duration
		if err := got.UnmarshalText([]byte(text)); (err != nil) != (want < 0) || err == nil && got != Duration(want) {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestSelectors(t *testing.T) {
	const user, group, node = "sip:a@x.test", "sip:g@x.test", "group/list-service/mgktp:GKTPs?xmlns(mgktp=urn:3gpp:ns:mcpttGKTP:1.0)"
	s := mcservice.MCPTT
	for uri, want := range map[string]Selector{
		"org.3gpp.mcptt.ue-config/users/sip:a@x.test/urn:gsma:imei:1/":            UEConfigFolder(s, user, "urn:gsma:imei:1"),
		"org.3gpp.mcptt.user-profile/users/sip:a@x.test/mcptt-user-profile-7.xml": UserProfileSelector(s, "a@x.test", 7),
		"org.3gpp.mcvideo.service-config/global/service-config.xml":               ServiceConfigSelector(mcservice.MCVideo),
		"org.openmobilealliance.groups/global/byGroupID/sip:g%3F@x.test":          GroupSelector("sip:g?@x.test"),
		"org.3gpp.MCPTT-GKTP/global/byGroupID/sip:g@x.test/~~/" + node:            GroupKeysSelector(group),
	} {
		if got, err := ParseSelector(uri); got != want || err != nil || want.String() != uri {
			t.Errorf("%s: parsed as %#v, %v; written as %s", uri, got, err, want)
		}
	}
	for uri, want := range map[string]Selector{
		"org.3gpp.mcptt.user-profile/users/sip:sip%3Aa%40x.test/":     UserProfileFolder(s, user),
		"org.3gpp.MCPTT-GKTP/global/byGroupID/sip:g@x.test/~/" + node: GroupKeysSelector(group),
		"a/users/": {}, "a/elsewhere/b": {}, "a/global/%zz": {}, "": {},
	} {
		if got, err := ParseSelector(uri); got != want || (err != nil) != (want == Selector{}) {
			t.Errorf("%q: parsed as %#v, %v", uri, got, err)
		}
	}
	profile := UserProfileSelector(s, user, 1)
	if !UserProfileFolder(s, user).Covers(profile) || UserProfileFolder(s, "sip:b@x.test").Covers(profile) ||
		GroupSelector("sip:g").Covers(GroupSelector(group)) {
		t.Error("Covers must hold for a folder of the same owner, and for no mere prefix")
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range [][]byte{sampleInitial.Marshal(), sampleUEConfig.Marshal(), sampleProfile.Marshal(), sampleService.Marshal(), sampleGroup.Marshal()} {
		f.Add(seed)
	}
	f.Add([]byte(GroupKeysSelector("sip:g@x").String()))
	f.Fuzz(func(t *testing.T, b []byte) {
		reencode(t, b, ParseInitialConfig)
		reencode(t, b, ParseUEConfig)
		reencode(t, b, ParseUserProfile)
		reencode(t, b, ParseServiceConfig)
		reencode(t, b, ParseGroup)
		if sel, err := ParseSelector(string(b)); err == nil && !sel.Covers(sel) {
			t.Errorf("%#v does not cover itself", sel)
		}
	})
}

func reencode[D interface{ Marshal() []byte }](t *testing.T, b []byte, parse func([]byte) (D, error)) {
	if d, err := parse(b); err == nil {
		if _, err := parse(d.Marshal()); err != nil {
			t.Errorf("%T: %v", d, err)
		}
	}
}
