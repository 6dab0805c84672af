package mcxml

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/beevik/etree"
)

// XCAPDiffType is the MIME type of an [XCAPDiff].
const XCAPDiffType = "application/xcap-diff+xml"

// GKTPNamespace is the namespace of group key transport payloads (TS 24.481 clause 7.7).
const GKTPNamespace = "urn:3gpp:ns:mcpttGKTP:1.0"

// XCAPDiff tells a subscriber the current versions of its documents (RFC 5874,
// clause 5.5.3.12). The client fetches documents itself; group keys come inline.
type XCAPDiff struct {
	Root      string // the XCAP root, to which selectors are relative
	Documents []DocumentVersion
	GroupKeys []GroupKeys
}

// DocumentVersion is one document of an [XCAPDiff]. It has no NewETag if it was removed.
type DocumentVersion struct {
	Selector     string
	PreviousETag string
	NewETag      string
}

// GroupKeys is the GKTPs element of one group (Table 5.5.3.14-1).
type GroupKeys struct {
	Selector string
	GMKs     []KeyTransport
	// TemporaryGMKs are those of the temporary group that this one is part of (Table 5.3.22.4-8).
	TemporaryID   string
	TemporaryGMKs []KeyTransport
}

// KeyTransport is one key, wrapped for its recipient.
type KeyTransport struct {
	ID    string
	MIKEY []byte // an I_MESSAGE
}

// Marshal encodes the body.
func (d XCAPDiff) Marshal() []byte {
	root := newRoot("xcap-diff", "urn:ietf:params:xml:ns:xcap-diff")
	root.CreateAttr("xcap-root", d.Root)
	for _, doc := range d.Documents {
		e := root.CreateElement("document")
		e.CreateAttr("sel", doc.Selector)
		if doc.NewETag != "" {
			e.CreateAttr("new-etag", doc.NewETag)
		}
		if doc.PreviousETag != "" {
			e.CreateAttr("previous-etag", doc.PreviousETag)
		}
	}
	for _, keys := range d.GroupKeys {
		e := root.CreateElement("element")
		e.CreateAttr("sel", keys.Selector)
		gktps := newRoot("GKTPs", GKTPNamespace)
		e.AddChild(gktps)
		addKeyTransports(gktps.CreateElement("GMK-GKTPs"), keys.GMKs)
		if keys.TemporaryID != "" {
			regrouped := gktps.CreateElement(regroupedKeys)
			regrouped.CreateAttr(temporaryID, keys.TemporaryID)
			addKeyTransports(regrouped, keys.TemporaryGMKs)
		}
	}
	return serialise(root)
}

const (
	regroupedKeys = "on-network-regrouped-GKTPs"
	temporaryID   = "temporary-MCPTT-group-ID"
)

func addKeyTransports(parent *etree.Element, keys []KeyTransport) {
	for _, key := range keys {
		gktp := parent.CreateElement("GKTP")
		gktp.CreateAttr("id", key.ID)
		gktp.SetText(hex.EncodeToString(key.MIKEY))
	}
}

// ParseXCAPDiff decodes an xcap-diff body. It skips elements other than GKTPs.
func ParseXCAPDiff(b []byte) (XCAPDiff, error) {
	root, err := parseRoot(b, "xcap-diff")
	if err != nil {
		return XCAPDiff{}, err
	}
	d := XCAPDiff{Root: root.SelectAttrValue("xcap-root", "")}
	if d.Root == "" {
		return XCAPDiff{}, errors.New("xcap-diff: no xcap-root attribute")
	}
	for _, e := range root.SelectElements("document") {
		d.Documents = append(d.Documents, DocumentVersion{
			Selector:     e.SelectAttrValue("sel", ""),
			PreviousETag: e.SelectAttrValue("previous-etag", ""),
			NewETag:      e.SelectAttrValue("new-etag", ""),
		})
	}
	for _, e := range root.SelectElements("element") {
		gmks := descend(e, "GKTPs", "GMK-GKTPs")
		if gmks == nil {
			continue
		}
		keys := GroupKeys{Selector: e.SelectAttrValue("sel", "")}
		keys.GMKs, err = parseKeyTransports(gmks)
		if regrouped := descend(e, "GKTPs", regroupedKeys); regrouped != nil && err == nil {
			keys.TemporaryID = regrouped.SelectAttrValue(temporaryID, "")
			keys.TemporaryGMKs, err = parseKeyTransports(regrouped)
		}
		if err != nil {
			return XCAPDiff{}, err
		}
		d.GroupKeys = append(d.GroupKeys, keys)
	}
	return d, nil
}

func parseKeyTransports(parent *etree.Element) ([]KeyTransport, error) {
	var keys []KeyTransport
	for _, e := range parent.SelectElements("GKTP") {
		message, err := hex.DecodeString(strings.Join(strings.Fields(e.Text()), ""))
		if err != nil {
			return nil, fmt.Errorf("xcap-diff: GKTP: %w", err)
		}
		keys = append(keys, KeyTransport{ID: e.SelectAttrValue("id", ""), MIKEY: message})
	}
	return keys, nil
}
