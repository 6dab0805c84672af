package mcbody

import (
	"net/url"
	"slices"
	"strings"

	"github.com/mcxemu/mcxemu/internal/wire/sipmsg"
)

// AskFor adds the Accept-Contact fields with which a request names its service.
func AskFor(s Named, req *sipmsg.Message) {
	req.Add("Accept-Contact", "*;"+s.ICSIFeature()+";require;explicit")
	req.Add("Accept-Contact", "*;"+s.FeatureTag()+";require;explicit")
}

// AsksFor reports whether Accept-Contact has the feature tag and the ICSI of s.
func AsksFor(s Named, req *sipmsg.Message) bool {
	var tag, icsi bool
	for _, value := range req.List("Accept-Contact") {
		params, _ := sipmsg.ParseParams(strings.TrimPrefix(value, "*"))
		icsis, _ := url.PathUnescape(params.Get("+g.3gpp.icsi-ref"))
		tag = tag || params.Has(s.FeatureTag())
		icsi = icsi || slices.Contains(strings.Split(icsis, ","), s.ICSI())
	}
	return tag && icsi
}
