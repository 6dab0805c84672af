package mcdoc

import (
	"fmt"
	"net/url"
	"strings"

	"github.com/mcxemu/mcxemu/internal/mcservice"
)

// The application usages that all services share.
const (
	GroupAUID     = "org.openmobilealliance.groups"
	GroupKeysAUID = "org.3gpp.MCPTT-GKTP"
)

const (
	byGroupID     = "byGroupID/"
	groupKeysNode = "group/list-service/mgktp:GKTPs?xmlns(mgktp=urn:3gpp:ns:mcpttGKTP:1.0)"
)

// Selector is an XCAP URI relative to its root (RFC 4825 clause 6), as it appears
// in subscriptions, notifications and the path of a GET (Table 5.5.3.3.1A-1).
type Selector struct {
	AUID string
	XUI  string // the owner; empty in the global tree
	Path string // within the tree; empty or ending in "/" for a whole folder
	Node string // an element of the document, with its query
}

// XUI is the XCAP user identifier of an MC service user ID, which is a SIP URI
// even if the ID is not.
func XUI(userID string) string {
	for strings.HasPrefix(userID, "sip:") { // the tables, read literally, double the scheme
		userID = userID[len("sip:"):]
	}
	return "sip:" + userID
}

// UEConfigFolder selects the UE configuration that a user has for one device.
func UEConfigFolder(s mcservice.Service, userID, instanceID string) Selector {
	folder := Selector{AUID: s.AUID(mcservice.UEConfig), XUI: XUI(userID)}
	if instanceID != "" {
		folder.Path = instanceID + "/"
	}
	return folder
}

// UEConfigSelector selects the document in that folder.
func UEConfigSelector(s mcservice.Service, userID, instanceID string) Selector {
	sel := UEConfigFolder(s, userID, instanceID)
	sel.Path += s.String() + "-ue-configuration.xml"
	return sel
}

// UserProfileFolder selects all profiles of a user.
func UserProfileFolder(s mcservice.Service, userID string) Selector {
	return Selector{AUID: s.AUID(mcservice.UserProfile), XUI: XUI(userID)}
}

// UserProfileSelector selects one of them.
func UserProfileSelector(s mcservice.Service, userID string, index uint8) Selector {
	sel := UserProfileFolder(s, userID)
	sel.Path = fmt.Sprintf("%s-user-profile-%d.xml", s, index)
	return sel
}

// ServiceConfigSelector selects the service configuration.
func ServiceConfigSelector(s mcservice.Service) Selector {
	return Selector{AUID: s.AUID(mcservice.ServiceConfig), Path: "service-config.xml"}
}

// GroupSelector selects a group document.
func GroupSelector(groupID string) Selector {
	return Selector{AUID: GroupAUID, Path: byGroupID + groupID}
}

// GroupKeysSelector selects the keys of a group.
func GroupKeysSelector(groupID string) Selector {
	return Selector{AUID: GroupKeysAUID, Path: byGroupID + groupID, Node: groupKeysNode}
}

// GroupID is the group that a selector of a group document or of group keys names.
func (s Selector) GroupID() (string, bool) {
	id, ok := strings.CutPrefix(s.Path, byGroupID)
	return id, ok && s.XUI == "" && (s.AUID == GroupAUID || s.AUID == GroupKeysAUID)
}

// Covers reports whether s is doc itself or a folder that holds it.
func (s Selector) Covers(doc Selector) bool {
	if s.AUID != doc.AUID || s.XUI != doc.XUI {
		return false
	}
	isFolder := s.Path == "" || strings.HasSuffix(s.Path, "/")
	return s.Path == doc.Path || isFolder && strings.HasPrefix(doc.Path, s.Path)
}

// String is the selector as a relative URI.
func (s Selector) String() string {
	path := s.AUID + "/global/" + escapePath(s.Path)
	if s.XUI != "" {
		path = s.AUID + "/users/" + url.PathEscape(s.XUI) + "/" + escapePath(s.Path)
	}
	if s.Node != "" {
		path += "/~~/" + s.Node
	}
	return path
}

func escapePath(path string) string { return (&url.URL{Path: path}).EscapedPath() }

// ParseSelector is the inverse of [Selector.String]. It also takes a single tilde
// before the node, which is how Table 5.5.3.3.1A-1 prints the separator.
func ParseSelector(uri string) (Selector, error) {
	path, node, found := strings.Cut(uri, "/~~/")
	if !found {
		path, node, _ = strings.Cut(uri, "/~/")
	}
	auid, rest, _ := strings.Cut(path, "/")
	tree, rest, _ := strings.Cut(rest, "/")
	var xui string
	if tree == "users" {
		xui, rest, _ = strings.Cut(rest, "/")
	}
	if auid == "" || tree != "global" && xui == "" {
		return Selector{}, fmt.Errorf("XCAP selector %q: want AUID/global/… or AUID/users/XUI/…", uri)
	}
	sel := Selector{AUID: auid, Node: node}
	var err error
	if sel.Path, err = url.PathUnescape(rest); err == nil {
		xui, err = url.PathUnescape(xui)
	}
	if err != nil {
		return Selector{}, fmt.Errorf("XCAP selector %q: %w", uri, err)
	}
	if xui != "" {
		sel.XUI = XUI(xui)
	}
	return sel, nil
}
