package mcbody

import (
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/beevik/etree"

	"github.com/mcxemu/mcxemu/internal/xmlsec"
)

// hideIdentities encrypts the user and group IDs of the bodies that do not mark
// them with a type attribute (clauses 5.5.3.5 and 5.5.3.16).
func (p Protection) hideIdentities(root *etree.Element, random rand.Source) {
	switch {
	case root.Tag == "presence":
		for _, e := range append(root.FindElements(".//*"), root) {
			for i, attr := range e.Attr {
				if slices.Contains([]string{"entity", "id", "group", "functionalAliasID"}, attr.Key) {
					e.Attr[i].Value = xmlsec.EncryptURI(attr.Value, p.Key, random)
				}
			}
		}
	case strings.HasSuffix(root.Tag, "regroup"):
		for _, e := range root.FindElements("*/*/*") {
			xmlsec.EncryptContent(e, p.Key, random)
		}
	}
}
