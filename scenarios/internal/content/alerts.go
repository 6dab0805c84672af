package content

const locationPart = "vnd.3gpp.{mc}-location-info+xml"

// An emergency alert in Group A. The tables leave the elements of its info part to
// the test case; these are those of TS 24.379 clause 12.1.
var (
	AlertFromUE       = ueMessage(ueAlertInfo("true"), xmlPart(locationPart, locationReport))
	AlertCancelFromUE = ueMessage(ueAlertInfo("false"), at(locationPart, absent))
	AlertFromSS       = ssMessage(ssAlertInfo("true"), xmlPart(locationPart, locationFromSS))
	AlertCancelFromSS = ssMessage(ssAlertInfo("false"), at(locationPart, absent))

	AlertReceipt       = alertReceipt("true")
	AlertCancelReceipt = alertReceipt("false")
)

// alertReceipt tells the client that sent an alert, or its cancellation, that it has arrived.
func alertReceipt(raised string) Rule {
	return ssMessage(ownInfoOfSS(
		fromSSWith("{info}-calling-group-id", "{Group_A_ID}"),
		parameter(encryptedDataFromSS, "alert-ind", "{info}Boolean", is(raised)),
		parameter(encryptedDataFromSS, "alert-ind-rcvd", "{info}Boolean", is("true")),
		parameter(encryptedDataFromSS, "{info}-client-id", "{info}String", is("{client ID}")),
	), at(locationPart, absent))
}

func ueAlertInfo(raised string) row {
	return ueInfoWith(requestURIIs("{Group_A_ID}"), fromUEWith("alert-ind", "{info}Boolean", is(raised)), clientID)
}

func ssAlertInfo(raised string) row {
	return ssInfoWith(
		fromSSWith("{info}-calling-group-id", "{Group_A_ID}"),
		parameter(encryptedDataFromSS, "alert-ind", "{info}Boolean", is(raised)),
	)
}

var locationFromSS = &table{number: "5.5.3.4.4-1", service: MCPTT, others: renumbered("5.5.3.4.4-2", "5.5.3.4.4-3"), rows: []row{
	document("location-info", "urn:3gpp:ns:{mc}LocationInfo:1.0", group("Report",
		each(absent, "@ReportID", "TriggerId"),
		at("@ReportType", is("Emergency")),
		group("CurrentLocation",
			each(absent, "CurrentServingEcgi", "NeighbouringEcgi", "MbmsSaId", "MbsfnArea"),
			group("CurrentCoordinate", coordinateFromSS("longitude"), coordinateFromSS("latitude")),
		),
	)),
}}

func coordinateFromSS(name string) row {
	return group(name, at("@type", is("Encrypted")).when(xmlEncrypted), encryptedContent(encryptedDataFromSS))
}
