package content

import "slices"

// The conditions of clause 5.5.3.5, and the two states that Table 5.3.34.3-1 notifies.
const (
	aboutAliases Condition = "FUNCTIONAL_ALIAS"
	forPublish   Condition = "NOTIFY_FOR_PUBLISH"
	inProgress   Condition = "affiliating"
)

// Tables 5.3.29.3-1 and 5.3.34.3-1, for the affiliations of the user.
var (
	SubscribeAffiliation   = sipFromUE("SUBSCRIBE", presenceSubscribe, ofPresence)
	SubscribeAffiliationOK = sipOK(SubscribeAffiliation, subscribeRsp)
	PublishAffiliation     = sipFromUE("PUBLISH", presencePublish, ofPresence)
	PublishPresenceOK      = sipOK(PublishAffiliation, publishRsp)
	NotifyAffiliated       = sipFromSS("NOTIFY", presenceNotify, ofPresence)
	NotifyAffiliating      = NotifyAffiliated.With(inProgress)
	NotifyPresenceOK       = sipOK(NotifyAffiliated)
)

// Tables 5.3.36.3-1 and 5.3.37.3-1.
var (
	SubscribeAliases = SubscribeAffiliation.With(aboutAliases)
	PublishAlias     = PublishAffiliation.With(aboutAliases)
	NotifyNoAlias    = NotifyAffiliated.With(aboutAliases)
	NotifyAlias      = NotifyNoAlias.With(forPublish)
)

var ofPresence = formula(func(s *scene) bool { return s.term("this:Event/value") == "presence" })

// amended is a table with rows that take the place of those with the same paths.
func amended(t *table, rows ...row) *table {
	return &table{number: t.number, rows: slices.Concat(t.rows, rows)}
}

// ueInfoWith is the UE's info part with the elements of the rows, and no others.
func ueInfoWith(rows ...row) row {
	return xmlPart(infoPart, &table{number: "5.5.3.2.1-1", others: renumbered("5.5.3.2.1-2", "5.5.3.2.1-3"), rows: []row{infoParams(rows...)}})
}

func requestURIIs(uri string) row { return fromUEWith("{info}-request-uri", "{info}URI", is(uri)) }

var presenceSubscribe = &table{number: "5.5.2.14-1", rows: []row{
	initialFromUE("SUBSCRIBE", "{PublicServiceId}"),
	group("Contact", contactOfUE),
	at("Expires", number),
	at("Expires", is("4294967295")).when(aboutAliases).from("5.3.36.4-1"),
	at("Event/value", isToken("presence")),
	at("Accept", includes("application/pidf+xml")),
	at("P-Preferred-Service", is("{ICSI}")),
	group("Message-body",
		ueInfoWith(
			requestURIIs("{ID_User_A}"),
			group("anyExt", at("request-type", is("functional-alias-status-determination"))).when(aboutAliases, not(MCData)).from("5.3.36.4-2"),
			at("request-type", is("functional-alias-status-determination")).when(aboutAliases, MCData).from("5.3.36.4-3"),
		),
		xmlPart("simple-filter+xml", simpleFilter),
		signaturePart(signaturesFromUE),
	),
}}

var simpleFilter = &table{number: "5.5.3.6-1", rows: []row{
	document("filter-set", "urn:ietf:params:xml:ns:simple-filter",
		group("ns-bindings/ns-binding[1]", at("@prefix", is("pidf")), at("@urn", is("urn:ietf:params:xml:ns:pidf"))),
		group("ns-bindings/ns-binding[2]", at("@prefix", is("{mc}PI10")), at("@urn", is("urn:3gpp:ns:{mc}PresInfo:1.0"))),
		group("filter",
			at("@id", anyValue), each(absent, "@uri", "@domain", "trigger"),
			at("@remove", ifPresent(is("false"))), at("@enabled", ifPresent(is("true"))),
			at("what/include", is(`//presence/tuple[@id="{client ID}"]`), at("@type", ifPresent(is("xpath")))),
		),
	),
}}

var presencePublish = amended(publish,
	at("Event/value", isToken("presence")),
	at("Accept", includes("application/pidf+xml")),
	group("Message-body", ueInfoWith(requestURIIs("{ID_User_A}")), xmlPart("pidf+xml", pidfFromUE), signaturePart(signaturesFromUE)),
)

var presenceNotify = amended(notify,
	at("Event/value", isToken("presence")),
	group("Message-body", xmlPart("pidf+xml", pidfFromSS), signaturePart(signaturesFromSS)),
)

// hiddenURI is an attribute that is encrypted as Table 5.5.13.3-1 has it.
func hiddenURI(name, value string) row {
	return at(name, is(value), described("SIP URI", encryptedURI).when(xmlEncrypted))
}

func pidf(status, rest row) row {
	return document("presence", "urn:ietf:params:xml:ns:pidf",
		hiddenURI("@entity", "{ID_User_A}"),
		group("tuple",
			hiddenURI("@id", "{client ID}"),
			group("status", each(absent, "affiliation", "functionalAlias"), status),
			each(absent, "contact", "note", "timestamp"),
		),
		each(absent, "note", "p-id", "p-id-fa"), rest,
	)
}

func affiliationIn(state expectation) row {
	return group("affiliation", at("xmlns", is("urn:3gpp:ns:{mc}PresInfo:1.0")),
		hiddenURI("@group", "{Group_A_ID}"), at("@status", state), each(absent, "@client", "@expires")).when(not(aboutAliases))
}

func aliasIn(state expectation) row {
	return group("functionalAlias", at("xmlns", is("urn:3gpp:ns:{mc}PresInfoFA:1.0")),
		hiddenURI("@functionalAliasID", "{ID_FA_A}"), at("@status", state), each(absent, "@user", "@expires")).when(aboutAliases)
}

var pidfFromUE = &table{number: "5.5.3.5.1-1", others: renumbered("5.5.3.5.1-2", "5.5.3.5.1-3"), rows: []row{pidf(
	together(affiliationIn(absent), aliasIn(absent)),
	together(at("p-id", ifPresent(anyValue)).when(not(aboutAliases)), at("p-id-fa", anyValue).when(aboutAliases)),
)}}

var pidfFromSS = &table{number: "5.5.3.5.2-1", others: renumbered("5.5.3.5.2-2", "5.5.3.5.2-3"), rows: []row{pidf(
	together(affiliationIn(is("affiliated")), affiliationIn(is("affiliating")).when(inProgress), aliasIn(is("activated")).when(forPublish)),
	at("p-id-fa", satisfies("the p-id-fa of the PUBLISH", func(s *scene, got string) bool {
		return got == s.message.lastRequest("PUBLISH").get("Message-body/pidf+xml/presence/p-id-fa")
	})).when(forPublish),
)}}
