package mcxml

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/mcxemu/mcxemu/internal/mcservice"
	"github.com/mcxemu/mcxemu/internal/testenv"
)

const awkward = `a<b>&"c'` + "\r\t]]>d"

var (
	sampleInfo = Info{
		AccessToken: awkward, SessionType: Prearranged, RequestURI: "sip:g@x", CallingUserID: "sip:a@x",
		CalledPartyID: "sip:b@x", CallingGroupID: "sip:h@x", Emergency: new(true), Alert: new(false),
		ImminentPeril: new(false), Broadcast: new(true), Organization: "O", AssociatedGroupID: "sip:i@x",
		OriginatedBy: "sip:c@x", ClientID: "urn:uuid:1",
	}
	sampleLocation = LocationConfig{
		NonEmergency: &RequestedLocation{ServingCell: true, MBSFNArea: true, MinimumInterval: 10 * time.Second},
		Emergency:    &RequestedLocation{NeighbouringCells: true, MBMSServiceArea: true, Coordinate: true, MinimumInterval: 5 * time.Second},
	}
	sampleSettings = PoCSettings{EntityID: awkward, AnswerMode: Manual, ProfileIndex: new(uint8(49))}
	sampleList     = ResourceList{"a/global/b", awkward}
	sampleDiff     = XCAPDiff{
		Root:      "https://cms.test/xcap",
		Documents: []DocumentVersion{{awkward, "1", "2"}, {"removed", "3", ""}},
		GroupKeys: []GroupKeys{{"keys", []KeyTransport{{"k1", []byte{0x01, 0x1a, 0xff}}}, "sip:t@x", []KeyTransport{{"k2", []byte{2}}}}},
	}
)

func parseMCPTTInfo(b []byte) (Info, error) { return ParseInfo(mcservice.MCPTT, b) }

func expectParsed[T any](t *testing.T, text []byte, parse func([]byte) (T, error), want T) {
	t.Helper()
	got, err := parse(text)
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Errorf("%s\nerror %v, difference:\n%s", text, err, diff)
	}
}

func TestRoundTrip(t *testing.T) {
	for _, s := range mcservice.All() {
		expectParsed(t, sampleInfo.Marshal(s), func(b []byte) (Info, error) { return ParseInfo(s, b) }, sampleInfo)
		expectParsed(t, sampleLocation.Marshal(s), ParseLocationConfig, sampleLocation)
	}
	expectParsed(t, sampleSettings.Marshal(), ParsePoCSettings, sampleSettings)
	expectParsed(t, sampleList.Marshal(), ParseResourceList, sampleList)
	expectParsed(t, sampleDiff.Marshal(), ParseXCAPDiff, sampleDiff)
}

func TestOtherWritersForms(t *testing.T) {
	expectParsed(t, []byte(`<i:mcpttinfo xmlns:i="urn:3gpp:ns:mcpttInfo:1.0"><i:mcptt-Params>
		<i:mcptt-request-uri> sip:g@x </i:mcptt-request-uri><i:future/>
		<i:emergency-ind type="Normal"> <i:mcpttBoolean>1</i:mcpttBoolean> </i:emergency-ind>
		</i:mcptt-Params></i:mcpttinfo>`), parseMCPTTInfo, Info{RequestURI: "sip:g@x", Emergency: new(true)})
	expectParsed(t, []byte(`<resource-lists><list><entry uri="a"/></list><list><entry uri="b"/></list></resource-lists>`),
		ParseResourceList, ResourceList{"a", "b"})
}

// TestLibxml2ReadsTheSame finds values by namespace and path with another parser.
func TestLibxml2ReadsTheSame(t *testing.T) {
	for _, c := range []struct {
		body                  []byte
		path, namespace, want string
	}{
		{sampleInfo.Marshal(mcservice.MCPTT), "mcpttinfo/mcptt-Params/mcptt-access-token/mcpttString", "urn:3gpp:ns:mcpttInfo:1.0", awkward},
		{sampleInfo.Marshal(mcservice.MCData), "mcdatainfo/mcdata-Params/request-type", "urn:3gpp:ns:mcdataInfo:1.0", "prearranged"},
		{
			sampleLocation.Marshal(mcservice.MCPTT), "location-info/Configuration/EmergencyLocationInformation/minimumIntervalLength",
			"urn:3gpp:ns:mcpttLocationInfo:1.0", "5",
		},
		{sampleSettings.Marshal(), "poc-settings/entity/selected-user-profile-index/user-profile-index", "urn:3gpp:mcsSettings:1.0", "49"},
		{sampleDiff.Marshal(), "xcap-diff/element/GKTPs/GMK-GKTPs/GKTP", "urn:3gpp:ns:mcpttGKTP:1.0", "011aff"},
	} {
		file := filepath.Join(t.TempDir(), "body.xml")
		if err := os.WriteFile(file, c.body, 0o600); err != nil {
			t.Fatal(err)
		}
		xpath := "/*[local-name()='" + strings.ReplaceAll(c.path, "/", "']/*[local-name()='") + "'][namespace-uri()='" + c.namespace + "']"
		got := testenv.Run(t, "xmllint", "--xpath", "string("+xpath+")", file)
		if strings.TrimSuffix(string(got), "\n") != c.want {
			t.Errorf("%s: got %q, want %q", c.path, got, c.want)
		}
	}
}

func errorOf[T any](parse func([]byte) (T, error), text string) error {
	_, err := parse([]byte(text))
	return err
}

func TestBadBodies(t *testing.T) {
	for want, err := range map[string]error{
		"root element":          errorOf(parseMCPTTInfo, `<mcvideoinfo/>`),
		"not a boolean":         errorOf(parseMCPTTInfo, `<mcpttinfo><mcptt-Params><alert-ind>yes</alert-ind></mcptt-Params></mcpttinfo>`),
		"no Configuration":      errorOf(ParseLocationConfig, `<location-info><Request/></location-info>`),
		"minimumIntervalLength": errorOf(ParseLocationConfig, `<location-info><Configuration><EmergencyLocationInformation/></Configuration></location-info>`),
		"answer-mode":           errorOf(ParsePoCSettings, `<poc-settings><entity/></poc-settings>`),
		"no uri":                errorOf(ParseResourceList, `<resource-lists><list><entry/></list></resource-lists>`),
		"xcap-root":             errorOf(ParseXCAPDiff, `<xcap-diff/>`),
		"GKTP":                  errorOf(ParseXCAPDiff, strings.Replace(string(sampleDiff.Marshal()), "011aff", "xyz", 1)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %q", err, want)
		}
	}
	if err := errorOf(ParseResourceList, `<resource-lists><EncryptedData/></resource-lists>`); !errors.Is(err, ErrEncrypted) {
		t.Errorf("got %v for an encrypted list", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(sampleInfo.Marshal(mcservice.MCPTT))
	f.Add(sampleLocation.Marshal(mcservice.MCPTT))
	f.Add(sampleSettings.Marshal())
	f.Add(sampleList.Marshal())
	f.Add(sampleDiff.Marshal())
	f.Fuzz(func(t *testing.T, b []byte) {
		if v, err := parseMCPTTInfo(b); err == nil {
			expectParsed(t, v.Marshal(mcservice.MCPTT), parseMCPTTInfo, v)
		}
		if v, err := ParseLocationConfig(b); err == nil {
			expectParsed(t, v.Marshal(mcservice.MCPTT), ParseLocationConfig, v)
		}
		if v, err := ParsePoCSettings(b); err == nil {
			expectParsed(t, v.Marshal(), ParsePoCSettings, v)
		}
		if v, err := ParseResourceList(b); err == nil {
			expectParsed(t, v.Marshal(), ParseResourceList, v)
		}
		if v, err := ParseXCAPDiff(b); err == nil {
			expectParsed(t, v.Marshal(), ParseXCAPDiff, v)
		}
	})
}
