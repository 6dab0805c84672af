package mcxml

import "errors"

// ResourceListsType is the MIME type of a [ResourceList].
const ResourceListsType = "application/resource-lists+xml"

// ResourceList is the URIs of a resource-lists body (RFC 4826, clause 5.5.3.3):
// the documents to subscribe to, or the users to call.
type ResourceList []string

// Marshal encodes the body with one list.
func (l ResourceList) Marshal() []byte {
	root := newRoot("resource-lists", "urn:ietf:params:xml:ns:resource-lists")
	list := root.CreateElement("list")
	for _, uri := range l {
		list.CreateElement("entry").CreateAttr("uri", uri)
	}
	return serialise(root)
}

// ParseResourceList gathers the entries of all lists of a body, nested ones included.
func ParseResourceList(b []byte) (ResourceList, error) {
	root, err := parseRoot(b, "resource-lists")
	if err != nil {
		return nil, err
	}
	var l ResourceList
	for _, entry := range root.FindElements(".//entry") {
		uri := entry.SelectAttrValue("uri", "")
		if uri == "" {
			return nil, errors.New("resource-lists: an entry has no uri")
		}
		l = append(l, uri)
	}
	return l, nil
}
