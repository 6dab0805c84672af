package content

import "slices"

// Location reporting outside an emergency. Table 5.5.3.4.1-1 has the values of an
// emergency; its comments say what an answer and a triggered report have instead.
var (
	LocationRequest = ssMessage(ownInfoOfSS(), xmlPart(locationPart, locationRequest))
	RequestedReport = reportFromUE(generated(func(s *scene) []row {
		_, request := s.lastLocationInfo("Request")
		return []row{at("@ReportID", literally(request.get("@RequestId")))}
	}))
	TriggeredReport = reportFromUE(at("TriggerId", satisfies("the TriggerId of a configured trigger", func(s *scene, got string) bool {
		_, configured := s.lastLocationInfo("Configuration")
		return configured.find("TriggeringCriteria").hasTrigger(got)
	})))
)

// locationRequest is the first request that the SS makes.
var locationRequest = &table{number: "5.5.3.4.3-1", service: MCPTT, others: renumbered("5.5.3.4.3-2", "5.5.3.4.3-3"), rows: []row{
	document("location-info", "urn:3gpp:ns:{mc}LocationInfo:1.0", at("Request/@RequestId", is("1"))),
}}

// reportFromUE is Table 5.5.2.7.1-1 under LOCATION_REPORT.
func reportFromUE(cause row) Rule {
	report := *locationReport
	report.rows = []row{reportOfUE(at("@ReportType", is("NonEmergency")), cause)}
	rule := ueMessage(ueInfoWith(), xmlPart(locationPart, &report))
	rule.table = amended(rule.table, generated(func(s *scene) []row {
		configuring, _ := s.lastLocationInfo("Configuration")
		return []row{requestLine("MESSAGE", isURI(configuring.get("P-Asserted-Identity/addr-spec")))}
	}))
	return rule
}

// lastLocationInfo returns the SS's latest MESSAGE with an element under location-info, and that element.
func (s *scene) lastLocationInfo(name string) (*message, *element) {
	path, _ := s.expand("Message-body/" + locationPart + "/location-info/" + name)
	m := s.message.latest(func(r *message) bool { return r.method == "MESSAGE" && !r.fromUE && r.find(path) != nil })
	return m, m.find(path)
}

// hasTrigger reports whether e, or anything in it, is the trigger with an ID.
func (e *element) hasTrigger(id string) bool {
	return e != nil && (e.name == "@TriggerId" && e.value == id ||
		slices.ContainsFunc(e.children, func(child *element) bool { return child.hasTrigger(id) }))
}
