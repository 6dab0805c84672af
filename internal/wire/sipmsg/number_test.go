package sipmsg

import "testing"

func TestNumber(t *testing.T) {
	for text, want := range map[string]string{
		"tel:+1-(555).0102":                               "15550102",
		"tel:0102;ext=1;phone-context=+1-555":             "15550102",
		"tel:+15550102;phone-context=+44":                 "15550102",
		"sip:%2B1555%30102@a.test;user=phone":             "15550102",
		"sip:0102;phone-context=a.test@a.test;user=PHONE": "0102",
		"sip:0102@a.test":                                 "",
		"sip:+1a2@a.test":                                 "",
		"tel:*21%23;phone-context=a.test":                 "",
		"tel:%zz":                                         "",
	} {
		if uri, err := ParseURI(text); err != nil || uri.Number() != want {
			t.Errorf("%s has the number %q, %v; want %q", text, uri.Number(), err, want)
		}
	}
}
