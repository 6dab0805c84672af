package mcdoc

// GMOPType is the MIME type of a group management operation (TS 24.481 clause 7.3).
const GMOPType = "application/vnd.3gpp.GMOP+xml"

// CreationSelector selects the document, in the folder of the group creation
// XUI, by which a group is created or a temporary one torn down.
func CreationSelector(xui, name string) Selector {
	return Selector{AUID: GroupAUID, XUI: XUI(xui), Path: name}
}

// MarshalCreation encodes the request for a new group (Table 5.5.7.4-1), which
// [ParseGroup] reads.
func (g Group) MarshalCreation() []byte { return render("group-creation.xml", g) }

// MarshalRegroup encodes the request for a temporary group (Table 5.5.7.4-2).
func (g Group) MarshalRegroup() []byte { return render("regroup-request.xml", g) }

// ParseRegroup decodes the request for a temporary group.
func ParseRegroup(b []byte) (Group, error) {
	doc := struct {
		Service listService `xml:"request>group-regroup-creation>group>list-service"`
	}{newListService()}
	if err := parse(b, "document", &doc); err != nil {
		return Group{}, err
	}
	return doc.Service.group()
}

// RegroupResponse answers the request for a temporary group (Table 5.5.4.6-1).
type RegroupResponse struct {
	ETag string // of the temporary group's document
}

// Marshal encodes the document.
func (r RegroupResponse) Marshal() []byte { return render("regroup-response.xml", r) }
