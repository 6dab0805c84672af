package ident

import (
	"errors"
	"fmt"
	"strings"
)

// APN is an access point name in dotted form.
type APN string

// Canonical returns the network identifier in lower case, without an operator
// identifier (TS 23.003 clause 9.1). Two APNs name the same PDN if their
// canonical forms are equal.
func (a APN) Canonical() APN {
	labels := strings.Split(strings.ToLower(string(a)), ".")
	if n := len(labels); n > 3 && labels[n-1] == "gprs" &&
		strings.HasPrefix(labels[n-2], "mcc") && strings.HasPrefix(labels[n-3], "mnc") {
		labels = labels[:n-3]
	}
	return APN(strings.Join(labels, "."))
}

// Labels returns a as length-prefixed labels, its coding in NAS and GTP.
func (a APN) Labels() []byte {
	if a == "" {
		return nil
	}
	var b []byte
	for label := range strings.SplitSeq(string(a), ".") {
		b = append(append(b, byte(len(label))), label...)
	}
	return b
}

// APNFromLabels is the inverse of [APN.Labels].
func APNFromLabels(b []byte) (APN, error) {
	if len(b) > 100 {
		return "", fmt.Errorf("APN of %d octets is longer than 100", len(b))
	}
	var labels []string
	for len(b) > 0 {
		end := 1 + int(b[0])
		if end > len(b) {
			return "", errors.New("APN label runs past the end")
		}
		labels, b = append(labels, string(b[1:end])), b[end:]
	}
	return APN(strings.Join(labels, ".")), nil
}
