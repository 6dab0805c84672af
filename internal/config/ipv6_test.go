package config_test

import (
	"strings"
	"testing"

	"github.com/mcxemu/mcxemu/internal/config"
)

func TestPDNSettingsAreChecked(t *testing.T) {
	for settings, want := range map[string]string{
		`ipv6: {ims_pool: "2001:db8:5::/64"}`: "ipv6.ims_pool is too small",
		`ipv6: {ims_pool: "2001:db8:8::/47"}`: "overlaps",
		`ipv6: {pcscf: 10.0.0.1}`:             "ipv6.pcscf is not global",
		`pdns: {mcx: {pool: ""}}`:             "pdns.mcx.pool is missing",
		`internet: {tun: "a/b"}`:              "internet.tun is",
	} {
		if _, err := config.Parse("lab.yaml", []byte("format: 1\n"+settings)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s gave %v, want %q", settings, err, want)
		}
	}
}
