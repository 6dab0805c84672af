package content

import (
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/config"
)

// The document selectors of Table 5.5.3.3.1A-2.
const (
	ueConfigFolder    = "org.3gpp.{mc}.ue-config/users/{XUID}/"
	ueConfigName      = "{mc}-ue-configuration.xml"
	ueConfigSelector  = ueConfigFolder + "{MCSUEID}/" + ueConfigName
	userProfileFolder = "org.3gpp.{mc}.user-profile/users/{XUID}/"
	userProfileName   = "{mc}-user-profile-{profile-index}.xml"
	serviceSelector   = "org.3gpp.{mc}.service-config/global/service-config.xml"
	groupSelector     = "org.openmobilealliance.groups/global/byGroupID/{Group_A_ID}"
	// keySelector has the separator of RFC 4825, which the tables misprint.
	keySelector = "org.3gpp.MCPTT-GKTP/global/byGroupID/{Group_A_ID}/~~" +
		"/group/list-service/mgktp:GKTPs?xmlns(mgktp=urn:3gpp:ns:mcpttGKTP:1.0)"
)

// isSelector accepts one of the values with or without percent escapes.
func isSelector(values ...string) expectation {
	return compared(func(got, want string) bool { return unescaped(got) == unescaped(want) }, values...)
}

// A resource list may have the content of its root, that of its list, or its
// URIs encrypted (NOTE 1).
var (
	maybeEncrypted = optional(described("EncryptedData", encryptedDataFromUE))
	urisEncrypted  = not(or(exists("top:resource-lists/EncryptedData"), exists("top:resource-lists/list/EncryptedData")))
)

// listEntry is an entry of a resource list, at any position (NOTE 2).
func listEntry(uris ...string) row {
	return some("entry",
		at("@uri", isSelector(uris...)),
		described("@uri/SIP URI", encryptedURI).when(xmlEncrypted, urisEncrypted),
		at("display-name", absent),
	)
}

var resourceLists = &table{number: "5.5.3.3.1A-1", rows: []row{
	document("resource-lists", "urn:ietf:params:xml:ns:resource-lists",
		maybeEncrypted,
		group("list",
			maybeEncrypted,
			each(absent, "@name", "display-name"),
			together(
				listEntry(ueConfigFolder+"{MCSUEID}/", ueConfigFolder),
				listEntry(userProfileFolder),
				listEntry(serviceSelector),
				at("entry[4]", absent),
			).when(configuration),
			generated(groupEntries).when(groupConfig),
		),
	),
}}

// groupEntries has the table's entries for Group A, and the same for each
// further group of the user.
func groupEntries(s *scene) []row {
	var rows []row
	for _, g := range s.checker.groups() {
		entry := func(selector string) row { return listEntry(strings.Replace(selector, "{Group_A_ID}", s.id(g.IDs), 1)) }
		if groupDocument.holds(s) {
			rows = append(rows, entry(groupSelector))
		}
		if groupKey.holds(s) {
			rows = append(rows, entry(keySelector))
		}
	}
	return append(rows, at("entry["+decimal(len(rows)+1)+"]", absent))
}

// selectsFurtherGroup reports whether a selector is for one of the user's groups
// other than Group A. The procedures have no steps for those.
func (c *Checker) selectsFurtherGroup(selector string) bool {
	_, id, _ := strings.Cut(unescaped(selector), "/byGroupID/")
	id, _, _ = strings.Cut(id, "/")
	return id != "" && slices.IndexFunc(c.groups(), func(g config.Group) bool {
		return id == g.IDs.MCPTT || id == g.IDs.MCVideo || id == g.IDs.MCData
	}) > 0
}

func xcapDiff(root string, rows ...row) row {
	return document("xcap-diff", "urn:ietf:params:xml:ns:xcap-diff",
		at("@xcap-root", is(root)), encryptedContent(encryptedDataFromSS), together(rows...))
}

// unchanged is the nth document of a first notification.
func unchanged(n, selector string, etag expectation) row {
	name := "document[" + n + "]"
	return group(name,
		at("@sel", isSelector(selector)),
		at("@new-etag", etag),
		at("@previous-etag", is("{top:xcap-diff/"+name+"/@new-etag}")),
	)
}

var configurationDiff = &table{number: "5.5.3.12-1", rows: []row{
	xcapDiff("{CMSXCAPRootURI}",
		unchanged("1", ueConfigSelector, anyValue),
		unchanged("2", userProfileFolder+userProfileName, differsFrom("{top:xcap-diff/document[1]/@new-etag}")),
		unchanged("3", serviceSelector, differsFrom("{top:xcap-diff/document[1]/@new-etag}", "{top:xcap-diff/document[2]/@new-etag}")),
	),
}}

var groupDiff = &table{number: "5.5.3.12-2", rows: []row{
	xcapDiff("{GMSXCAPRootURI}",
		each(absent, "document[1]", "element"),
		unchanged("1", groupSelector, anyValue).when(groupDocument),
		group("element", at("@sel", isSelector(keySelector)), described("GKTPs", keyTransport)).when(groupKey),
	),
}}

var keyTransport = &table{number: "5.5.3.14-1", rows: []row{
	at("xmlns", is("urn:3gpp:ns:mcpttGKTP:1.0")),
	described("GMK-GKTPs/GKTP", gmkMessage, at("@id", anyValue)),
}}
