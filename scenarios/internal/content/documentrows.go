package content

// These rows are alike in the configuration documents of clause 5.5.8, whichever
// the service.

var profileHeading = outline(`
	@XUI-URI = {XUID}
	@user-profile-index = {profile-index}
	Status = true
	ProfileName = {mc}-user-profile-{profile-index}.xml
`)

// groupInfo is Group A and its servers in a user profile. The tables differ in
// what they call the group's ID and the GMS.
func groupInfo(path, id, gms string, more ...row) row {
	return group(path,
		at(id+"/uri-entry", isValue("{Group_A_ID}")),
		at(gms+"/uri-entry", isValue("{GMS_Hostname}")),
		outline(`
			IdMS-Token-Endpoint/uri-entry = {IdMS}{IdMS_token_UriPath}
			RelativePresentationPriority = 7
		`), together(more...))
}

var groupKMS = outline(`GroupKMSURI/uri-entry = {KMS_Hostname}`)

var signallingProtection = outline(`
	on-network/signalling-protection
		confidentiality-protection = {confidentiality on}
		integrity-protection = {integrity on}
`)

// resourcePriorities has the r-priority of each kind of call.
func resourcePriorities(emergency, imminentPeril, normal string) row {
	of := func(kind, priority string) row {
		return group("on-network/"+kind+"-resource-priority",
			at("resource-priority-namespace", is("mcpttp")), at("resource-priority-priority", isValue(priority)))
	}
	return together(of("emergency", emergency), of("imminent-peril", imminentPeril), of("normal", normal))
}

// functionalAliasEntry is User A's alias in a service configuration.
func functionalAliasEntry(more ...row) row {
	return group("on-network/anyExt/functional-alias-list/functional-alias-entry", outline(`
		functional-alias = {ID_FA_A}
		max-simultaneous-activations = 1
		allow-takeover = true
		{mc}-user-list/entry/uri-entry = {ID_User_A}
	`), together(more...)).when(hasFunctionalAlias)
}
