package config

import (
	"net/netip"
	"time"
)

// MBMS configures broadcast: the BM-SC, the MBMS gateway and the MCE, and the
// MC server's use of them.
type MBMS struct {
	Enabled bool `yaml:"enabled"`

	BMSC    netip.Addr `yaml:"bmsc" want:"set"`
	Gateway netip.Addr `yaml:"gateway" want:"set"`
	MME     netip.Addr `yaml:"mme" want:"set"`

	TMGILifetime  time.Duration `yaml:"tmgi_lifetime" want:"10s..24h"`
	Rate          Kbps          `yaml:"rate" want:"1..100000"`
	AnnounceDelay time.Duration `yaml:"announce_delay" want:"0s..1h"`
	MinListeners  int           `yaml:"min_listeners" want:"1..1000000"`
}
