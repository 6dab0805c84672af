package content

import "strings"

func httpRequestLine(method string, uris ...row) row {
	return group("Request-Line", at("Method", is(method)), group("Request-URI", uris...), at("HTTP-Version", is("HTTP/1.1")))
}

func httpStatusLine(code, reason string) row {
	return group("Status-Line", at("HTTP-Version", is("HTTP/1.1")), at("Status-Code", is(code)), at("Reason-Phrase", is(reason)))
}

func target(urls ...string) row { return at("uri", isURL(urls...)) }

func mediaType(name string) row { return group("Content-Type", at("media-type", isToken(name))) }

var (
	noCache     = at("Cache-Control", includes("no-cache"))
	formEncoded = mediaType("application/x-www-form-urlencoded")
	bearer      = group("Authorization",
		at("authentication-scheme", isToken("Bearer")),
		at("b64token", is("{Token Response:access_token}")),
	)
	forDocument = or(ueConfig, ueUserProf, ueServConfig, groupConfig)
	forKMS      = or(kmsInit, kmsKey)

	// keyProvisionURL may go on with a user and a time (TS 33.180 annex D.2.4).
	keyProvisionURL = compared(func(got, want string) bool {
		got, want = strings.TrimSuffix(canonicalURL(got), "?"), strings.TrimSuffix(canonicalURL(want), "?")
		return got == want || strings.HasPrefix(got, want+"/")
	}, "{KMS}/keyprov")
)

var httpGet = &table{number: "5.5.4.2-1", rows: []row{
	httpRequestLine("GET",
		together(target("{IdMS}{IdMS_auth_UriPath}"), described("query", authenticationRequest)).when(auth),
		target("{InitialConfigServer}").when(ueInitialConfig),
		// The table leaves out the MCSUEID that its NOTE 3 defines, and that the
		// notification of Table 5.5.3.12-1 has.
		target("{CMSXCAPRootURI}/"+ueConfigSelector, "{CMSXCAPRootURI}/"+ueConfigFolder+ueConfigName).when(ueConfig),
		target("{CMSXCAPRootURI}/"+userProfileFolder+userProfileName).when(ueUserProf),
		target("{CMSXCAPRootURI}/"+serviceSelector).when(ueServConfig),
		target("{GMSXCAPRootURI}/"+groupSelector).when(groupConfig),
	),
	noCache,
	each(absent, "Authorization", "Content-Type", "Message-body"),
	bearer.when(forDocument),
	formEncoded.when(auth),
}}

var httpPost = &table{number: "5.5.4.3-1", rows: []row{
	httpRequestLine("POST",
		target("{IdMS}{IdMS_auth_UriPath}").when(auth),
		target("{IdMS}{IdMS_userauth_UriPath}").when(userAuth),
		target("{IdMS}{IdMS_token_UriPath}").when(token),
		target("{KMS}/init").when(kmsInit),
		at("uri", keyProvisionURL).when(kmsKey),
	),
	noCache,
	bearer.when(forKMS),
	formEncoded.when(not(forKMS)),
	described("Message-body", authenticationRequest).when(auth),
	group("Message-body", at("user", is("{username}")), at("password", is("{password}"))).when(userAuth),
	described("Message-body", tokenRequest).when(token),
	at("Message-body", absent).when(forKMS),
	together(mediaType("application/xml"), described("Message-body", kmsRequest)).when(forKMS, kmsRequestSecurity),
}}

func payload(name string, t *table) row {
	return together(mediaType(name), described("Message-body", t))
}

var httpOK = &table{number: "5.5.4.6-1", rows: []row{
	httpStatusLine("200", "OK"),
	at("Cache-Control", includes("no-store")),
	at("Pragma", includes("no-cache")),
	at("ETag", matches("an entity tag", `(W/)?"[^"]+"`)).when(or(ueInitialConfig, forDocument)),
	contentLength,
	together(
		mediaType("text/html").from("5.3.2.3.2-5"),
		group("Message-body/form",
			at("action", is("{IdMS_userauth_UriPath}")),
			at("method", isToken("post")),
			at("input user/type", isToken("text")),
			at("input password/type", isToken("password")),
			at("button/type", isToken("submit")),
		).from("5.3.2.3.2-5"),
	).when(auth),
	together(payload("application/json", tokenResponse), at("Content-Type/charset", isToken("UTF-8"))).when(token),
	payload("application/xml", kmsCertificate).when(kmsInit),
	payload("application/xml", kmsKeySet).when(kmsKey),
	payload("application/vnd.3gpp.mcptt-ue-init-config+xml", initialConfiguration).when(ueInitialConfig),
	payload("application/vnd.3gpp.{mc}-ue-config+xml", ueConfiguration).when(ueConfig),
	payload("application/vnd.3gpp.{mc}-user-profile+xml", userProfile).when(ueUserProf),
	payload("application/vnd.3gpp.{mc}-service-config+xml", serviceConfiguration).when(ueServConfig),
	payload("application/vnd.oma.poc.groups+xml", groupConfiguration).when(groupConfig),
}}

var httpFound = &table{number: "5.5.4.8-1", rows: []row{
	httpStatusLine("302", "Found"),
	group("Location", target("{OAuth_RedirectURI}"), described("query", authenticationResponse)),
}}
